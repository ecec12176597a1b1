"""Picks the loop that a call runs, from the types of its arguments."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from gpuerf._backends.loop import Function, Loop

# These take on the precision of the arrays beside them. NumPy's scalars do not.
PYTHON_SCALARS = (bool, int, float, complex)


def choose_loop(function: Function, arguments: Sequence[Any], dtype: Any = None) -> Loop:
    """`arguments` are Python scalars or have a NumPy dtype. `dtype` is the one asked for."""
    arrays = [a.dtype for a in arguments if type(a) not in PYTHON_SCALARS]
    for given in arrays:
        _check_numeric(function, given)
    is_complex = any(a.kind == "c" for a in arrays) or complex in map(type, arguments)
    if is_complex and not function.complex:
        raise TypeError(f"{function.name} takes real arguments, not complex ones")

    if dtype is not None:
        asked = np.dtype(dtype)
        choices = [loop for loop in function.loops() if loop.parts == 2 or not is_complex]
        for loop in choices:
            if loop.dtype == asked:
                return loop
        names = " or ".join(loop.dtype.name for loop in choices)
        raise TypeError(f"{function.name} cannot give {asked} for this input, only {names}")

    single = arrays and all(a.char in "fF" for a in arrays) and "f" in function.precisions
    code = "f" if single else "d"
    return Loop(function, np.dtype(code.upper() if is_complex or not function.real else code))


def _check_numeric(function: Function, dtype: np.dtype[Any]) -> None:
    if dtype.char in "gG":
        raise TypeError(f"{function.name} has no long double precision; convert to double first")
    if dtype.kind not in "biufc":
        what = {"U": "strings", "S": "strings", "O": "Python objects"}.get(dtype.kind, dtype)
        raise TypeError(f"{function.name} takes numbers, not {what}")
