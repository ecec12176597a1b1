"""pint's quantities."""

import sys
from collections.abc import Sequence
from typing import Any

import pint

from gpuerf._arrays import Call, kind_of, units
from gpuerf._backends.loop import Function


def is_quantity(value: Any) -> bool:
    return kind_of(value) == "pint"


def unit_of(value: Any) -> units.Unit:
    return units.exactly(value.units)


def magnitude(value: Any, target: Any) -> Any:
    try:
        return value.m_as(target)
    except (pint.PintError, TypeError):
        return None


def wrap(values: Any, model: Any, power: int) -> Any:
    return type(model)(values, model.units**power if power else "")


def apply(enter: Call, function: Function, arguments: Sequence[Any], dtype: Any) -> Any:
    if "astropy" in map(kind_of, arguments):
        raise TypeError(f"{function.name} cannot mix pint's quantities with astropy's")
    return units.apply(sys.modules[__name__], enter, function, arguments, dtype)


def bare(name: str, value: Any, unit: units.Unit | None) -> tuple[Any, None]:
    return units.convert(name, value, value.units, unit, magnitude), None
