"""w(z) and the complex error functions. The headers in kernels/functions/ explain them."""

import functools
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from gpuerf._backends.numpy import tables
from gpuerf._backends.numpy.arithmetic import (
    Array,
    flip_sign,
    gaussian,
    join,
    lift,
    norm,
    odd_series,
    piecewise,
    swap_parts,
    times_i,
)
from gpuerf._backends.numpy.regions import Region, cases

__all__ = ["dawsn", "erf", "erfc", "erfcx", "erfi", "wofz", "wofz_derivative"]

Formula = Callable[..., Array]


def _over_the_plane(
    z: Array, outside: Formula, taylor: Sequence[float] = (), *, turned: bool = False
) -> Array:
    size, height = norm(z), abs(z.real if turned else z.imag)
    disc = [(size < 1, functools.partial(odd_series, taylor))] if taylor else []
    return piecewise([*disc, *cases(outside, size, height)], z)


def _odd(part: Array, by: Array, zero: Any = 0.0) -> Array:
    """A part that is an odd function of one coordinate, from its value in the first quadrant."""
    return flip_sign(np.where(by == 0, zero, part), by)


def _right_half_plane(order: int, region: Region, z: Array) -> Array:
    """w or its first derivative, at |x| + iy."""
    below = z.imag < 0
    at = join(abs(z.real), z.imag) if region.on_axis else region.fold(z)
    total = region.slope(at) if order else region.sum(at)
    chosen = np.flatnonzero(region.has_gaussian(at) if region.on_axis else below)
    if region.on_axis:
        total[chosen] += gaussian(at[chosen]).times(-2 * at[chosen] if order else 1)
    elif chosen.size:
        up, drop = lift(at[chosen])
        g = gaussian(up)
        twice = g.times(up * -0.25, drop + 4, 4) if order else g.times(1, 1, drop + 1)
        total[chosen] = np.conj(twice - total[chosen])
    return region.limit(total, z, below)


def wofz(z: Array) -> Array:
    w = _over_the_plane(z, functools.partial(_right_half_plane, 0))
    return join(w.real, _odd(w.imag, z.real))


def wofz_derivative(z: Array) -> Array:
    slope = _over_the_plane(z, functools.partial(_right_half_plane, 1))
    return join(_odd(slope.real, z.real, -0.0), slope.imag)


def erfcx(z: Array) -> Array:
    return wofz(times_i(z))


def _erf_tail(region: Region, z: Array) -> Array:
    """exp(-z^2) S, for z folded into the first quadrant."""
    at, drop = lift(region.fold(z))
    total = np.conj(region.sum(swap_parts(at * 2.0**-region.headroom)))
    return gaussian(at).times(total, drop - region.headroom, -region.headroom)


def erf(z: Array) -> Array:
    def outside(region: Region, z: Array) -> Array:
        value = region.limit((not region.on_axis) - _erf_tail(region, z), z, True)
        return join(_odd(value.real, z.real), _odd(value.imag + 0, z.imag))

    return _over_the_plane(z, outside, tables.ERF_TAYLOR, turned=True)


def erfc(z: Array) -> Array:
    def outside(region: Region, z: Array) -> Array:
        value = _erf_tail(region, z)
        if region.on_axis:
            value.real = 1 + flip_sign(value.real, z.real)
        else:
            value.real = np.where(z.real < 0, 2 - value.real, value.real)
        value = region.limit(value, z, True)
        return join(np.where(z.real == 0, 1, value.real), _odd(value.imag, z.imag, -0.0))

    return _over_the_plane(z, outside, turned=True)


def erfi(z: Array) -> Array:
    return swap_parts(erf(swap_parts(z)))


def dawsn(z: Array) -> Array:
    def outside(region: Region, z: Array) -> Array:
        folded, factor = region.fold(z), tables.SQRT_PI / 2
        total = region.sum(folded) * factor
        if not region.on_axis:
            at, drop = lift(folded)
            total += gaussian(at).times(-factor, imag_shift=drop)
        value = region.limit(-times_i(total), z, True)
        return join(_odd(value.real, z.real), _odd(value.imag, z.imag, -0.0))

    return _over_the_plane(z, outside, tables.DAWSN_TAYLOR)
