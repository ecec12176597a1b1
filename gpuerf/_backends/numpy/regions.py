"""The regions of the first quadrant, in each of which w(z) = S + exp(-z^2) (1 + T)."""

import functools
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from gpuerf._backends.numpy import tables
from gpuerf._backends.numpy.arithmetic import (
    Array,
    join,
    lift,
    norm,
    odd_series,
    small_turn,
    swap_parts,
)


def rational_sum(rows: Sequence[float] | Array, z: Array, sigma: float) -> Array:
    """Equation 9 of Abrarov and Quine, laid out as in kernels/methods/rational_sum.h."""
    u = join(sigma + z.imag, -z.real)
    p, q = u.real * u.real - u.imag * u.imag, 2 * u.real * u.imag
    qq = q * q
    sums = np.zeros((4, z.size))
    # Not a matrix product, whose rounding would depend on a point's neighbours.
    for row in np.reshape(rows, (-1, 5, 1))[::-1]:
        d = p + row[0]
        d *= d
        d += qq
        sums += row[1:] * np.reciprocal(d, out=d)
    a, b = (join(p * sums[k] + sums[k + 1], -q * sums[k]) for k in (0, 2))
    result: Array = u * a + b
    return result


class Region:
    """What holds unless a region says otherwise: a finite z, and T = -1."""

    def fold(self, z: Array) -> Array:
        folded: Array = abs(z.view(float)).view(complex)
        return folded

    def lift(self, z: Array) -> tuple[Array, Any]:
        return lift(z)

    def sum(self, z: Array) -> Array:
        raise NotImplementedError

    def derivative_sum(self, z: Array) -> Array:
        raise NotImplementedError

    def has_residue(self, z: Array) -> Array:
        return np.zeros(z.size, bool)

    def residue(self, z: Array) -> tuple[Array, Array]:
        """T and 1 + T."""
        present = self.has_residue(z).astype(complex)
        return present - 1, present

    def limit(self, value: Array, z: Array, has_gaussian: Any) -> Array:
        return value


class Strip(Region):
    """The modified trapezoid rule, laid out as in kernels/methods/trapezoid.h."""

    def lift(self, z: Array) -> tuple[Array, Any]:
        return z, 0

    def sum(self, z: Array) -> Array:
        return self._odd_sum(tables.STRIP_WEIGHTS, z)

    def second_derivative_sum(self, z: Array) -> Array:
        return self._odd_sum(tables.STRIP_CURVATURES, z)

    def _odd_sum(self, weights: Sequence[float], z: Array) -> Array:
        x, y = z.real, z.imag
        plain, weighted = self._moments(weights, z)
        return join(y * (2 * x * x * plain - weighted), x * (2 * y * y * plain + weighted))

    def derivative_sum(self, z: Array) -> Array:
        plain, weighted = self._moments(tables.STRIP_MOMENTS, z)
        return join(-4 * z.real * plain * z.imag, -2 * weighted)

    def has_residue(self, z: Array) -> Array:
        return np.ones(z.size, bool)

    def residue(self, z: Array) -> tuple[Array, Array]:
        steps = z.real * (2 / tables.STRIP_STEP)
        half = small_turn(steps - np.rint(steps))
        depth = z.imag * -tables.STRIP_DECAY
        e, drop, cc = np.exp(depth), np.expm1(depth), 2 * half.real * half.real
        inverse = 1 / (2 * e * cc + drop * drop)
        weight = 2 * e * inverse
        imaginary = 2 * weight * half.real * half.imag
        return join(drop * (e + 1) * inverse, imaginary), join(weight * (drop + cc), imaginary)

    def _moments(self, weights: Sequence[float], z: Array) -> Array:
        moments = np.empty((2, z.size))
        parity = np.rint(z.real * (2 / tables.STRIP_STEP)).astype(np.intp) & 1
        for first in (0, 1):
            chosen = np.flatnonzero(parity != first)
            x, y = z.real.take(chosen), z.imag.take(chosen)
            real, imaginary2 = (x - y) * (x + y), (2 * x * y) ** 2
            plain, weighted = np.zeros((2, chosen.size))
            for node in range(first, len(weights), 2)[::-1]:
                a = real - tables.STRIP_SQUARES[node]
                term = weights[node] / (a * a + imaginary2)
                plain += term
                weighted += term * a
            moments[0, chosen], moments[1, chosen] = plain, weighted
        return moments


class Bulk(Region):
    def sum(self, z: Array) -> Array:
        return rational_sum(tables.BULK, z, tables.BULK_SHIFT)

    def derivative_sum(self, z: Array) -> Array:
        return 1j * rational_sum(tables.BULK_DERIVATIVE, z, tables.BULK_SHIFT)

    def second_derivative_sum(self, z: Array) -> Array:
        return rational_sum(tables.BULK_SECOND_DERIVATIVE, z, tables.BULK_SHIFT)


def inverse_image(z: Array) -> Array:
    """conj(1/z), which stays in the first quadrant."""
    size = norm(z)
    return join(z.real / size, z.imag / size)


class Distant(Region):
    series: Sequence[float] = tables.DISTANT

    def sum(self, z: Array) -> Array:
        return swap_parts(odd_series(self.series, inverse_image(z)))

    def derivative_sum(self, z: Array) -> Array:
        v = inverse_image(z)
        return -swap_parts(v * odd_series(tables.FAR_DERIVATIVE, v))


class Far(Distant):
    series = tables.FAR

    def has_residue(self, z: Array) -> Array:
        return z.imag < tables.STOKES_HEIGHT


class Edge(Region):
    """Numbers whose square overflows, infinities and NaN."""

    def fold(self, z: Array) -> Array:
        highest = np.where(np.isinf(z.real), 1, tables.LARGEST)
        return join(np.fmin(abs(z.real), tables.LARGEST), np.fmin(abs(z.imag), highest))

    def sum(self, z: Array) -> Array:
        shrink = tables.EDGE_SHRINK
        return swap_parts(inverse_image(z * shrink) * tables.INV_SQRT_PI * shrink)

    def derivative_sum(self, z: Array) -> Array:
        s = self.sum(z)
        return 1j * (s * tables.SQRT_PI * s)

    def limit(self, value: Array, z: Array, has_gaussian: Any) -> Array:
        for part in (value.real, value.imag):
            part[np.isinf(z) & (abs(part) < tables.SMALLEST)] *= 0
        spins = has_gaussian & np.isinf(z.imag) & (z.real != 0)
        value[spins | np.isnan(z)] = complex(np.nan, np.nan)
        return value


STRIP, BULK, FAR, DISTANT, EDGE = Strip(), Bulk(), Far(), Distant(), Edge()


def cases(formula: Callable[..., Any], size: Array, height: Array) -> list[tuple[Any, Any]]:
    """`formula(region, ...)` for each region, given |z|^2 and |Im z|."""
    near = size < tables.FAR_RADIUS**2
    holds = {
        STRIP: near & (height < tables.BULK_HEIGHT),
        BULK: near,
        FAR: size < tables.DISTANT_RADIUS**2,
        DISTANT: size < tables.EDGE_RADIUS**2,
        EDGE: True,
    }
    return [(inside, functools.partial(formula, region)) for region, inside in holds.items()]
