"""Reduces Abrarov and Quine's equation 9 to the short fractions of kernels/methods/.

With enough terms and digits, equation 9 is a rational function that gives w(z) to 50 places. Each
form below keeps the first levels of w's continued fraction, and fits what is left with a rational
of low degree. The fit is then checked against Arb's own w(z), between the points that it saw.
"""

import functools
import itertools
from collections.abc import Callable, Iterator
from typing import NamedTuple

import fitting
import numpy as np
from flint import acb, arb, ctx
from mpmath import mp, mpf
from precisions import Entry, Precision

_TERMS, _TAU, _SIGMA = 110, 28, 4
_J = acb(0, 1)


@functools.cache
def _coefficients() -> list[tuple[arb, arb, arb]]:
    rows = []
    for n in range(_TERMS + 1):
        t = n * arb.pi() / _TAU
        weight = (_SIGMA**2 - t * t).exp() * (2 if n else 1) / _TAU
        rows.append((t * t, weight * (2 * _SIGMA * t).cos(), weight * t * (2 * _SIGMA * t).sin()))
    return rows


def equation_9(z: acb) -> acb:
    u = _SIGMA - _J * z
    return sum((a * u + b) / (u * u + tt) for tt, a, b in _coefficients()).mid()


def _exact(z: acb) -> acb:
    return (-z * z).exp() * (-_J * z).erfc()


def _dawsn(z: acb, w: acb) -> acb:
    return (w - (-z * z).exp()) * arb.pi().sqrt() / (2 * _J)


class Form(NamedTuple):
    """A formula for w or Dawson's integral and their derivatives, in terms of a remainder."""

    variable: Callable[[acb], acb]
    remainder: Callable[[acb, acb], acb]  # from z and w(z)
    results: Callable[[acb, acb], list[acb]]  # from z and the remainder: orders 0, 1, ...


def _above(levels: int, shift: float) -> Form:
    """sqrt(pi) w = R_0, with R_k = max(k/2, 1 if k is 0)/(u + R_(k+1)). R_levels remains."""
    tops = [arb(k) / 2 if k else arb(1) for k in range(levels)]

    def remainder(z: acb, w: acb) -> acb:
        return functools.reduce(lambda r, top: top / r + _J * z, tops, w * arb.pi().sqrt())

    def results(z: acb, r: acb) -> list[acb]:
        ratios = itertools.accumulate(tops[::-1], lambda r, top: top / (r - _J * z), initial=r)
        return list(itertools.accumulate([*ratios][::-1], lambda f, r: 2 * _J * r * f))

    return Form(lambda z: shift - _J * z, remainder, results)


def _beside(levels: int) -> Form:
    """dawsn z = z/(2z^2 - 1 + T_1), with T_1 = -2/(2z^2 - 5 + T_2). T_levels remains."""

    def remainder(z: acb, w: acb) -> acb:
        first = z / _dawsn(z, w) - 2 * z * z + 1
        return first if levels == 1 else 5 - 2 * z * z - 2 / first

    def results(z: acb, t: acb) -> list[acb]:
        f = [z / (2 * z * z - 1 + (t if levels == 1 else -2 / (2 * z * z - 5 + t)))]
        f.append(1 - 2 * z * f[0])
        for n in range(1, 2 * levels):
            f.append(-2 * (z * f[n] + n * f[n - 1]))
        return f

    return Form(lambda z: z * z, remainder, results)


def _far() -> Form:
    """w - exp(-z^2) = i P(1/z^2)/z."""

    def remainder(z: acb, w: acb) -> acb:
        return z * _dawsn(z, w) * 2 / arb.pi().sqrt()

    return Form(lambda z: 1 / (z * z), remainder, lambda z, p: [p / z])


def _scales(z: acb, order: int, value: acb, in_parts: bool) -> tuple[arb, arb]:
    """What the errors of a result's real and imaginary parts are relative to."""
    size = abs(value)
    if order or not in_parts:
        return size, size
    floor = size * z.imag / (2 + 2 * abs(z))  # for a part that passes through zero
    return abs(value.real).max(floor), abs(value.imag).max(floor)


def _reduce(
    p: Precision, form: Form, edge: list[acb], terms: tuple[int, int], ulps: dict[int, float]
) -> list[list[mpf]]:
    """Fit a form along the edge of its region, so that each order is within its `ulps`."""
    eps, nudge = float(np.finfo(p.dtype).eps), arb(2) ** -150

    def errors(z: acb, remainder: acb, other: acb) -> Iterator[acb]:
        """Of each part of each result, in the real part, with 1 for the most that is allowed."""
        right, got = form.results(z, remainder), form.results(z, other)
        for order, allowed in ulps.items():
            scales = _scales(z, order, right[order], in_parts=max(ulps) < 2)
            for unit, scale in zip((1, -_J), scales, strict=True):
                yield ((got[order] - right[order]) * unit / (scale * allowed * eps)).mid()

    seen = edge[::2]
    values = [form.remainder(z, equation_9(z)).mid() for z in seen]
    gains = [
        [change / nudge for change in errors(z, r, r + nudge)]
        for z, r in zip(seen, values, strict=True)
    ]
    top, bottom = fitting.minimax([form.variable(z).mid() for z in seen], values, gains, terms)

    worst = 0.0
    for z in edge:
        fitted = top(form.variable(z)) / bottom(form.variable(z))
        worst = max(
            worst, *(abs(float(e.real)) for e in errors(z, form.remainder(z, _exact(z)), fitted))
        )
    if not worst <= 1:
        raise ArithmeticError(f"a {p.ctype} fit of {terms} terms is {worst:.2f} times too far off")
    return [[mpf(c.real) for c in polynomial.coeffs()] for polynomial in (top, bottom)]


def _line(height: float, low: float, high: float, count: int = 81) -> list[acb]:
    """Points at one height, closer together at both ends, and where x is small."""
    ends = [mp.asinh(mpf(x) / 4) for x in (low + 1e-3, high)]
    steps = [(1 - mp.cospi(mpf(k) / (count - 1))) / 2 for k in range(count)]
    return [acb(float(4 * mp.sinh(ends[0] + t * (ends[1] - ends[0]))), height) for t in steps]


def _arc(radius: float, low: float, high: float, count: int) -> list[acb]:
    """Points on a circle, between two heights."""
    angles = mp.linspace(mp.asin(mpf(low) / radius), mp.asin(mpf(high) / radius), count)
    return [acb(float(radius * mp.cos(t)), float(radius * mp.sin(t))) for t in angles]


def fractions(p: Precision) -> list[Entry]:
    """Each error is analytic in its region, so it is largest on the edge, where the fits are."""
    y, far, distant, series = p.bulk_height, p.far_radius, p.distant_radius, p.series_radius
    value, derivatives = {0: 0.5, 1: 4}, {0: 1, 1: 1, 2: 4, 3: 40, 4: 200}
    with ctx.workprec(mp.prec):
        fits = {
            ("bulk", "R_3 = P/Q at u + bulk_shift"): (
                _above(3, p.bulk_shift),
                _line(y, 0, distant, 161) + _arc(distant, 2 * y, distant * 0.99, 10),
                (p.bulk_terms, p.bulk_terms + 1),
                value,
            ),
            ("strip", "T_1 = P(z^2)/Q(z^2)"): (
                _beside(1),
                _line(y, 0, far, 121) + _line(y / 100, 0, far, 61),
                (p.strip_terms, p.strip_terms + 1),
                value,
            ),
            ("deep_bulk", "R_4 = P/Q at u + bulk_shift"): (
                _above(4, p.bulk_shift),
                _line(y, 0, series, 121) + _arc(series, 2 * y, series * 0.99, 20),
                (p.deep_bulk_terms, p.deep_bulk_terms + 1),
                derivatives,
            ),
            ("deep_strip", "T_2 = P(z^2)/Q(z^2)"): (
                _beside(2),
                _line(y, 0, series, 121),
                (p.deep_strip_terms, p.deep_strip_terms + 1),
                derivatives,
            ),
        }
        entries: list[Entry] = []
        for (name, meaning), fit in fits.items():
            top, bottom = _reduce(p, *fit)
            entries += [(f"{name}_top", f"{meaning}: P", top), (f"{name}_bottom", "Q", bottom)]
        nearest = (far * far - y * y) ** 0.5 - 1e-3
        edge = _line(y, nearest, distant) + _line(y / 100, far - 1e-3, distant)
        top, _ = _reduce(p, _far(), edge, (p.far_terms, 1), {0: 0.5})
    return [*entries, ("far", "w - exp(-z^2) = i v P(v^2), v = 1/z, beside the axis", top)]
