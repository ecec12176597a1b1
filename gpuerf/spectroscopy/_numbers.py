"""Parses a fixed-width field of Fortran numbers in many records at once."""

import functools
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
    mantissa, exponent, decimals = np.zeros(size), np.zeros(size), np.zeros(size, np.uint8)
    for byte in field:
        value = byte - np.uint8(ord("0"))
        digit, blank, point, minus = value < 10, byte == ord(" "), byte == ord("."), byte == ord("-")
        sign, letter = minus | (byte == ord("+")), (byte | 0x21) == ord("e")
        may_scale, late_sign = has_digit & ~in_exponent, sign & started
        bad |= ~(digit | blank | point | sign | letter) | (ended & ~blank)
        bad |= (point & (has_point | in_exponent)) | (letter & ~may_scale)
        bad |= late_sign & ~(may_scale | after_letter)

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
        _append_digit(mantissa, value, of_mantissa)
        _append_digit(exponent, value, of_exponent)

    bad |= ~has_digit | (in_exponent & ~has_exponent)
    power = np.where(exponent_negative, -exponent, exponent) - decimals
    values, doubtful = _scale(mantissa, power)
    for at in np.flatnonzero(doubtful & ~bad):
        digits = bytes(byte for byte in field[:, at] if chr(byte).isdigit())
        if in_exponent[at]:
            digits = digits[: -_exponent_length(field[:, at].tobytes())]
        values[at] = float(f"{digits.decode()}e{int(power[at])}")
    np.negative(values, out=values, where=negative)
    values[bad] = np.nan
    return values


def _exponent_length(text: bytes) -> int:
    return len(text.rstrip()) - len(text.rstrip().rstrip(b"0123456789"))


def _append_digit(number: Array, digit: Array, chosen: Array) -> None:
    if chosen.any():
        number *= chosen * np.uint8(9) + np.uint8(1)
        number += digit * chosen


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
    index = np.clip(power, -_WIDEST, _WIDEST).astype(np.intp) + _WIDEST
    simple = (power <= 0) & (power >= -_EXACT) & (mantissa < 2.0**53)
    quotient = mantissa / (high + low)[::-1].take(index)
    if simple.all():
        return quotient, ~simple
    product = mantissa * high.take(index) + mantissa * low.take(index)
    return np.where(simple, quotient, product), ~simple & ((mantissa >= 2**27) | (abs(power) > _WIDEST))
