"""The Hartmann-Tran profile."""

from typing import Any

from gpuerf._arrays.door import call
from gpuerf._functions.declaration import declare, private
from gpuerf._functions.signatures import OfCollidingLine

__all__ = ["hartmann_tran"]

# The parameters are the numbers of the arguments to differentiate by.
_CURVATURE = private(
    "hartmann_tran_curvature",
    real="Partial<Partial<HartmannTran>>",
    inputs=9,
    parameters=(0, 4),
    registers=255,
)
_SLOPE = private(
    "hartmann_tran_slope",
    real="Partial<HartmannTran>",
    inputs=9,
    parameters=(4,),
    registers=255,
    derivative=lambda ops, k, *line: ops(_CURVATURE.at(line[9], k), *line[:9]),
)


def _example(x: Any, y: Any) -> list[Any]:
    return [x, 1.0, abs(y), 0.125, abs(y) / 8, y / 64, 0.25, 0.375, 0.0625]


@declare(
    OfCollidingLine,
    real="HartmannTran",
    inputs=9,
    widths=(1, 2, 4, 6),
    dimensional=7,
    power=-1,
    registers=128,
    example=_example,
    derivative=lambda ops, k, *line: ops(_SLOPE.at(k), *line),
)
def hartmann_tran(
    x: Any,
    sigma: Any,
    gamma: Any,
    out: Any = None,
    *,
    delta: Any = 0,
    gamma2: Any = 0,
    delta2: Any = 0,
    narrowing: Any = 0,
    eta: Any = 0,
    mixing: Any = 0,
    where: Any = True,
    dtype: Any = None,
) -> Any:
    """The Hartmann-Tran profile (Ngo et al. 2013), with first-order line mixing.

    With the defaults it is the Voigt profile. `gamma2` and `delta2` alone give the speed-dependent
    Voigt profile, and `narrowing` alone gives the Rautian.

    Parameters
    ----------
    x : array_like
        The distance from the unshifted centre of the line.
    sigma, gamma : array_like
        As for `voigt_profile`.
    delta : array_like
        The pressure shift.
    gamma2, delta2 : array_like
        The speed dependence of the width and of the shift. `gamma2` is from 0 to ``2*gamma/3``.
        A `delta2` far larger than `gamma`, which no gas has, costs digits.
    narrowing : array_like
        The frequency of velocity-changing collisions, in the unit of the widths. It is from 0 to
        1e15 times ``sigma + gamma``, or 1e6 times in single precision.
    eta : array_like
        The correlation of the two kinds of collision, from 0 to 1.
    mixing : array_like
        Rosenkranz's Y. A positive one raises the side of positive `x`.
    out, where, dtype : optional
        As for a NumPy ufunc.

    Returns
    -------
    scalar or array
        The profile, or NaN for a negative width, or for another argument outside its range.

    Examples
    --------
    >>> gpuerf.hartmann_tran(0, 1, 1, gamma2=[0, 0.1]).round(4)
    array([0.2087, 0.2153])
    """
    arguments = x, sigma, gamma, delta, gamma2, delta2, narrowing, eta, mixing
    return call("hartmann_tran", arguments, out, where, dtype)
