"""Polynomials, exact products, and exponentials that keep their power of two apart."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gpuerf._backends.numpy import tables

Array = NDArray[Any]
Wide = tuple[Array, Array]  # an unevaluated sum: high + low


def join(real: Any, imag: Any) -> Array:
    """real + i imag, without the NaN that 1j * inf would bring."""
    z = np.empty(np.broadcast(real, imag).shape, complex)
    z.real, z.imag = real, imag
    return z


def swap_parts(z: Array) -> Array:
    return join(z.imag, z.real)


def times_i(z: Array) -> Array:
    return join(-z.imag, z.real)


def norm(z: Array) -> Array:
    result: Array = z.real * z.real + z.imag * z.imag
    return result


def inverse_image(z: Array) -> Array:
    """conj(1/z), which stays in the quadrant of z."""
    size = norm(z)
    return join(z.real / size, z.imag / size)


def flip_sign(value: Array, by: Array) -> Array:
    result: Array = value * np.copysign(1.0, by)
    return result


def horner(coefficients: Sequence[float], x: Array) -> Array:
    total = x * coefficients[-1]
    for c in coefficients[-2:0:-1]:
        total += c
        total *= x
    total += coefficients[0]
    return total


def odd_series(coefficients: Sequence[float], z: Array) -> Array:
    """z P(z^2), taken as xA + iyB so that neither part is lost beside an axis."""
    a, b = odd_factors(coefficients, z.real * z.real, z.imag * z.imag)
    return join(z.real * a, z.imag * b)


def odd_factors(coefficients: Sequence[float], xx: Array, yy: Array) -> tuple[Array, Array]:
    tail, slope = _divide(coefficients, xx - yy, (xx + yy) ** 2)
    return (tail - 2 * yy * slope) + coefficients[0], (tail + 2 * xx * slope) + coefficients[0]


def horner_beside_axis(coefficients: Sequence[float], s: Array) -> Array:
    """P(s), in which no step underflows with a tiny Im s."""
    tail, slope = _divide(coefficients, s.real, norm(s))
    return join(tail + coefficients[0], slope * s.imag)


def _divide(coefficients: Sequence[float], real: Array, size: Array) -> tuple[Array, Array]:
    """P(s) = c[0] + tail + i slope Im s, from Re s and |s|^2."""
    twice = real + real
    last: Any = coefficients[-1]
    before: Any = 0.0
    for c in coefficients[-2:0:-1]:
        last, before = twice * last + (c - size * before), last
    return real * last - size * before, last


def piecewise(
    cases: Iterable[tuple[Any, Callable[..., Any]]],
    *arguments: Array,
    shape: Any = (),
    dtype: Any = None,
) -> Array:
    """Give each point the formula of the first case that holds there."""
    size = arguments[0].size
    result = np.empty((*shape, size), dtype or arguments[0].dtype)
    left = np.ones(size, bool)
    for holds, formula in cases:
        chosen = np.flatnonzero(left & holds)
        if chosen.size:
            result[..., chosen] = formula(*(argument.take(chosen) for argument in arguments))
            left[chosen] = False
    return result


def _split(a: Any) -> Any:
    """Two halves of 26 bits, by Veltkamp's method."""
    stretched = a * (2.0**27 + 1)
    high = stretched - (stretched - a)
    return high, a - high


def exact_product(a: Any, b: Any) -> Wide:
    """Dekker's product, which stands in for a fused multiply-add."""
    (a1, a2), (b1, b2), high = _split(a), _split(b), a * b
    return high, ((a1 * b1 - high) + a1 * b2 + a2 * b1) + a2 * b2


def wide_product(a: Wide, high: float, low: float) -> Wide:
    product, lost = exact_product(a[0], high)
    return product, lost + (a[0] * low + a[1] * high)


def difference_of_squares(a: Array, b: Array) -> Wide:
    (p, p_low), (q, q_low) = exact_product(a, a), exact_product(b, b)
    high = p - q
    taken = p - high
    return high, ((p - (high + taken)) + (taken - q)) + (p_low - q_low)


class Scaled(NamedTuple):
    """mantissa 2^power. The power is applied last, so that nothing overflows on the way."""

    mantissa: Array
    power: Array

    def times(self, factor: Any, real_shift: Any = 0, imag_shift: Any = 0) -> Array:
        product = self.mantissa * factor
        real: Array = np.ldexp(product.real, self.power + real_shift)
        if product.dtype.kind != "c":
            return real
        return join(real, np.ldexp(product.imag, self.power + imag_shift))


_LN2_HIGH, _LN2_MIDDLE = _split(tables.LN2)


def exp(t: Wide, rough: Any = None) -> Scaled:
    """exp of any t, even one that overflowed: then `rough` gives its sign."""
    high, low = t
    total = high + low
    inside = abs(total) < tables.EXP_LIMIT
    if not inside.all():
        outside = np.nan_to_num(np.sign(high if rough is None else rough)) * tables.EXP_LIMIT
        high, low = np.where(inside, high, outside), np.where(inside, low, 0.0)
        total = high + low
    k = np.rint(total * tables.LOG2_E)
    reduced = (high - k * _LN2_HIGH) + (low - k * (_LN2_MIDDLE + tables.LN2_LOW))
    return Scaled(np.exp(reduced), k.astype(np.intc))


_QUADRANTS = np.array([1, 1j, -1, -1j])


def small_turn(r: Array) -> Array:
    """exp(i pi r/2) for |r| <= 1/2."""
    rr = r * r
    return join(1 + rr * horner(tables.COS, rr), r * horner(tables.SIN, rr))


def turn(t: Wide) -> Array:
    """exp(i pi t/2). An angle that overflowed gets an arbitrary phase in place of NaN."""
    high, low = t
    known = (abs(high) < tables.EDGE_RADIUS) & np.isfinite(low)
    if not known.all():
        high, low = np.where(known, high, 0.25), np.where(known, low, 0.0)
    high = high - 4 * np.rint(high * 0.25)
    whole = np.rint(high + low)
    quadrant = (whole - 4 * np.rint(whole * 0.25)).astype(np.intp)
    result: Array = small_turn((high - whole) + low) * _QUADRANTS.take(quadrant)
    return result


def gaussian(z: Array, rate: Any = 1) -> Scaled:
    """exp(-rate z^2), for Re z >= 0 and a rate that is a power of two."""
    x, y = z.real.copy(), z.imag.copy()
    high, low = difference_of_squares(y, x)
    size = exp((high * rate, low * rate), (abs(y) - x) * rate)
    high, low = exact_product(x, y)
    # Splitting a huge factor overflows even where the product is small.
    product = high * rate, np.where(np.isfinite(low), low * rate, 0.0)
    phase = turn(wide_product(product, -4 * tables.INV_PI, -4 * tables.INV_PI_LOW))
    return Scaled(size.mantissa * phase, size.power)


def lift(z: Array) -> tuple[Array, Any]:
    """z with a tiny x lifted out of the subnormal range, and the shift that undoes it."""
    tiny = z.real * (z.imag + 1) < tables.SMALLEST * 2.0**32
    if not tiny.any():
        return z, 0
    drop = np.where(tiny, -64, 0).astype(np.intc)
    return join(np.ldexp(z.real, -drop), z.imag), drop
