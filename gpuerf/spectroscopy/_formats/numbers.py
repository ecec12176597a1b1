"""Parses a fixed-width field of Fortran numbers in many records at once."""

import functools
import re
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
_WIDEST = 280  # exponent in the table of powers
_EXACT = 22  # 10^22 is the last power of ten that a double holds


def parse(field: Array) -> Array:
    """The value of each number, or NaN. Row k of `field` holds everybody's k-th byte.

    The exponent may follow E, e, D or d, or only its sign, as in 2.700-164.
    """
    size = field.shape[1]
    bad, started, ended, has_digit, has_point, negative = np.zeros((6, size), bool)
    in_exponent, after_letter, has_exponent, exponent_negative = np.zeros((4, size), bool)
    mantissa, exponent, decimals = _Digits(size), _Digits(size), np.zeros(size, np.uint8)
    for byte in field:
        value = byte - np.uint8(ord("0"))
        digit = value < 10
        bad |= ended & (byte != ord(" "))
        if digit.all():  # as most columns are
            started[:], after_letter = True, ~digit
        else:
            blank, point, minus, plus = (byte == code for code in b" .-+")
            sign, letter = minus | plus, (byte | 0x21) == ord("e")
            may_scale, late_sign = has_digit & ~in_exponent, sign & started
            bad |= ~(digit | blank | point | sign | letter) | (point & (has_point | in_exponent))
            bad |= (letter & ~may_scale) | (late_sign & ~(may_scale | after_letter))
            negative |= minus & ~started
            exponent_negative |= minus & started
            ended |= blank & started
            started |= ~blank
            has_point |= point
            in_exponent |= letter | late_sign
            after_letter = letter
        of_mantissa, of_exponent = digit & ~in_exponent, digit & in_exponent
        has_digit |= of_mantissa
        has_exponent |= of_exponent
        decimals += of_mantissa & has_point
        mantissa.append(value, of_mantissa)
        exponent.append(value, of_exponent)

    bad |= ~has_digit | (in_exponent & ~has_exponent)
    power = exponent.value() * (1 - 2 * exponent_negative.view(np.int8)) - decimals
    values, doubtful = _scale(mantissa.value(), power)
    for at in np.flatnonzero(doubtful & ~bad):
        digits = re.split(rb"(?<=[\d.])[-+eEdD]", field[:, at].tobytes())[0].translate(
            None, b" .+-"
        )
        values[at] = float(f"{digits.decode()}e{int(power[at])}")
    values[np.flatnonzero(negative)] *= -1
    values[np.flatnonzero(bad)] = np.nan
    return values


class _Digits:
    """Whole numbers, built up in 16-bit integers for as long as those can hold them."""

    def __init__(self, size: int) -> None:
        self.earlier: Any = 0.0
        self.recent, self.scale, self.count = np.zeros(size, np.uint16), np.ones(size, np.uint16), 0

    def append(self, digit: Array, chosen: Array) -> None:
        if not chosen.any():
            return
        if self.count == 4:
            self.earlier = self.value()
            self.recent[:], self.scale[:], self.count = 0, 1, 0
        flag = chosen.view(np.uint8)
        factor = (flag * np.uint8(9) + np.uint8(1)).astype(np.uint16)
        self.recent *= factor
        self.recent += digit * flag
        self.scale *= factor
        self.count += 1

    def value(self) -> Array:
        recent: Array = self.recent.astype(float)
        return recent + self.earlier * self.scale if np.ndim(self.earlier) else recent


@functools.cache
def _powers_of_ten() -> Array:
    """Each as a sum of two, of which the first has 26 bits."""
    exact = [Fraction(10) ** k for k in range(-_WIDEST, _WIDEST + 1)]
    fraction, power = np.frexp(np.array(exact, float))
    high = np.ldexp(np.rint(np.ldexp(fraction, 26)), power - 26)
    return np.array([high, [float(p - Fraction(h)) for p, h in zip(exact, high, strict=True)]])


def _scale(mantissa: Array, power: Array) -> tuple[Array, Array]:
    """mantissa 10^power as float() would round it, and where it might not be."""
    high, low = _powers_of_ten()
    if power.size and power.min() == power.max():
        power = power[:1]
    index = np.clip(power, -_WIDEST, _WIDEST).astype(np.intp) + _WIDEST
    simple = (power <= 0) & (power >= -_EXACT) & (mantissa < 2.0**53)
    quotient = mantissa / (high + low)[::-1].take(index)
    if simple.all():
        return quotient, ~simple
    product = mantissa * high.take(index) + mantissa * low.take(index)
    return np.where(simple, quotient, product), ~simple & (
        (mantissa >= 2**27) | (abs(power) > _WIDEST)
    )
