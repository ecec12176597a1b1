"""Derivatives of any order of a region's sum, as in kernels/methods/derivatives.h."""

from typing import Any

import numpy as np

from gpuerf._backends.numpy import tables
from gpuerf._backends.numpy.arithmetic import Array, horner, times_i


def _ascend(z: Array, order: float, first: int, before: Any, f: Any, weight: Any = 1) -> Any:
    for k in range(first, int(order)):
        before, f = f, -2 * (z * f + weight * k * before)
    return f


def hermite(z: Array, order: float, weight: Any = 1) -> Any:
    """The derivative of exp(-z^2), over exp(-z^2). With z scaled by c, `weight` is c^2."""
    return _ascend(z, order, 0, 0, np.ones_like(z), weight)


def _derivative(z: Array, order: float, terms: list[Array]) -> Any:
    return _ascend(z, order, 4, terms[3], terms[min(int(order), 4)])


def in_bulk(z: Array, order: float) -> Any:
    u = -times_i(z)
    p, q = (
        horner(c, u + tables.BULK_SHIFT) for c in (tables.DEEP_BULK_TOP, tables.DEEP_BULK_BOTTOM)
    )
    f2 = 2 * (u * q + p)
    f1 = u * f2 + 3 * q
    f0 = 2 * (u * f1 + f2)
    terms = [f0, 2j * f1, -4 * f2, -24j * q, 48 * p]
    return _derivative(z, order, terms) * (tables.INV_SQRT_PI / (u * f0 + f1))


def in_strip(z: Array, order: float) -> Any:
    zz = z * z
    p, q = horner(tables.DEEP_STRIP_TOP, zz), horner(tables.DEEP_STRIP_BOTTOM, zz)
    inner = (2 * zz - 5) * q + p
    terms = [z * inner, -2 * q - inner, 4 * z * q, 4 * (p - 3 * q), -8 * z * p]
    return _derivative(z, order, terms) * (2j * tables.INV_SQRT_PI / ((2 * zz - 1) * inner - 2 * q))


def by_series(v: Array, width: Any, order: float) -> Any:
    """The derivative of w(z/width)/width at z = 1/v. It also holds for a width of zero."""
    s, total = (v * width) ** 2, np.ones_like(v)
    for k in range(len(tables.ASYMPTOTIC_SLOPE) - 1, 0, -1):
        total = 1 + total * s * ((order + 2 * k) * (order + 2 * k - 1) / (4 * k))
    power = v
    for k in range(int(order)):
        power = power * v * (-1 - k)
    return times_i(total * power) * tables.INV_SQRT_PI
