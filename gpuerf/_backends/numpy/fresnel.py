"""The Fresnel integrals. kernels/functions/fresnel.h has the formulas."""

from typing import Any

import numpy as np

from gpuerf._backends.numpy import faddeeva, tables
from gpuerf._backends.numpy.arithmetic import (
    Array,
    Scaled,
    difference_of_squares,
    exact_product,
    exp,
    flip_sign,
    horner,
    join,
    norm,
    piecewise,
    swap_parts,
    turn,
    wide_product,
)

__all__ = ["fresnel", "fresnel_slope", "real_fresnel", "real_fresnel_slope"]


def _taylor(z: Array) -> tuple[Array, Array]:
    z4 = (z * z) ** 2
    return horner(tables.FRESNEL_S_TAYLOR, z4) * z * z * z, horner(tables.FRESNEL_C_TAYLOR, z4) * z


def real_fresnel(x: Array) -> tuple[Any, ...]:
    def outer(x: Array) -> tuple[Array, Array]:
        v = 1 / (x * x)
        f = horner(tables.FRESNEL_F_TOP, v) / horner(tables.FRESNEL_F_BOTTOM, v)
        g = horner(tables.FRESNEL_G_TOP, v) / horner(tables.FRESNEL_G_BOTTOM, v) * v
        wave = join(g, f) * turn(exact_product(x, x))
        return 0.5 - wave.imag / x, 0.5 - wave.real / x

    return tuple(flip_sign(piecewise([(abs(x) < 1, _taylor), (True, outer)], abs(x), shape=[2]), x))


def _first_octant(z: Array) -> tuple[Array, Array]:
    x, y = np.fmin(z.real, tables.LARGEST), np.fmin(z.imag, tables.LARGEST)
    # Far out w falls as 1/z, and is taken nearer so that it stays normal.
    shift = np.where(x > tables.EDGE_RADIUS, -8, 0).astype(np.intc)
    k = np.ldexp(tables.SQRT_PI / 2, shift)
    rotated = join((x - y) * k, x * k + y * k)
    phase = turn(difference_of_squares(x, y))
    product, lost = exact_product(x, y)
    high, low = wide_product((product, np.nan_to_num(lost)), tables.PI, tables.PI_LOW)

    def term(sign: int, at: Array) -> Array:
        size = exp((sign * high, sign * low))
        factor = Scaled(size.mantissa * phase * (0.25 + 0.25j), size.power + shift)
        return factor.times(faddeeva.wofz(at))

    p, q = term(-1, rotated), np.conj(term(1, swap_parts(rotated)))
    series = [horner(getattr(tables, f"FRESNEL_BESIDE_{m}"), high * high) for m in range(4)]
    parts = phase * sum((0.5j * tables.PI * y * y) ** m * p_m for m, p_m in enumerate(series))
    beside = high < tables.FRESNEL_MARGIN
    return (
        join(0.5 - (p - q).imag, np.where(beside, y * parts.imag, (p - q).real)),
        join(0.5 - (p + q).real, np.where(beside, y * parts.real, -(p + q).imag)),
    )


def fresnel(z: Array) -> tuple[Any, ...]:
    def outer(z: Array) -> tuple[Array, Array]:
        steep = z.imag > z.real
        s, c = _first_octant(np.where(steep, swap_parts(z), z))
        return np.where(steep, -swap_parts(s), s), np.where(steep, swap_parts(c), c)

    folded = join(abs(z.real), abs(z.imag))
    values = piecewise([(norm(z) < 1, _taylor), (True, outer)], folded, shape=[2])
    on_axis = (z.real == 0) | (z.imag == 0)
    values[:, np.isnan(z) | (np.isinf(z) & ~on_axis)] = complex(np.nan, np.nan)
    real, imag = np.where(z.real == 0, 0.0, values.real), np.where(z.imag == 0, 0.0, values.imag)
    return tuple(join(flip_sign(real, z.real), flip_sign(imag, z.imag)))


def real_fresnel_slope(x: Array) -> tuple[Array, Array]:
    size = np.minimum(abs(x), 2.0**53)
    phase = np.where(np.isfinite(x), turn(exact_product(size, size)), complex(np.nan, np.nan))
    return phase.imag, phase.real


def fresnel_slope(z: Array) -> tuple[Array, Array]:
    x, y = abs(z.real), abs(z.imag)
    phase = np.where(np.isfinite(z), turn(difference_of_squares(x, y)), complex(np.nan, np.nan))
    product, lost = exact_product(x, y)
    growth = wide_product((product, np.nan_to_num(lost)), tables.PI, tables.PI_LOW)
    fall = np.expm1(-2 * growth[0]) / 2
    cosh, sinh = 1 + fall, flip_sign(flip_sign(-fall, z.real), z.imag)
    pair = join(phase.imag * cosh, phase.real * sinh), join(phase.real * cosh, -phase.imag * sinh)
    return exp(growth).times(pair[0]), exp(growth).times(pair[1])
