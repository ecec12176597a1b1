"""The Voigt profile and its gradient."""

from typing import Any

from gpuerf._arrays.door import call
from gpuerf._functions.declaration import Ops, by_position, declare, private
from gpuerf._functions.signatures import OfLine, OfWidths, ThreeOfLine

__all__ = ["voigt_fwhm", "voigt_gradient", "voigt_profile"]


_LINE: dict[str, Any] = {"inputs": 3, "widths": (1, 2), "dimensional": 3}


def _example(x: Any, y: Any) -> list[Any]:
    return [x, 1.0, abs(y)]


def _term_slope(ops: Ops, k: int, x: Any, sigma: Any, gamma: Any, n: float, m: float) -> Any:
    """The profile is Re G(x + i gamma), with dG/dsigma = sigma G''. A term is sigma^m G_n."""
    if k != 1:
        real, imag = ops(_TERM.at(n + 1, m), x, sigma, gamma)
        return (real, imag) if k == 0 else (-imag, real)
    higher = ops(_TERM.at(n + 2, m + 1), x, sigma, gamma)
    if not m:
        return higher
    lower = ops(_TERM.at(n, m - 1), x, sigma, gamma)
    return higher[0] + m * lower[0], higher[1] + m * lower[1]


def _hessian(ops: Ops, k: int, x: Any, sigma: Any, gamma: Any) -> Any:
    real, imag = _term_slope(ops, k, x, sigma, gamma, 1, 0)
    return real, _term_slope(ops, k, x, sigma, gamma, 2, 1)[0], -imag


_TERM = private(
    "voigt_term",
    real="VoigtTerm",
    inputs=3,
    outputs=2,
    parameters=(2, 0),
    registers=96,
    derivative=_term_slope,
)


@declare(
    OfLine,
    real="VoigtProfile",
    **_LINE,
    power=-1,
    example=_example,
    derivative=lambda ops, k, *line: ops("voigt_gradient", *line)[k],
)
def voigt_profile(
    x: Any, sigma: Any, gamma: Any, out: Any = None, *, where: Any = True, dtype: Any = None
) -> Any:
    """The Voigt profile: a Gaussian convolved with a Lorentzian, with unit area.

    Parameters
    ----------
    x : array_like
        The distance from the centre of the line.
    sigma : array_like
        The Gaussian's standard deviation. Zero gives the Lorentzian.
    gamma : array_like
        The Lorentzian's half width at half maximum. Zero gives the Gaussian.
    out, where, dtype : optional
        As for a NumPy ufunc.

    Returns
    -------
    scalar or array
        The profile, or NaN where a width is negative.

    Examples
    --------
    >>> gpuerf.voigt_profile(0, [1, 0], [0, 1])
    array([0.39894228, 0.31830989])
    """
    return call("voigt_profile", (x, sigma, gamma), out, where, dtype)


@declare(
    ThreeOfLine,
    real="VoigtGradient",
    **_LINE,
    outputs=3,
    power=-2,
    registers=104,
    example=_example,
    derivative=_hessian,
)
def voigt_gradient(
    x: Any,
    sigma: Any,
    gamma: Any,
    *outs: Any,
    out: Any = None,
    where: Any = True,
    dtype: Any = None,
) -> Any:
    """The three partial derivatives of `voigt_profile`.

    Parameters
    ----------
    x, sigma, gamma : array_like
        As for `voigt_profile`.
    out, where, dtype : optional
        As for a NumPy ufunc. The three outputs are a tuple, or are given by position.

    Returns
    -------
    by_x, by_sigma, by_gamma : scalar or array
        NaN where a width is negative, and where all three arguments are zero.

    Examples
    --------
    >>> by_x, by_sigma, by_gamma = gpuerf.voigt_gradient(1, 1, 0)
    >>> print(f"{by_x:.12f}")
    -0.241970724519
    """
    return call("voigt_gradient", (x, sigma, gamma), by_position(outs, out, 3), where, dtype)


def _width_slope(ops: Ops, k: int, sigma: Any, gamma: Any) -> Any:
    """The profile at the half width stays half of its peak. The scale of the line drops out."""
    sigma, gamma = sigma / (sigma + gamma), gamma / (sigma + gamma)
    edge = ops("voigt_gradient", ops("voigt_fwhm", sigma, gamma) / 2, sigma, gamma)
    peak = ops("voigt_gradient", 0 * sigma, sigma, gamma)
    return (peak[k + 1] - 2 * edge[k + 1]) / edge[0]


@declare(
    OfWidths,
    real="VoigtFwhm",
    inputs=2,
    widths=(0, 1),
    dimensional=2,
    power=1,
    example=lambda x, y: [abs(x), abs(y)],
    derivative=_width_slope,
)
def voigt_fwhm(
    sigma: Any, gamma: Any, out: Any = None, *, where: Any = True, dtype: Any = None
) -> Any:
    """The full width at half maximum of `voigt_profile`.

    Parameters
    ----------
    sigma, gamma : array_like
        As for `voigt_profile`.
    out, where, dtype : optional
        As for a NumPy ufunc.

    Returns
    -------
    scalar or array
        The width, or NaN where an argument is negative.

    Examples
    --------
    >>> gpuerf.voigt_fwhm([1, 0, 1], [0, 1, 1])
    array([2.35482005, 2.        , 3.60113568])
    """
    return call("voigt_fwhm", (sigma, gamma), out, where, dtype)
