"""Arrays that carry a tangent, as in kernels/lanes/dual.h. The functions take plain ones too."""

from typing import Any

import numpy as np


class Dual:
    __array_ufunc__ = None  # NumPy's operators then defer to ours.

    def __init__(self, primal: Any, tangent: Any) -> None:
        self.primal, self.tangent = primal, tangent

    def __add__(self, other: Any) -> "Dual":
        primal, tangent = split(other)
        return Dual(self.primal + primal, self.tangent + tangent)

    def __mul__(self, other: Any) -> "Dual":
        if not isinstance(other, Dual):
            return Dual(self.primal * other, self.tangent * other)
        tangent = self.primal * other.tangent + self.tangent * other.primal
        return Dual(self.primal * other.primal, tangent)

    def __truediv__(self, other: Any) -> "Dual":
        primal, tangent = split(other)
        quotient = self.primal / primal
        return Dual(quotient, (self.tangent - quotient * tangent) / primal)

    def __rtruediv__(self, other: Any) -> "Dual":
        return Dual(other, 0.0) / self

    def __getitem__(self, index: Any) -> "Dual":
        return Dual(self.primal[index], np.broadcast_to(self.tangent, self.primal.shape)[index])

    def __neg__(self) -> "Dual":
        return Dual(-self.primal, -self.tangent)

    def __sub__(self, other: Any) -> Any:
        return self + -other

    def __rsub__(self, other: Any) -> Any:
        return -self + other

    __radd__, __rmul__ = __add__, __mul__

    @property
    def real(self) -> "Dual":
        return Dual(self.primal.real, self.tangent.real)

    @property
    def imag(self) -> "Dual":
        return Dual(self.primal.imag, self.tangent.imag)


def split(a: Any) -> tuple[Any, Any]:
    return (a.primal, a.tangent) if isinstance(a, Dual) else (a, 0.0)


def value(a: Any) -> Any:
    return value(a.primal) if isinstance(a, Dual) else a


def where(condition: Any, a: Any, b: Any) -> Any:
    if not isinstance(a, Dual) and not isinstance(b, Dual):
        return np.where(condition, a, b)
    return Dual(*(where(condition, p, q) for p, q in zip(split(a), split(b), strict=True)))


def exp(a: Any) -> Any:
    return Dual(e := exp(a.primal), e * a.tangent) if isinstance(a, Dual) else np.exp(a)


def expm1(a: Any) -> Any:
    return Dual(expm1(a.primal), exp(a.primal) * a.tangent) if isinstance(a, Dual) else np.expm1(a)


def sqrt(a: Any) -> Any:
    return Dual(r := sqrt(a.primal), a.tangent / (2 * r)) if isinstance(a, Dual) else np.sqrt(a)


def log(a: Any) -> Any:
    return Dual(log(a.primal), a.tangent / a.primal) if isinstance(a, Dual) else np.log(a)
