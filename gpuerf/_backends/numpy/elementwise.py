"""Runs a formula in double precision, in blocks that fit the cache, on one thread."""

import functools
import importlib
import os
import pkgutil
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from gpuerf._backends.loop import Loop

BLOCK = 1 << 14


@functools.cache
def _formulas() -> dict[str, Callable[..., Any]]:
    """Each is named as its function is declared, with the prefix real_ for real input."""
    names = [module.name for module in pkgutil.iter_modules([os.path.dirname(__file__)])]
    modules = [importlib.import_module(f"{__package__}.{name}") for name in names]
    return {name: vars(m)[name] for m in modules for name in getattr(m, "__all__", ())}


def run(loop: Loop, inputs: Sequence[Any], outputs: Sequence[Any], where: Any) -> bool:
    function, has_mistake = loop.function, False
    formula = _formulas()["real_" * (loop.parts == 1 and bool(function.complex)) + function.name]
    constants = [np.frombuffer(loop.table)] if loop.table else function.parameters
    wide = np.promote_types(loop.dtype, np.float64)
    access: Any = [["readonly"]] * (1 + len(inputs)) + [["readwrite"]] * len(outputs)
    dtypes: Any = [bool] + [loop.dtype] * len(inputs) + [None] * len(outputs)
    arrays: Any = [where, *inputs, *outputs]
    flags: Any = ["external_loop", "buffered"]
    blocks: Any = np.nditer(arrays, flags, access, dtypes, casting="same_kind", buffersize=BLOCK)
    with np.errstate(all="ignore"), blocks:
        for mask, *operands in blocks:
            arguments = [np.ascontiguousarray(x, wide) for x in operands[: len(inputs)]]
            has_mistake |= any(((arguments[k] < 0) & mask).any() for k in function.widths)
            values = formula(*arguments, *constants)
            values = values if isinstance(values, tuple) else (values,)
            for output, value in zip(operands[len(inputs) :], values, strict=True):
                rounded = value.astype(loop.dtype, copy=False)
                np.copyto(output, rounded, where=where is True or mask)
    return has_mistake
