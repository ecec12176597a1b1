"""Routes a call of a public function by the kind of its arrays.

The functions are not NumPy ufuncs: NumPy, Dask and xarray look a ufunc up by name on CuPy arrays,
and would run CuPy's function in place of ours.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from gpuerf import _arrays
from gpuerf._arrays import plain
from gpuerf._backends.loop import FUNCTIONS
from gpuerf._backends.native import elementwise as native
from gpuerf._runtime import settings

# A small call that needs no conversion takes a shortcut to its ufunc. A name lookup is a
# measurable part of such a call, hence these aliases.
_SMALL, _ndarray, _override = 2 * native.THREAD_SHARE, np.ndarray, settings.override.get
_shortcuts: dict[Any, Callable[..., Any] | None] = {}


def call(
    name: str, arguments: Sequence[Any], out: Any = None, where: Any = True, dtype: Any = None
) -> Any:
    function = FUNCTIONS[name]
    if adapter := _arrays.adapter_for(name, arguments, out):
        return adapter(call, function, arguments, out, where, dtype)
    return plain.apply(function, arguments, out, where, dtype)


def call_unary(name: str, z: Any, out: Any, where: Any, dtype: Any) -> Any:
    if out is None and where is True and dtype is None:
        kind = type(z)
        entry = name, z.dtype if kind is _ndarray and z.size < _SMALL else kind, _override()
        if shortcut := _shortcuts.get(entry) or _find_shortcut(entry):
            return shortcut(z)
    return call(name, (z,), out, where, dtype)


def call_on_line(name: str, arguments: Sequence[Any], out: Any, where: Any, dtype: Any) -> Any:
    doubles = all(
        x.dtype.char == "d" if type(x) is _ndarray else type(x) in (float, np.float64)
        for x in arguments
    )
    if doubles and out is None and where is True and dtype is None:
        entry = name, float, _override()
        shortcut = _shortcuts.get(entry) or _find_shortcut(entry)
        if shortcut and np.broadcast(*arguments).size < _SMALL:
            return shortcut(*arguments)
    return call(name, arguments, out, where, dtype)


def _find_shortcut(entry: tuple[str, Any, object]) -> Callable[..., Any] | None:
    """For a function's name, and the dtype of an array or the type of a scalar."""
    name, kind, _ = entry
    function, scalar = FUNCTIONS[name], isinstance(kind, type)
    python_types = {"d": [float], "D": [complex] if function.real else [float, complex]}
    for loop in function.loops():
        scalar_types = [loop.dtype.type, *python_types.get(loop.dtype.char, [])]
        matches = kind in scalar_types if scalar else kind == loop.dtype
        if matches and (cpu := settings.current().cpu) != "numpy":
            _shortcuts[entry] = native.shortcut(cpu, loop, scalar=scalar)
    return _shortcuts.get(entry)
