"""The Voigt profile and its gradient. kernels/functions/voigt.h has the formulas."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from gpuerf._backends.numpy import tables
from gpuerf._backends.numpy.arithmetic import (
    Array,
    Scaled,
    exact_product,
    flip_sign,
    gaussian,
    horner,
    join,
    norm,
    odd_factors,
    piecewise,
    wide_product,
)
from gpuerf._backends.numpy.regions import (
    BULK,
    FAR,
    STRIP,
    Bulk,
    Region,
    Strip,
    cases,
    inverse_image,
)


class _Line:
    """|x|, sigma and gamma times 2^power, which brings the largest of them near 1."""

    def __init__(self, x: Array, sigma: Array, gamma: Array) -> None:
        self.power = -np.frexp(np.maximum(np.maximum(abs(x), sigma), gamma))[1]
        self.x, self.sigma, self.gamma = (np.ldexp(abs(a), self.power) for a in (x, sigma, gamma))
        self.inverse_width = tables.SQRT_HALF / self.sigma
        self.z = join(self.x * self.inverse_width, self.gamma * self.inverse_width)

    def gaussian_term(self, region: Region) -> Scaled:
        """exp(-z^2) (1 + T), with the rounding of Re z undone."""
        exact, exact_low = wide_product(
            (self.x, 0 * self.x), tables.SQRT_HALF, tables.SQRT_HALF_LOW
        )
        rounded, rounded_low = exact_product(self.z.real, self.sigma)
        residual = (exact - rounded) + (exact_low - rounded_low)
        g = gaussian(self.z)
        change = -2 * self.z.real * residual / self.sigma
        return Scaled((g.mantissa + g.mantissa * change) * region.residue(self.z)[1], g.power)


def wing(series: Sequence[float], xx: Array, sigma: Array, gamma: Array) -> Array:
    """The profile from the asymptotic series, given x^2."""
    inverse = 1 / (xx + gamma * gamma)
    width2 = 2 * (sigma * inverse) ** 2
    factor = odd_factors(series, xx * width2, gamma * gamma * width2)[1]
    result: Array = gamma * (factor * tables.INV_SQRT_PI * inverse)
    return result


def _over_the_line(
    formula: Callable[..., Any], x: Array, sigma: Array, gamma: Array, *, spike: float, shape: Any
) -> Array:
    def scaled(region: Region, *arguments: Array) -> Any:
        return formula(region, _Line(*arguments))

    z = _Line(x, sigma, gamma).z
    values = piecewise(cases(scaled, norm(z), z.imag), x, sigma, gamma, shape=shape)
    values[..., (x == 0) & (sigma == 0) & (gamma == 0)] = spike
    values[..., np.isinf(x) | np.isinf(sigma) | np.isinf(gamma)] = 0
    values[..., ~((sigma >= 0) & (gamma >= 0)) | np.isnan(x)] = np.nan
    return values


def voigt_profile(x: Array, sigma: Array, gamma: Array) -> Array:
    def formula(region: Region, line: _Line) -> Any:
        height = line.inverse_width * tables.INV_SQRT_PI
        if region in (STRIP, BULK):
            real = region.sum(line.z).real
            if region is STRIP:
                real = real + line.gaussian_term(region).times(1).real
            return np.ldexp(real * height, line.power)
        series = tables.FAR if region is FAR else tables.DISTANT
        value = np.ldexp(wing(series, line.x**2, line.sigma, line.gamma), line.power)
        if region.has_residue(line.z).any():
            value += line.gaussian_term(region).times(height, line.power).real
        return value

    return _over_the_line(formula, x, sigma, gamma, spike=np.inf, shape=())


def _near_partials(line: _Line, first: Array, second: Array) -> Array:
    """From the first and second derivatives of w."""
    height = line.inverse_width**2 * tables.INV_SQRT_PI
    partials: Array = np.array([first.real, second.real * tables.SQRT_HALF, -first.imag]) * height
    return partials


def _gaussian_partials(line: _Line, g: Array) -> Array:
    return _near_partials(line, -2 * line.z * g, (4 * line.z**2 - 2) * g)


def _wing_partials(line: _Line) -> Array:
    v = np.conj(inverse_image(join(line.x, line.gamma)))
    s, scale = 2 * (v * line.sigma) ** 2, v * v * tables.INV_SQRT_PI
    first = scale * horner(tables.FAR_DERIVATIVE, s)
    second = scale * v * horner(tables.FAR_SECOND_DERIVATIVE, s)
    return np.array([first.imag, -line.sigma * second.imag, first.real])


def voigt_gradient(x: Array, sigma: Array, gamma: Array) -> tuple[Array, Array, Array]:
    def formula(region: Region, line: _Line) -> Any:
        z, power = line.z, 2 * line.power
        if isinstance(region, Strip | Bulk):
            near = _near_partials(line, region.derivative_sum(z), region.second_derivative_sum(z))
            if region is STRIP:
                near += _gaussian_partials(line, line.gaussian_term(region).times(1))
            return np.ldexp(near, power)
        partials = np.ldexp(_wing_partials(line), power)
        if region.has_residue(z).any():
            g = line.gaussian_term(region)
            partials[:2] += np.ldexp(_gaussian_partials(line, g.mantissa)[:2], power + g.power)
        return partials

    by_x, by_sigma, by_gamma = _over_the_line(formula, x, sigma, gamma, spike=np.nan, shape=[3])
    return flip_sign(by_x, x), by_sigma, by_gamma
