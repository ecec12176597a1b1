"""The derivatives of the Voigt profile. kernels/functions/voigt_derivatives.h explains them."""

from functools import partial
from typing import Any

import numpy as np

from gpuerf._backends.numpy import jets, tables
from gpuerf._backends.numpy.arithmetic import Array, flip_sign, inverse_image, join, norm, piecewise
from gpuerf._backends.numpy.regions import BULK, DISTANT, FAR, STRIP, Region
from gpuerf._backends.numpy.voigt import ScaledLine, limit

__all__ = ["voigt_gradient", "voigt_term"]


def _lifted(value: Array, power: Array) -> tuple[Array, Array]:
    """The scaled value, or a stand-in that is 2^-drop times larger if that would be tiny."""
    mantissa, exponent = np.frexp(abs(value))
    target = np.maximum(exponent + power, int(tables.LINEAR_BELOW))
    return np.ldexp(mantissa, target), exponent + power - target


def _term(n: int, m: int, region: Region, x: Array, sigma: Array, gamma: Array) -> Any:
    line = ScaledLine(x, sigma, gamma)
    (line.x, x_drop), (line.gamma, gamma_drop) = _lifted(x, line.power), _lifted(gamma, line.power)
    mantissa, exponent = np.frexp(abs(sigma))
    factor = tables.INV_SQRT_PI * mantissa**m
    in_core = factor * line.inverse_width ** (n + 1)
    if region in (BULK, STRIP):
        total = (jets.in_bulk if region is BULK else jets.in_strip)(line.z, n) * in_core
    else:
        v = np.conj(inverse_image(join(line.x, line.gamma)))
        total = jets.by_series(v, line.sigma * (2 * tables.SQRT_HALF), n) * factor

    odd, power = n % 2 == 1, exponent * m + line.power * (n + 1)
    real_shift, imag_shift = power + odd * x_drop, power + (not odd) * x_drop
    real, imag = np.ldexp(total.real, real_shift + gamma_drop), np.ldexp(total.imag, imag_shift)
    if (present := region.has_gaussian(line.z)).any():
        factor = jets.hermite(line.z, n) * in_core * present
        bell = line.gaussian().times(factor, real_shift, imag_shift + gamma_drop)
        # Of two terms that both overflow, the Gaussian is taken for the larger.
        real = np.where(np.isinf(bell.real), bell.real, real + bell.real)
        imag = np.where(np.isinf(imag), imag, imag + bell.imag)
    return (flip_sign(real, x), imag) if odd else (real, flip_sign(imag, x))


def voigt_term(x: Array, sigma: Array, gamma: Array, n: float, m: float) -> tuple[Any, ...]:
    """Both parts of sigma^m G_n."""
    z = ScaledLine(x, sigma, gamma).z
    near = norm(z) < tables.SERIES_RADIUS**2
    holds = {
        BULK: near & (z.imag >= tables.BULK_HEIGHT),
        STRIP: near,
        FAR: norm(z) < tables.DISTANT_RADIUS**2,
        DISTANT: True,
    }
    cases = [(inside, partial(_term, int(n), int(m), region)) for region, inside in holds.items()]
    values = piecewise(cases, x, sigma, gamma, shape=[2])
    return tuple(limit(values, x, sigma, gamma, spike=np.nan))


def voigt_gradient(x: Array, sigma: Array, gamma: Array) -> tuple[Array, Array, Array]:
    by_x, minus_by_gamma = voigt_term(x, sigma, gamma, 1, 0)
    return by_x, voigt_term(x, sigma, gamma, 2, 1)[0], -minus_by_gamma
