"""Abrarov and Quine's formulas. kernels/functions/abrarov_quine.h lays out their tables."""

from collections.abc import Callable
from functools import partial

import numpy as np

from gpuerf._backends.numpy import tables
from gpuerf._backends.numpy.arithmetic import (
    Array,
    flip_sign,
    gaussian,
    join,
    small_turn,
    swap_parts,
)
from gpuerf._backends.numpy.regions import EDGE

__all__ = [
    "rational_erf",
    "rational_erfc",
    "rational_wofz",
    "reference_erf",
    "reference_erfc",
    "reference_wofz",
]

Formula = Callable[[Array, Array], Array]


def _rational(table: Array, z: Array) -> Array:
    """Equation 9, as in kernels/methods/rational_sum.h."""
    u = join(table[0] + z.imag, -z.real)
    p, q = u.real * u.real - u.imag * u.imag, 2 * u.real * u.imag
    sums = np.zeros((4, z.size))
    # Not a matrix product, whose rounding would depend on a point's neighbours.
    for row in table[1:].reshape(-1, 5, 1)[::-1]:
        sums += row[1:] / ((p + row[0]) ** 2 + q * q)
    a, b = (join(p * sums[k] + sums[k + 1], -q * sums[k]) for k in (0, 2))
    result: Array = u * a + b
    return result


def _reference(table: Array, z: Array) -> Array:
    v = join(z.real * table[0], np.maximum(z.imag * table[0], 1e-30))
    sums = np.zeros((2, z.size), complex)
    for n in range(table.size - 2, -1, -1):
        sums[n % 2] += table[n + 1] / ((v - n) * (v + n))
    k, depth = np.rint(v.real), v.imag * -tables.PI
    half = small_turn(v.real - k)
    m = 1j * half * (2 * np.exp(depth) * half.imag) + np.expm1(depth)
    alike, unlike = np.where(k % 2 == 0, sums, sums[::-1])
    result: Array = 1j * v * (unlike * (2 + m) - alike * m)
    return result


def _upper_wofz(formula: Formula, table: Array, z: Array) -> Array:
    scale = np.ldexp(1.0, 57 - np.frexp(np.maximum(np.maximum(z.real, z.imag), 2.0**56))[1])
    result: Array = formula(table, z * scale) * scale
    return result


def _wofz(formula: Formula, z: Array, table: Array) -> Array:
    folded, below = EDGE.fold(z), z.imag < 0
    w = _upper_wofz(formula, table, folded)
    w[below] = np.conj(gaussian(folded[below]).times(2) - w[below])
    w = EDGE.limit(w, z, below)
    return join(w.real, flip_sign(w.imag, z.real))


def _right_erfc(formula: Formula, table: Array, z: Array) -> tuple[Array, Array]:
    folded = EDGE.fold(z)
    value = gaussian(folded).times(np.conj(_upper_wofz(formula, table, swap_parts(folded))))
    value = EDGE.limit(value, z, True)
    return value.real, flip_sign(value.imag, z.imag)


def _erfc(formula: Formula, z: Array, table: Array) -> Array:
    real, imag = _right_erfc(formula, table, z)
    return join(np.where(z.real < 0, 2 - real, real), imag)


def _erf(formula: Formula, z: Array, table: Array) -> Array:
    real, imag = _right_erfc(formula, table, z)
    return join(np.where(z.real < 0, real - 1, 1 - real), -imag)


rational_wofz, reference_wofz = partial(_wofz, _rational), partial(_wofz, _reference)
rational_erfc, reference_erfc = partial(_erfc, _rational), partial(_erfc, _reference)
rational_erf, reference_erf = partial(_erf, _rational), partial(_erf, _reference)
