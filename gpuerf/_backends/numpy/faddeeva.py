"""w(z) and the complex error functions. The headers in kernels/functions/ explain them."""

from collections.abc import Callable
from typing import Any

import numpy as np

from gpuerf._backends.numpy import tables
from gpuerf._backends.numpy.arithmetic import (
    Array,
    flip_sign,
    gaussian,
    horner,
    join,
    lift,
    norm,
    odd_series,
    piecewise,
    swap_parts,
)
from gpuerf._backends.numpy.regions import Region, cases

Formula = Callable[..., Array]


def _over_the_plane(
    z: Array, radius: float, in_disc: Formula, outside: Formula, *, turned: bool = False
) -> Array:
    size = norm(z)
    height = abs(z.real if turned else z.imag)
    return piecewise([(size < radius**2, in_disc), *cases(outside, size, height)], z)


def _odd(part: Array, by: Array, zero: Any = 0.0) -> Array:
    """A part that is an odd function of one coordinate, from its value in the first quadrant."""
    return flip_sign(np.where(by == 0, zero, part), by)


def _join_half_planes(region: Region, z: Array, total: Array, term_of: Formula) -> Array:
    folded, below = region.fold(z), z.imag < 0
    chosen = np.flatnonzero(below | region.has_residue(folded))
    if chosen.size:
        folded, mirrored, part = folded.take(chosen), below.take(chosen), total.take(chosen)
        t, one_plus_t = region.residue(folded)
        term = term_of(np.where(mirrored, 1 - t, one_plus_t), *region.lift(folded))
        total[chosen] = np.where(mirrored, np.conj(term - part), term + part)
    return region.limit(total, z, below)


def _wofz_in_disc(z: Array) -> Array:
    return horner(tables.ORIGIN_EVEN, z * z) + 1j * odd_series(tables.ORIGIN_ODD, z)


def wofz(z: Array) -> Array:
    def term(weight: Array, at: Array, drop: Any) -> Array:
        return gaussian(at).times(weight, imag_shift=drop)

    def outside(region: Region, z: Array) -> Array:
        return _join_half_planes(region, z, region.sum(region.fold(z)), term)

    w = _over_the_plane(z, 0.5, lambda z: _wofz_in_disc(join(abs(z.real), z.imag)), outside)
    w.imag = _odd(w.imag, z.real)
    return w


def wofz_derivative(z: Array) -> Array:
    def term(weight: Array, at: Array, drop: Any) -> Array:
        return gaussian(at).times(weight * (at * -0.125), drop + 4, 4)

    def outside(region: Region, z: Array) -> Array:
        slope = _join_half_planes(region, z, region.derivative_sum(region.fold(z)), term)
        return join(_odd(slope.real, z.real, -0.0), slope.imag)

    def in_disc(z: Array) -> Array:
        product = z * _wofz_in_disc(z)
        return join(-2 * product.real, 2 * (tables.INV_SQRT_PI - product.imag))

    return _over_the_plane(z, 0.5, in_disc, outside)


def erfcx(z: Array) -> Array:
    return wofz(join(-z.imag, z.real))


def _erf_terms(region: Region, z: Array) -> tuple[Array, Array, Array]:
    """exp(-z^2) S, T and 1 + T, for z folded into the first quadrant."""
    folded = region.fold(z)
    at, drop = lift(folded)
    t, one_plus_t = region.residue(swap_parts(folded))
    tail = gaussian(at).times(np.conj(region.sum(swap_parts(at))), drop)
    return tail, np.conj(t), np.conj(one_plus_t)


def erf(z: Array) -> Array:
    def outside(region: Region, z: Array) -> Array:
        tail, t, _ = _erf_terms(region, z)
        value = region.limit(-(tail + t), z, True)
        return join(_odd(value.real, z.real), _odd(value.imag + 0, z.imag))

    return _over_the_plane(z, 1, lambda z: odd_series(tables.ERF_TAYLOR, z), outside, turned=True)


def erfc(z: Array) -> Array:
    def outside(region: Region, z: Array) -> Array:
        tail, _, one_plus_t = _erf_terms(region, z)
        value = tail + one_plus_t
        value.real = np.where(z.real < 0, 2 - value.real, value.real)
        value = region.limit(value, z, True)
        return join(np.where(z.real == 0, 1, value.real), _odd(value.imag, z.imag, -0.0))

    def in_disc(z: Array) -> Array:
        value = odd_series(tables.ERF_TAYLOR, z)
        return join(1 - value.real, -value.imag)

    return _over_the_plane(z, 0.5, in_disc, outside, turned=True)


def erfi(z: Array) -> Array:
    return swap_parts(erf(swap_parts(z)))


def dawsn(z: Array) -> Array:
    def outside(region: Region, z: Array) -> Array:
        folded, factor = region.fold(z), tables.SQRT_PI / 2
        at, drop = region.lift(folded)
        term = gaussian(at).times(region.residue(folded)[0] * factor, imag_shift=drop)
        total = region.sum(folded) * factor + term
        value = region.limit(join(total.imag, -total.real), z, True)
        return join(_odd(value.real, z.real), _odd(value.imag, z.imag, -0.0))

    def from_crest(z: Array) -> Array:
        return join(abs(z.real) - tables.DAWSN_CREST, abs(z.imag))

    def on_crest(z: Array) -> Array:
        s = from_crest(z)
        value = horner(tables.DAWSN_CREST_TAYLOR, s)
        zero = np.copysign(0.0, -s.real)
        return join(flip_sign(value.real, z.real), _odd(value.imag, z.imag, zero))

    def elsewhere(z: Array) -> Array:
        return _over_the_plane(z, 1, lambda z: odd_series(tables.DAWSN_TAYLOR, z), outside)

    return piecewise([(norm(from_crest(z)) < 0.5, on_crest), (True, elsewhere)], z)
