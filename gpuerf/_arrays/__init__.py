"""Other libraries' arrays. A library is imported only when one of its arrays turns up.

Each module has `apply(call, function, arguments, dtype)`. It takes the library's wrapping off the
arguments, passes them back to `call`, and wraps the results.
"""

import functools
import importlib
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from gpuerf._backends.loop import Function

Call = Callable[..., Any]

# The outermost wrapping first: an xarray may hold a Dask array, which may hold masked ones.
_KINDS = ("xarray", "pandas", "dask", "torch", "masked", "dlpack")


@functools.lru_cache(maxsize=256)
def _kind_of(cls: type) -> str | None:
    libraries = {base.__module__.partition(".")[0] for base in cls.__mro__}
    if issubclass(cls, np.ndarray):
        if any(base.__name__ == "MaskedArray" for base in cls.__mro__):
            return "masked"
        return None if cls.__array_ufunc__ is np.ndarray.__array_ufunc__ else "unknown"
    if "cupy" in libraries or issubclass(cls, np.generic):
        return None
    for kind in _KINDS:
        if kind in libraries:
            return kind
    if "jax" in libraries or hasattr(cls, "__dlpack__"):
        return "dlpack"
    return "unknown" if getattr(cls, "__array_ufunc__", None) else None


def kind_of(value: object) -> str | None:
    return _kind_of(type(value))  # type: ignore[arg-type]


def adapter_for(name: str, arguments: Sequence[Any], out: Any) -> Call | None:
    """What evaluates a function on these arguments, or None if NumPy or CuPy can."""
    kinds = [kind_of(argument) for argument in arguments]
    if "unknown" in kinds:
        # Converting would silently drop what the type stands for, such as a unit.
        cls = type(arguments[kinds.index("unknown")])
        raise TypeError(f"{name} does not know the type {cls.__name__}; pass a plain array")
    if "masked" in map(kind_of, out if isinstance(out, tuple) else (out,)):
        kinds.append("masked")
    for kind in _KINDS:
        if kind in kinds:
            module = importlib.import_module(f"{__name__}.{kind}")
            return module.apply if kind == "masked" else functools.partial(_plain, module.apply)
    return None


def _plain(
    apply: Call, call: Call, function: Function, arguments: Any, out: Any, where: Any, dtype: Any
) -> Any:
    if out is not None or where is not True:
        raise TypeError(f"out and where of {function.name} need NumPy or CuPy arguments")
    return apply(call, function, arguments, dtype)


def each(wrap: Call, result: Any) -> Any:
    """Wrap a function's one result, or each of several."""
    return tuple(map(wrap, result)) if isinstance(result, tuple) else wrap(result)
