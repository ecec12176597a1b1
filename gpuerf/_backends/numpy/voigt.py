"""The Voigt profile. kernels/functions/voigt.h has the formulas."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from gpuerf._backends.numpy import tables
from gpuerf._backends.numpy.arithmetic import (
    Array,
    Scaled,
    exact_product,
    gaussian,
    horner,
    join,
    norm,
    odd_factors,
    piecewise,
    wide_product,
)
from gpuerf._backends.numpy.regions import BULK, FAR, STRIP, Region, cases

__all__ = ["voigt_fwhm", "voigt_profile"]


class ScaledLine:
    """|x|, sigma and gamma times 2^power, which brings the largest of them near 1."""

    def __init__(self, x: Array, sigma: Array, gamma: Array) -> None:
        self.power = -np.frexp(np.maximum(np.maximum(abs(x), sigma), gamma))[1]
        self.x, self.sigma, self.gamma = (np.ldexp(abs(a), self.power) for a in (x, sigma, gamma))
        self.inverse_width = tables.SQRT_HALF / self.sigma

    @property
    def z(self) -> Array:
        return join(self.x * self.inverse_width, self.gamma * self.inverse_width)

    def gaussian(self) -> Scaled:
        """exp(-z^2), with the rounding of Re z undone."""
        z = self.z
        exact, exact_low = wide_product(
            (self.x, 0 * self.x), tables.SQRT_HALF, tables.SQRT_HALF_LOW
        )
        rounded, rounded_low = exact_product(z.real, self.sigma)
        change = -2 * z.real * ((exact - rounded) + (exact_low - rounded_low)) / self.sigma
        g = gaussian(z)
        return Scaled(g.mantissa + g.mantissa * change, g.power)


def wing(series: Sequence[float], xx: Array, sigma: Array, gamma: Array) -> Array:
    """The profile over gamma, from a series for w in 1/z, given x^2."""
    inverse = 1 / (xx + gamma * gamma)
    width2 = 2 * (sigma * inverse) ** 2
    factor = odd_factors(series, xx * width2, gamma * gamma * width2)[1]
    result: Array = factor * tables.INV_SQRT_PI * inverse
    return result


def limit(values: Array, x: Array, sigma: Array, gamma: Array, spike: float) -> Array:
    """`spike` is the value where all three arguments are zero."""
    values[..., (x == 0) & (sigma == 0) & (gamma == 0)] = spike
    values[..., np.isinf(x) | np.isinf(sigma) | np.isinf(gamma)] = 0
    values[..., ~((sigma >= 0) & (gamma >= 0)) | np.isnan(x)] = np.nan
    return values


def voigt_profile(x: Array, sigma: Array, gamma: Array) -> Array:
    def formula(region: Region, x: Array, sigma: Array, gamma: Array) -> Any:
        line = ScaledLine(x, sigma, gamma)
        height = line.inverse_width * tables.INV_SQRT_PI
        if region in (STRIP, BULK):
            real = region.sum(line.z).real
            if region is STRIP:
                real = real + line.gaussian().times(1).real
            return np.ldexp(real * height, line.power)
        # The scaled gamma may be subnormal where the result is not, so it is split afresh.
        mantissa, exponent = np.frexp(abs(gamma))
        series = tables.FAR if region is FAR else tables.DISTANT
        factor = wing(series, line.x**2, line.sigma, line.gamma)
        value = np.ldexp(mantissa * factor, 2 * line.power + exponent)
        if (present := region.has_gaussian(line.z)).any():
            value += present * line.gaussian().times(height, line.power).real
        return value

    z = ScaledLine(x, sigma, gamma).z
    values = piecewise(cases(formula, norm(z), z.imag), x, sigma, gamma)
    return limit(values, x, sigma, gamma, spike=np.inf)


def voigt_fwhm(sigma: Array, gamma: Array) -> Any:
    half = abs(sigma * tables.GAUSSIAN_HWHM + gamma)
    share = gamma / half
    t = share / (4 - 3 * share)
    dip = horner(tables.FWHM_TOP, t) / horner(tables.FWHM_BOTTOM, t) * share * (1 - share)
    width = 2 * np.where((half == 0) | np.isinf(half), half, half + dip * half)
    return np.where((sigma < 0) | (gamma < 0), np.nan, width)
