"""The public elementwise functions: signatures and docstrings."""

from typing import Any

from gpuerf._arrays.door import call


def wofz(z: Any, out: Any = None, *, where: Any = True, dtype: Any = None) -> Any:
    """Faddeeva's function, ``w(z) = exp(-z**2) * erfc(-1j*z)``.

    Parameters
    ----------
    z : array_like
        Real or complex points.
    out, where, dtype : optional
        As for a NumPy ufunc.

    Returns
    -------
    scalar or array
        Complex, in the precision of `z`.

    Examples
    --------
    >>> print(f"{gpuerf.wofz(1 + 1j):.12f}")
    0.304744205257+0.208218938203j
    """
    return call("wofz", (z,), out, where, dtype)


def wofz_derivative(z: Any, out: Any = None, *, where: Any = True, dtype: Any = None) -> Any:
    """The derivative of `wofz`.

    It equals ``2j/sqrt(pi) - 2*z*wofz(z)``, but keeps the digits that this loses at large `z`.

    Parameters
    ----------
    z : array_like
        Real or complex points.
    out, where, dtype : optional
        As for a NumPy ufunc.

    Returns
    -------
    scalar or array
        Complex, in the precision of `z`.

    Examples
    --------
    >>> print(f"{gpuerf.wofz_derivative(1e8).imag:.12e}")
    -5.641895835478e-17
    """
    return call("wofz_derivative", (z,), out, where, dtype)


def erf(z: Any, out: Any = None, *, where: Any = True, dtype: Any = None) -> Any:
    """The error function, ``2/sqrt(pi)`` times the integral of ``exp(-t**2)`` from 0 to `z`.

    Parameters
    ----------
    z : array_like
        Real or complex points.
    out, where, dtype : optional
        As for a NumPy ufunc.

    Returns
    -------
    scalar or array
        Real for real `z`, and complex for complex `z`.

    Examples
    --------
    >>> gpuerf.erf([0.5, 1.0])
    array([0.52049988, 0.84270079])
    """
    return call("erf", (z,), out, where, dtype)


def erfc(z: Any, out: Any = None, *, where: Any = True, dtype: Any = None) -> Any:
    """The complementary error function, ``1 - erf(z)``.

    Parameters
    ----------
    z : array_like
        Real or complex points.
    out, where, dtype : optional
        As for a NumPy ufunc.

    Returns
    -------
    scalar or array
        Real for real `z`, and complex for complex `z`.

    Examples
    --------
    >>> print(f"{gpuerf.erfc(10):.12e}")
    2.088487583763e-45
    """
    return call("erfc", (z,), out, where, dtype)


def erfcx(z: Any, out: Any = None, *, where: Any = True, dtype: Any = None) -> Any:
    """The scaled complementary error function, ``exp(z**2) * erfc(z)``.

    Parameters
    ----------
    z : array_like
        Real or complex points.
    out, where, dtype : optional
        As for a NumPy ufunc.

    Returns
    -------
    scalar or array
        Real for real `z`, and complex for complex `z`.

    Examples
    --------
    >>> print(f"{gpuerf.erfcx(100):.12f}")
    0.005641613783
    """
    return call("erfcx", (z,), out, where, dtype)


def erfi(z: Any, out: Any = None, *, where: Any = True, dtype: Any = None) -> Any:
    """The imaginary error function, ``-1j * erf(1j*z)``.

    Parameters
    ----------
    z : array_like
        Real or complex points.
    out, where, dtype : optional
        As for a NumPy ufunc.

    Returns
    -------
    scalar or array
        Real for real `z`, and complex for complex `z`.

    Examples
    --------
    >>> print(f"{gpuerf.erfi(26.65):.1e}")
    5.9e+306
    """
    return call("erfi", (z,), out, where, dtype)


def dawsn(z: Any, out: Any = None, *, where: Any = True, dtype: Any = None) -> Any:
    """Dawson's integral, ``exp(-z**2)`` times the integral of ``exp(t**2)`` from 0 to `z`.

    Parameters
    ----------
    z : array_like
        Real or complex points.
    out, where, dtype : optional
        As for a NumPy ufunc.

    Returns
    -------
    scalar or array
        Real for real `z`, and complex for complex `z`.

    Examples
    --------
    >>> print(f"{gpuerf.dawsn(1):.12f}")
    0.538079506913
    """
    return call("dawsn", (z,), out, where, dtype)


def fresnel(z: Any, *outs: Any, out: Any = None, where: Any = True, dtype: Any = None) -> Any:
    """The Fresnel integrals, of ``sin(pi * t**2 / 2)`` and ``cos(pi * t**2 / 2)`` from 0 to `z`.

    Parameters
    ----------
    z : array_like
        Real or complex points.
    out, where, dtype : optional
        As for a NumPy ufunc. The two outputs are a tuple, or are given by position.

    Returns
    -------
    S, C : scalar or array
        Real for real `z`, and complex for complex `z`.

    Examples
    --------
    >>> s, c = gpuerf.fresnel(1)
    >>> print(f"{s:.12f} {c:.12f}")
    0.438259147390 0.779893400377
    """
    return call("fresnel", (z,), _by_position(outs, out, 2), where, dtype)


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
    return call("voigt_gradient", (x, sigma, gamma), _by_position(outs, out, 3), where, dtype)


def _by_position(outs: tuple[Any, ...], out: Any, count: int) -> Any:
    if not outs:
        return out
    if out is not None:
        raise TypeError("give the outputs by position or as out, not both")
    if len(outs) == 1 and isinstance(outs[0], tuple):
        return outs[0]
    return outs + (None,) * (count - len(outs))
