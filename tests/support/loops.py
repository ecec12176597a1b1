"""Every loop that gpuerf has, and the public call that runs it."""

import numpy as np

import gpuerf
from gpuerf._backends import loop as registry
from gpuerf._functions import paper_tables

PUBLIC = [loop for function in registry.PUBLIC for loop in function.loops()]
PAPER = [
    loop._replace(
        table=paper_tables.rational(23, 12.0, 2.0)
        if function.name.startswith("rational")
        else paper_tables.reference(23, 12.0)
    )
    for function in registry.PAPER
    for loop in function.loops()
]


def name_of(loop):
    return loop.name.removeprefix("gpuerf_")


def function_of(loop):
    if not loop.table:
        return getattr(gpuerf, loop.function.name)
    formula, name = loop.function.name.split("_")
    return getattr(gpuerf.abrarov_quine, name if formula == "rational" else f"{name}_reference")


def same_bits(a, b):
    """Where two arrays agree in every bit, apart from the sign and payload of a NaN."""
    a, b = np.asarray(a), np.asarray(b)
    if a.dtype.kind == "c":
        return same_bits(a.real, b.real) & same_bits(a.imag, b.imag)
    return ((a == b) & (np.signbit(a) == np.signbit(b))) | (np.isnan(a) & np.isnan(b))
