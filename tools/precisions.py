"""The choices that the generators make for each precision."""

from dataclasses import dataclass

import numpy as np
from mpmath import mpf

Entry = tuple[str, str, mpf | list[mpf]]  # a table's name, meaning and value


@dataclass(frozen=True)
class Precision:
    """The choices that set one precision's truncation errors just under its rounding errors."""

    ctype: str
    dtype: type[np.floating]
    # The regions of w(z).
    bulk_height: float
    bulk_shift: float
    far_radius: float
    series_radius: float
    distant_radius: float
    stokes_height: float
    fresnel_margin: float
    # How many coefficients each series or fit has.
    bulk_terms: int
    strip_terms: int
    deep_bulk_terms: int
    deep_strip_terms: int
    far_terms: int
    asymptotic_terms: int
    distant_terms: int
    taylor_terms: int
    exp_terms: int
    sin_terms: int
    ripple_terms: int
    erf_terms: int
    erf_tail_terms: int
    erfcx_terms: int
    dawsn_terms: int
    fresnel_taylor_terms: int
    fresnel_terms: int
    atanh_terms: int
    atan_terms: int
    erfinv_terms: int
    erfcinv_terms: int
    fwhm_terms: int
    # The quadratures of the Hartmann-Tran profile.
    speed_step: float
    speed_terms: int
    speed_radius: float
    hermite_pairs: int
    remainder_terms: int


DOUBLE = Precision(
    "double", np.float64,
    bulk_height=0.25, bulk_shift=0.75, far_radius=8, series_radius=8, distant_radius=48,
    stokes_height=1e-8, fresnel_margin=0.04,
    bulk_terms=16, strip_terms=17, deep_bulk_terms=16, deep_strip_terms=18, far_terms=10,
    asymptotic_terms=21, distant_terms=6, taylor_terms=19, exp_terms=10, sin_terms=7,
    ripple_terms=9, erf_terms=12, erf_tail_terms=7, erfcx_terms=10, dawsn_terms=18,
    fresnel_taylor_terms=11, fresnel_terms=12,
    atanh_terms=7, atan_terms=11, erfinv_terms=7, erfcinv_terms=14, fwhm_terms=15,
    speed_step=0.5, speed_terms=13, speed_radius=10, hermite_pairs=5, remainder_terms=13,
)  # fmt: skip
SINGLE = Precision(
    "float", np.float32,
    bulk_height=0.25, bulk_shift=1, far_radius=5, series_radius=6, distant_radius=18,
    stokes_height=0.03, fresnel_margin=0.5,
    bulk_terms=7, strip_terms=8, deep_bulk_terms=7, deep_strip_terms=9, far_terms=6,
    asymptotic_terms=10, distant_terms=4, taylor_terms=11, exp_terms=5, sin_terms=4,
    ripple_terms=5, erf_terms=7, erf_tail_terms=3, erfcx_terms=5, dawsn_terms=9,
    fresnel_taylor_terms=7, fresnel_terms=6,
    atanh_terms=3, atan_terms=5, erfinv_terms=4, erfcinv_terms=5, fwhm_terms=6,
    speed_step=0.625, speed_terms=8, speed_radius=8, hermite_pairs=3, remainder_terms=6,
)  # fmt: skip
