"""The error functions on the real line. kernels/functions/real.h has the formulas."""

from typing import Any

import numpy as np

from gpuerf._backends.numpy import tables
from gpuerf._backends.numpy.arithmetic import Array, Scaled, exact_product, exp, horner

__all__ = ["real_dawsn", "real_erf", "real_erfc", "real_erfcx", "real_erfi"]


def _positive_erfcx(x: Array) -> Array:
    held = np.minimum(x, tables.RATIONAL_LIMIT)
    return tables.INV_SQRT_PI / (
        x + horner(tables.ERFCX_TOP, held) / horner(tables.ERFCX_BOTTOM, held)
    )


def _exp_of_square(sign: int, x: Array) -> Scaled:
    size = np.minimum(abs(x), tables.DISTANT_RADIUS)
    return exp(exact_product(sign * size, size))


def real_erf(x: Array) -> Any:
    size = np.minimum(abs(x), 6)
    inner = size + size * horner(tables.ERF, size * size)
    factor = horner(tables.ERF_TAIL_TOP, size - 1) / horner(tables.ERF_TAIL_BOTTOM, size - 1)
    return np.copysign(np.where(size < 1, inner, 1 - factor * np.exp(-size * size)), x)


def real_erfc(x: Array) -> Any:
    tail = _exp_of_square(-1, x).times(_positive_erfcx(abs(x)))
    return np.where(x < 0, 2 - tail, tail)


def real_erfcx(x: Array) -> Any:
    value = _positive_erfcx(abs(x))
    return np.where(x < 0, _exp_of_square(1, x).times(2) - value, value)


def real_dawsn(x: Array) -> Any:
    held = np.minimum(x * x, tables.RATIONAL_LIMIT)
    correction = horner(tables.DAWSN_TOP, held) / horner(tables.DAWSN_BOTTOM, held)
    high, low = exact_product(x + x, x)
    return np.where(abs(x) > tables.EDGE_RADIUS, 0.5 / x, x / (high + (low + correction)))


def real_erfi(x: Array) -> Any:
    held = np.clip(x, -tables.DISTANT_RADIUS, tables.DISTANT_RADIUS)
    return _exp_of_square(1, x).times(real_dawsn(held) * (2 * tables.INV_SQRT_PI))
