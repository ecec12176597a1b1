"""The normal distribution function and its logarithm."""

import math
from typing import Any

from gpuerf._arrays.door import PLAIN, call, quickly
from gpuerf._functions.declaration import Ops, declare
from gpuerf._functions.erf import GAUSSIAN
from gpuerf._functions.signatures import OfX

__all__ = ["log_ndtr", "ndtr"]


def _density(ops: Ops, _: int, x: Any) -> Any:
    return ops(GAUSSIAN.at(0, 0.5), x) * (1 / math.sqrt(2 * math.pi))


def _hazard(ops: Ops, _: int, x: Any) -> Any:
    """The density over ndtr. Each form gets a harmless argument where the other is used."""
    real, imag = ops.parts(x)
    left, right = real < 0, real >= abs(imag)
    tail, body = ops.where(right, 0, ops.where(left, -x, x)), ops.where(right, x, 0)
    scaled = ops("erfcx", tail * math.sqrt(0.5))
    if ops.is_complex(x):  # Beside the imaginary axis, erfcx(-u) = 2 exp(u^2) - erfcx(u).
        growth = ops(GAUSSIAN.at(0, -0.5), ops.where(left, 0, tail))
        scaled = ops.where(left, scaled, 2 * growth - scaled)
    quotient = _density(ops, 0, body) / ops("ndtr", body)
    return ops.where(right, quotient, math.sqrt(2 / math.pi) / scaled)


@declare(OfX, real="RealNdtr", complex="Ndtr", derivative=_density)
def ndtr(x: Any, out: Any = None, *, where: Any = True, dtype: Any = None) -> Any:
    """The standard normal distribution function, ``erfc(-x/sqrt(2))/2``.

    Parameters
    ----------
    x : array_like
        Real or complex points.
    out, where, dtype : optional
        As for a NumPy ufunc.

    Returns
    -------
    scalar or array
        Real for real `x`, and complex for complex `x`.

    Examples
    --------
    >>> print(f"{gpuerf.ndtr(-10):.12e}")
    7.619853024161e-24
    """
    return (quickly if type(x) in PLAIN else call)("ndtr", (x,), out, where, dtype)


@declare(OfX, real="RealLogNdtr", complex="LogNdtr", derivative=_hazard)
def log_ndtr(x: Any, out: Any = None, *, where: Any = True, dtype: Any = None) -> Any:
    """The logarithm of `ndtr`, with all its digits in both tails.

    Parameters
    ----------
    x : array_like
        Real or complex points.
    out, where, dtype : optional
        As for a NumPy ufunc.

    Returns
    -------
    scalar or array
        Real for real `x`, and the principal value for complex `x`.

    Examples
    --------
    >>> print(f"{gpuerf.log_ndtr(-100):.12e}")
    -5.005524208694e+03
    """
    return (quickly if type(x) in PLAIN else call)("log_ndtr", (x,), out, where, dtype)
