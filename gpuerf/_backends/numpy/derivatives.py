"""Derivatives of any order of w and of Gaussians, as in kernels/functions/gaussian.h."""

from functools import partial
from typing import Any

import numpy as np

from gpuerf._backends.numpy import arithmetic, jets, tables
from gpuerf._backends.numpy.arithmetic import Array, flip_sign, join, norm, piecewise, swap_parts
from gpuerf._backends.numpy.regions import BULK, EDGE, FAR, STRIP, Region

__all__ = ["faddeeva_derivative", "gaussian", "real_gaussian"]


def _gaussian_derivative(z: Array, order: float, rate: float, factor: Any) -> Array:
    exponent = np.frexp(np.maximum(np.maximum(z.real, z.imag), 1))[1] - 1
    shrink, g = np.ldexp(1.0, -exponent), arithmetic.gaussian(z, rate)
    shift = exponent * int(order) * (abs(g.power) < tables.EXP_LIMIT * tables.LOG2_E - 1)
    polynomial = jets.hermite(z * shrink * rate, order, shrink * shrink * rate)
    return g.times(polynomial * factor, shift, shift)


def _mirrored(value: Array, z: Array, order: float) -> Array:
    if order % 2:
        return join(flip_sign(value.real, z.real), value.imag)
    return join(value.real, flip_sign(value.imag, z.real))


def gaussian(z: Array, order: float, rate: float) -> Array:
    turn: Any = swap_parts if rate < 0 else np.asarray
    value = _gaussian_derivative(turn(EDGE.fold(turn(z))), order, rate, 1)
    value = EDGE.limit(value, turn(z), True)
    return _mirrored(join(value.real, flip_sign(value.imag, z.imag)), z, order)


def real_gaussian(x: Array, order: float, rate: float) -> Array:
    return gaussian(
        join(x.clip(-tables.DISTANT_RADIUS, tables.DISTANT_RADIUS), 0), order, rate
    ).real


def faddeeva_derivative(z: Array, order: float, constant: float) -> Array:
    def formula(region: Region, given: Array) -> Array:
        z, below = region.fold(given), given.imag < 0
        if region is EDGE:
            shrink = np.ldexp(1.0, -np.frexp(np.maximum(z.real, z.imag))[1])
            total = jets.by_series(shrink / (z * shrink), 1, order)
        else:
            total = (jets.in_bulk if region is BULK else jets.in_strip)(z, order)
        own = (FAR if region is EDGE else region).has_gaussian(z) * 1
        weight = np.where(below, 2 - own, own) + constant
        total = np.where(below, -total, total) + _gaussian_derivative(z, order, 1, weight)
        return region.limit(np.where(below, total.conj(), total), given, weight != 0)

    near = norm(z) < tables.SERIES_RADIUS**2
    holds = {BULK: near & (abs(z.imag) >= tables.BULK_HEIGHT), STRIP: near, EDGE: True}
    values = piecewise([(inside, partial(formula, r)) for r, inside in holds.items()], z)
    return _mirrored(values, z, order)
