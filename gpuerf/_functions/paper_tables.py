"""Generates the coefficients of the paper's formulas, for parameters chosen at run time.

The terms cancel by about exp(sigma^2), so they are computed in 60 digits and rounded once.
kernels/functions/abrarov_quine.h lays out the tables.
"""

import decimal
import functools
import itertools
from decimal import Decimal

import numpy as np
from numpy.typing import NDArray

from gpuerf._backends.numpy import tables

_CONTEXT = decimal.Context(prec=60, traps=[])
_GROUP = 4  # rows of rational_sum that share a division


def _pi() -> Decimal:
    return Decimal(tables.PI) + Decimal(tables.PI_LOW)


def _cos_sin(angle: Decimal) -> tuple[Decimal, Decimal]:
    angle = angle.remainder_near(2 * _pi())
    terms = list(itertools.accumulate(range(1, 64), lambda t, k: t * angle / k, initial=Decimal(1)))
    c, s, minus_c, minus_s = (sum(terms[k::4], Decimal(0)) for k in range(4))
    return c - minus_c, s - minus_s


def _terms(terms: int, tau: float, sigma: float) -> list[tuple[Decimal, Decimal, Decimal]]:
    """t^2, a and b of equation 9 divided through by tau^2, for n = 0 to `terms`."""
    rows = []
    for n in range(int(terms) + 1):
        t = n * _pi() / Decimal(tau)
        weight = (2 if n else 1) / Decimal(tau) * (Decimal(sigma) ** 2 - t * t).exp()
        cos, sin = _cos_sin(2 * Decimal(sigma) * t)
        rows.append((t * t, weight * cos, weight * t * sin))
    return rows


def coefficients(
    terms: int, tau: float, sigma: float
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    with decimal.localcontext(_CONTEXT):
        scale, rows = Decimal(tau) ** 2, _terms(terms, tau, sigma)[1:]
        a, b = ([float(row[k] * scale) for row in rows] for k in (1, 2))
    return np.array(a), np.array(b)


@functools.lru_cache(maxsize=64)
def rational(terms: int, tau: float, sigma: float) -> bytes:
    with decimal.localcontext(_CONTEXT):
        rows = [(tt, a, a * tt, b, b * tt) for tt, a, b in _terms(terms, tau, sigma)]
    padding = [1, 0, 0, 0, 0] * (-len(rows) % _GROUP)
    return np.array([sigma, *itertools.chain(*rows), *padding], float).tobytes()


@functools.lru_cache(maxsize=64)
def reference(terms: int, tau: float) -> bytes:
    with decimal.localcontext(_CONTEXT):
        scale = Decimal(tau) / _pi()
        values = [scale, *(a * scale for _, a, _ in _terms(terms, tau, 0))]
    return np.array(values, float).tobytes()
