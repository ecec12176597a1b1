"""Every loop that gpuerf has, and the public call that runs it."""

import numpy as np

from gpuerf._arrays.door import enter
from gpuerf._backends.loop import FUNCTIONS
from gpuerf._functions.declaration import PUBLIC as DECLARED

_CALLS = {public.function.name: public.by_position for public in DECLARED.values()}
ALL = [loop for function in FUNCTIONS.values() for loop in function.loops()]
PAPER = [loop for loop in ALL if loop.table]
PUBLIC = [loop for loop in ALL if loop.function.name in _CALLS and not loop.table]


def name_of(loop):
    return loop.name.removeprefix("gpuerf_")


def function_of(loop):
    """The public call, or for a private kernel the door's."""
    return _CALLS.get(loop.function.name, lambda *arguments: enter(loop.function, arguments))


def same_bits(a, b):
    """Where two arrays agree in every bit, apart from the sign and payload of a NaN."""
    a, b = np.asarray(a), np.asarray(b)
    if a.dtype.kind == "c":
        return same_bits(a.real, b.real) & same_bits(a.imag, b.imag)
    return ((a == b) & (np.signbit(a) == np.signbit(b))) | (np.isnan(a) & np.isnan(b))
