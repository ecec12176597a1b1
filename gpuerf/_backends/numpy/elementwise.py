"""Runs a formula in double precision, in blocks that fit the cache, on one thread."""

import functools
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from gpuerf._backends.loop import Loop
from gpuerf._backends.numpy import faddeeva, fresnel, paper, real, voigt, voigt_derivatives

BLOCK = 1 << 14

# Each function is named as in the registry, with the prefix real_ for real input.
_MODULES = (faddeeva, real, fresnel, voigt, voigt_derivatives, paper)


def formula_for(loop: Loop) -> Callable[..., Any]:
    name = loop.function.name
    if loop.parts == 1 and loop.function.complex:
        name = f"real_{name}"
    formula: Callable[..., Any] = next(vars(m)[name] for m in _MODULES if name in vars(m))
    return functools.partial(formula, np.frombuffer(loop.table)) if loop.table else formula


def run(loop: Loop, inputs: Sequence[Any], outputs: Sequence[Any], where: Any) -> None:
    formula = formula_for(loop)
    wide = np.promote_types(loop.dtype, np.float64)
    access: Any = [["readonly"]] * (1 + len(inputs)) + [["readwrite"]] * len(outputs)
    dtypes: Any = [bool] + [loop.dtype] * len(inputs) + [None] * len(outputs)
    arrays: Any = [where, *inputs, *outputs]
    flags: Any = ["external_loop", "buffered"]
    blocks: Any = np.nditer(arrays, flags, access, dtypes, casting="same_kind", buffersize=BLOCK)
    with np.errstate(all="ignore"), blocks:
        for mask, *operands in blocks:
            values = formula(*(np.ascontiguousarray(x, wide) for x in operands[: len(inputs)]))
            values = values if isinstance(values, tuple) else (values,)
            for output, value in zip(operands[len(inputs) :], values, strict=True):
                rounded = value.astype(loop.dtype, copy=False)
                np.copyto(output, rounded, where=where is True or mask)
