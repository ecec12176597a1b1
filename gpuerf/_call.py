"""Routes a call of a public function by the kind of its arrays.

The functions are not NumPy ufuncs: NumPy, Dask and xarray look a ufunc up by name on CuPy arrays,
and would run CuPy's function in place of ours.
"""

import functools
from collections.abc import Sequence
from typing import Any

import numpy as np

from gpuerf import _dispatch, _interop, _settings
from gpuerf._backends import native
from gpuerf._registry import FUNCTIONS, Loop

_SMALL = 2 * native.THREAD_SHARE


def call(
    name: str, arguments: Sequence[Any], out: Any = None, where: Any = True, dtype: Any = None
) -> Any:
    if out is None and where is True and dtype is None:
        # A small call that needs no conversion goes straight to the ufunc.
        key: Any
        if len(arguments) == 1:
            x = arguments[0]
            key = x.dtype if type(x) is np.ndarray and x.size < _SMALL else type(x)
        else:
            key = _key_of_several(arguments)
        if ufunc := _shortcuts(_settings.current().cpu, name).get(key):
            return ufunc(*arguments)

    function = FUNCTIONS[name]
    if adapter := _interop.adapter_for(name, arguments, out):
        return adapter(call, function, arguments, out, where, dtype)
    return _dispatch.apply(function, arguments, out, where, dtype)


def _key_of_several(arguments: Sequence[Any]) -> type | None:
    for x in arguments:
        if type(x) not in (float, np.float64) and not (type(x) is np.ndarray and x.dtype == float):
            return None
    return float if np.broadcast(*arguments).size < _SMALL else None


@functools.cache
def _shortcuts(cpu: str, name: str) -> dict[Any, np.ufunc]:
    """The ufunc for each dtype of an array and each type of a scalar."""
    if cpu == "numpy":
        return {}
    loops: dict[Any, Loop] = {}
    for loop in FUNCTIONS[name].loops():
        loops[loop.dtype] = loops[loop.dtype.type] = loop
    loops[complex] = loops.get(np.complex128)  # type: ignore[assignment]
    loops[float] = loops.get(np.float64, loops[complex])
    return {key: native.ufunc(cpu, loop) for key, loop in loops.items() if loop}
