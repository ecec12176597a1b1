"""The tables of the logarithm, of the inverse error functions, and of the Voigt profile's width."""

from collections.abc import Iterator

import fitting
import numpy as np
from mpmath import mp, mpf
from precisions import Entry, Precision


def logarithm(p: Precision) -> Iterator[Entry]:
    def atanh(s: mpf) -> mpf:
        return 2 * (mp.atanh(mp.sqrt(s)) / mp.sqrt(s) - 1) / s

    def atan(s: mpf) -> mpf:
        return (mp.atan(mp.sqrt(s)) / mp.sqrt(s) - 1) / s

    yield (
        "atanh",
        "2 atanh s = 2s + s^3 P(s^2)",
        fitting.polynomial(atanh, 0, 0.0295, p.atanh_terms),
    )
    yield "atan", "atan t = t + t^3 P(t^2)", fitting.polynomial(atan, 0, 0.1716, p.atan_terms)


def error_functions(p: Precision) -> Iterator[Entry]:
    seam = mpf(0.75)

    def middle(r: mpf) -> mpf:
        x = mp.sqrt(seam**2 - r)
        return (mp.erfinv(x) / x - mp.sqrt(mp.pi) / 2) / x**2

    def tail(s: mpf) -> mpf:
        t = s + 1
        return mp.findroot(lambda y: mp.log(mp.erfc(y)) + t * t, t) - t

    n = p.erfinv_terms
    points = fitting.chebyshev_points(0, seam**2, 8 * n)
    top, bottom = fitting.rational(middle, points, (n, n), middle(mpf(0)))
    yield "erfinv_seam", "past this |x|, erfinv takes the tail's formula", seam
    yield "erfinv_top", "erfinv x = x (sqrt(pi)/2 + x^2 P(r)/Q(r)), r = seam^2 - x^2: P", top
    yield "erfinv_bottom", "Q", bottom

    n, end = p.erfcinv_terms, mp.sqrt(-mp.log(float(np.finfo(p.dtype).smallest_subnormal)))
    points = [mp.expm1(u) for u in fitting.chebyshev_points(0, mp.log(end), 8 * n)]
    top, bottom = fitting.rational(tail, points, (n, n), tail(mpf(0)), lambda s: s + 1 + tail(s))
    yield "erfcinv_top", "erfcinv exp(-t^2) = t + P(t - 1)/Q(t - 1): P", top
    yield "erfcinv_bottom", "Q", bottom


def voigt_width(p: Precision) -> Iterator[Entry]:
    def dip(t: mpf) -> mpf:
        share = 4 * t / (1 + 3 * t)
        scale = mp.sqrt(mp.ln2) / (1 - share)

        def profile(x: mpf) -> mpf:
            u = mp.mpc(share, -x) * scale
            return (mp.exp(u * u) * mp.erfc(u)).real

        peak = profile(mpf(0))
        half_width = mp.findroot(lambda x: profile(x) / peak - 0.5, (0.85, 0.9))
        return (half_width - 1) / (share * (1 - share))

    n = p.fwhm_terms
    points = fitting.chebyshev_points(0, 1, 6 * n)
    top, bottom = fitting.rational(dip, points, (n, n), dip(mpf(10) ** -40))
    yield "gaussian_hwhm", "a Gaussian's half width over sigma", mp.sqrt(2 * mp.ln2)
    yield "fwhm_top", "width/sum = 1 + r (1 - r) P(t)/Q(t), t = r/(4 - 3r): P", top
    yield "fwhm_bottom", "Q", bottom
