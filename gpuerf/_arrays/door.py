"""Routes a call of a public function by the kind of its arrays.

The functions are not NumPy ufuncs: NumPy, Dask and xarray look a ufunc up by name on CuPy arrays,
and would run CuPy's function in place of ours.
"""

from collections.abc import Callable, Sequence
from typing import Any

from gpuerf import _arrays
from gpuerf._arrays import plain
from gpuerf._backends.loop import FUNCTIONS
from gpuerf._backends.native import elementwise as native
from gpuerf._runtime import settings

_shortcuts: dict[Any, Callable[..., Any]] = {}
_override = settings.override.get


def call(
    name: str, arguments: Sequence[Any], out: Any = None, where: Any = True, dtype: Any = None
) -> Any:
    function = FUNCTIONS[name]
    if out is None and where is True and dtype is None:
        key = name, _override()
        if key not in _shortcuts:
            cpu = settings.current().cpu
            _shortcuts[key] = native.shortcut(cpu, function) if cpu != "numpy" else lambda _: None
        if (result := _shortcuts[key](tuple(arguments))) is not None:
            return result
    if adapter := _arrays.adapter_for(name, arguments, out):
        return adapter(call, function, arguments, out, where, dtype)
    return plain.apply(function, arguments, out, where, dtype)
