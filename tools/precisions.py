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
    far_radius: float
    distant_radius: float
    stokes_height: float
    fresnel_margin: float
    # The paper's sum and the trapezoid rule.
    sigma: float
    tau: float
    bulk_terms: int
    step: float
    nodes: int
    # How many coefficients each series or fit has.
    far_terms: int
    distant_terms: int
    taylor_terms: int
    origin_terms: int
    crest_terms: int
    exp_terms: int
    sin_terms: int
    erf_terms: int
    erf_tail_terms: int
    erfcx_terms: int
    dawsn_terms: int
    fresnel_taylor_terms: int
    fresnel_terms: int


DOUBLE = Precision(
    "double", np.float64,
    bulk_height=2, far_radius=8, distant_radius=48, stokes_height=1e-8, fresnel_margin=0.04,
    sigma=0.75, tau=7.875, bulk_terms=16, step=0.5, nodes=14,
    far_terms=19, distant_terms=6, taylor_terms=19, origin_terms=14, crest_terms=31,
    exp_terms=10, sin_terms=7, erf_terms=12, erf_tail_terms=7, erfcx_terms=10, dawsn_terms=18,
    fresnel_taylor_terms=11, fresnel_terms=12,
)  # fmt: skip
SINGLE = Precision(
    "float", np.float32,
    bulk_height=1, far_radius=5, distant_radius=18, stokes_height=0.03, fresnel_margin=0.5,
    sigma=1, tau=5.5, bulk_terms=8, step=0.6875, nodes=7,
    far_terms=11, distant_terms=4, taylor_terms=11, origin_terms=8, crest_terms=18,
    exp_terms=5, sin_terms=4, erf_terms=7, erf_tail_terms=3, erfcx_terms=5, dawsn_terms=9,
    fresnel_taylor_terms=7, fresnel_terms=6,
)  # fmt: skip
