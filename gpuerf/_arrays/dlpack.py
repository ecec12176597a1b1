"""JAX and other arrays that speak DLPack, eagerly."""

import importlib
import sys
from collections.abc import Sequence
from typing import Any

import numpy as np

from gpuerf._arrays import Call, each, kind_of, plain
from gpuerf._backends.loop import Function

_HOST, _CUDA = (1, 3), (2, 13)  # DLPack's device types, with their pinned and managed memory


def apply(call: Call, function: Function, arguments: Sequence[Any], dtype: Any) -> Any:
    foreign = [argument for argument in arguments if kind_of(argument) == "dlpack"]
    if "jax" in sys.modules and any(isinstance(a, sys.modules["jax"].core.Tracer) for a in foreign):
        raise TypeError(
            f"gpuerf.{function.name} cannot be traced by jax.jit, jax.grad or jax.vmap. Call it "
            "outside them, or wrap it in jax.pure_callback"
        )
    operands = [view(a) if kind_of(a) == "dlpack" else a for a in arguments]
    result = call(function.name, operands, dtype=dtype)
    if not hasattr(foreign[0], "__array_namespace__"):
        return result
    xp = foreign[0].__array_namespace__()

    def wrap(values: Any) -> Any:
        if plain.is_cupy(values):
            return xp.from_dlpack(values)
        return xp.asarray(np.asarray(values), device=getattr(foreign[0], "device", None))

    return each(wrap, result)


def view(array: Any) -> Any:
    """A NumPy or CuPy array on the same memory."""
    device = array.__dlpack_device__()[0]
    if device in _HOST:
        return np.from_dlpack(array)
    if device not in _CUDA:
        raise TypeError(f"gpuerf runs on the CPU and on CUDA, not on {array.device}")
    try:
        cupy = importlib.import_module("cupy")
    except ImportError as error:
        raise ImportError("arrays on a GPU need CuPy: gpuerf's extra cuda12 or cuda13") from error
    return cupy.from_dlpack(array)
