"""The regions of the first quadrant, as in kernels/methods/regions.h and fractions.h.

Each gives a sum S. Along the real axis w(z) = S + exp(-z^2), and elsewhere w(z) = S.
"""

import functools
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from gpuerf._backends.numpy import tables
from gpuerf._backends.numpy.arithmetic import (
    Array,
    horner,
    horner_beside_axis,
    inverse_image,
    join,
    odd_series,
    swap_parts,
    times_i,
)


class Region:
    """What holds unless a region says otherwise: a finite z, away from the axis."""

    on_axis = False
    headroom = 0  # S is a normal number at z/2^headroom

    def fold(self, z: Array) -> Array:
        return join(abs(z.real), abs(z.imag))

    def sum(self, z: Array) -> Array:
        raise NotImplementedError

    def slope(self, z: Array) -> Array:
        raise NotImplementedError

    def has_gaussian(self, z: Array) -> Array:
        return np.full(z.size, self.on_axis)

    def limit(self, value: Array, z: Array, has_gaussian: Any) -> Array:
        return value


class Bulk(Region):
    """The upper fraction, at conj u = y + ix."""

    def sum(self, z: Array) -> Array:
        return self._levels(z)[0]

    def slope(self, z: Array) -> Array:
        w, r1 = self._levels(z)
        return swap_parts(2 * r1) * w

    def _levels(self, z: Array) -> tuple[Array, Array]:
        u = swap_parts(z)
        p, q = (horner(c, u + tables.BULK_SHIFT) for c in (tables.BULK_TOP, tables.BULK_BOTTOM))
        r1 = 0.5 / (u + 1 / (u + p / q))
        return np.conj(tables.INV_SQRT_PI / (u + r1)), r1


class Strip(Region):
    """Dawson's fraction: S = (2i/sqrt(pi)) dawsn z."""

    on_axis = True

    def sum(self, z: Array) -> Array:
        return times_i(z / self._levels(z)[0]) * (2 * tables.INV_SQRT_PI)

    def slope(self, z: Array) -> Array:
        level, r = self._levels(z)
        return times_i(r / level) * (2 * tables.INV_SQRT_PI)

    def _levels(self, z: Array) -> tuple[Array, Array]:
        zz = z * z
        p, q = (horner_beside_axis(c, zz) for c in (tables.STRIP_TOP, tables.STRIP_BOTTOM))
        r = p / q - 1
        return 2 * zz + r, r


class Distant(Region):
    series: Sequence[float] = tables.DISTANT

    def sum(self, z: Array) -> Array:
        return swap_parts(odd_series(self.series, inverse_image(z)))

    def slope(self, z: Array) -> Array:
        v = inverse_image(z)
        return -swap_parts(v * odd_series(tables.ASYMPTOTIC_SLOPE, v))


class Far(Distant):
    on_axis, series = True, tables.FAR

    def has_gaussian(self, z: Array) -> Array:
        return abs(z.imag) < tables.STOKES_HEIGHT


class Edge(Region):
    """Numbers whose square overflows, infinities and NaN."""

    headroom = 8

    def fold(self, z: Array) -> Array:
        highest = np.where(np.isinf(z.real), 1, tables.LARGEST)
        return join(np.fmin(abs(z.real), tables.LARGEST), np.fmin(abs(z.imag), highest))

    def sum(self, z: Array) -> Array:
        shrink = tables.EDGE_SHRINK
        return swap_parts(inverse_image(z * shrink) * tables.INV_SQRT_PI * shrink)

    def slope(self, z: Array) -> Array:
        s = self.sum(z)
        return times_i(s * tables.SQRT_PI * s)

    def limit(self, value: Array, z: Array, has_gaussian: Any) -> Array:
        for part in (value.real, value.imag):
            part[np.isinf(z) & (abs(part) < tables.SMALLEST)] *= 0
        spins = has_gaussian & np.isinf(z.imag) & (z.real != 0)
        value[spins | np.isnan(z)] = complex(np.nan, np.nan)
        return value


BULK, STRIP, FAR, DISTANT, EDGE = Bulk(), Strip(), Far(), Distant(), Edge()


def cases(formula: Callable[..., Any], size: Array, height: Array) -> list[tuple[Any, Any]]:
    """`formula(region, ...)` for each region, given |z|^2 and |Im z|."""
    near = size < tables.DISTANT_RADIUS**2
    holds = {
        BULK: near & (height >= tables.BULK_HEIGHT),
        STRIP: size < tables.FAR_RADIUS**2,
        FAR: near,
        DISTANT: size < tables.EDGE_RADIUS**2,
        EDGE: True,
    }
    return [(inside, functools.partial(formula, region)) for region, inside in holds.items()]
