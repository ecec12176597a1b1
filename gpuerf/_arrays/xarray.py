"""xarray's objects, aligned by their labels as for a NumPy ufunc."""

from collections.abc import Sequence
from typing import Any

import xarray

from gpuerf._arrays import Call, kind_of, library, units
from gpuerf._backends.loop import Function
from gpuerf._runtime.warning import warn

# What the attribute `units` says in weather and climate files: a unit, a factor and an offset.
_ATTRIBUTES = {
    spelling: (unit, factor, 273.15 * ("degc" in spellings))
    for spellings, unit, factor in [
        ("pa pascal", "Pa", 1), ("hpa mbar mb millibar millibars", "Pa", 100), ("kpa", "Pa", 1e3),
        ("bar", "Pa", 1e5), ("atm", "Pa", 101325), ("torr", "Pa", 101325 / 760),
        ("k kelvin", "K", 1), ("degc deg_c °c celsius degree_celsius degrees_c", "K", 1),
        ("km", "cm", 1e5), ("m", "cm", 100), ("cm", "cm", 1), ("mm", "cm", 0.1),
        ("um µm μm micron", "cm", 1e-4), ("nm", "cm", 1e-7),
        ("cm-1 cm^-1 cm**-1 1/cm", "1/cm", 1), ("m-1 m^-1 1/m", "1/cm", 0.01),
        ("hz", "Hz", 1), ("ghz", "Hz", 1e9), ("thz", "Hz", 1e12),
        ("1 mol/mol molmol-1", "", 1), ("% percent", "", 1e-2), ("ppm ppmv", "", 1e-6),
        ("ppb ppbv", "", 1e-9),
    ]
    for spelling in spellings.split()
}  # fmt: skip


def apply(enter: Call, function: Function, arguments: Sequence[Any], dtype: Any) -> Any:
    return xarray.apply_ufunc(
        lambda *data: enter(function, data, dtype=dtype),
        *arguments,
        output_core_dims=[()] * function.outputs,
        join=xarray.get_options()["arithmetic_join"],
        dask="allowed",
        keep_attrs=True,
    )


def _attribute(value: Any) -> tuple[str, float, float] | None:
    return _ATTRIBUTES.get(str(value.attrs.get("units")).replace(" ", "").lower())


def unit_of(value: Any) -> Any:
    if (kind := kind_of(getattr(value, "data", None))) in ("pint", "astropy"):
        return library(kind).unit_of(value.data)
    return (found := _attribute(value)) and units.exactly(found[0])


def _magnitude(value: Any, target: Any) -> Any:
    unit, factor, offset = _attribute(value) or (None, 1, 0)
    return value.data.astype(float) * factor + offset if unit == target else None


def bare(name: str, value: Any, unit: units.Unit | None) -> tuple[Any, units.Unit | None]:
    if not isinstance(value, xarray.DataArray | xarray.Variable):
        raise TypeError(f"{name} is a {type(value).__name__}; pass one of its variables")
    label = value.attrs.get("units")
    if not label or unit is None or kind_of(value.data) in ("pint", "astropy"):
        return value.data, unit
    if _attribute(value):
        return units.convert(name, value, label, unit, _magnitude), None
    if label != unit.label:
        warn(f"{name} is labelled {label!r}, and is read as {unit.label}; convert it if it is not")
    return value.data, unit


def align(arguments: dict[str, Any]) -> dict[str, Any]:
    """The dimensions come in the order in which they first appear."""
    given = [
        xarray.DataArray(a) if isinstance(a, xarray.Variable) else a for a in arguments.values()
    ]
    paired = xarray.align(*given, join="inner")
    if any(a.shape != b.shape for a, b in zip(given, paired, strict=True)):
        raise ValueError(f"{', '.join(arguments)} have different coordinates; align them first")
    return dict(zip(arguments, xarray.broadcast(*paired), strict=True))
