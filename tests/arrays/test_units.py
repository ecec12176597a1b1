"""Quantities and labels: each is honoured or refused."""

import astropy.units as u
import numpy as np
import pint
import pytest
import scipy.special
from astropy.table import Column, MaskedColumn

import gpuerf

_REGISTRY = pint.UnitRegistry()


def magnitude(value, unit):
    return value.to_value(unit) if isinstance(value, u.Quantity) else value.m_as(unit)


def test_a_pure_number_is_simplified(quantity):
    assert magnitude(gpuerf.erf(quantity(50, "cm/m")), "") == pytest.approx(scipy.special.erf(0.5))
    s, _ = gpuerf.fresnel(quantity(np.array([10.0, 200]), "percent"))
    np.testing.assert_allclose(magnitude(s, ""), scipy.special.fresnel([0.1, 2])[0])
    with pytest.raises(ValueError, match=r"argument 1 of erf is in m.* to a pure number"):
        gpuerf.erf(quantity(1, "m"))


def test_a_profile_has_the_inverse_unit(quantity):
    line = quantity(np.array([0.0, 2]), "nm"), quantity(0.001, "um"), quantity(5e-10, "m")
    expected = scipy.special.voigt_profile([0, 2], 1, 0.5)
    np.testing.assert_allclose(magnitude(gpuerf.voigt_profile(*line), "1/nm"), expected)
    by_x = gpuerf.voigt_gradient(*line[:2], 0)[0]
    np.testing.assert_allclose(magnitude(by_x, "nm**-2"), [0, -2 * np.exp(-2) / np.sqrt(2 * np.pi)])
    for gamma in (0.5, quantity(1, "s")):
        with pytest.raises(ValueError, match="argument 3 of voigt_profile"):
            gpuerf.voigt_profile(*line[:2], gamma)


def test_what_would_lose_a_unit_is_refused(quantity):
    class WithUnit(np.ndarray):
        units = "m"

    for call in (
        lambda: gpuerf.erf([quantity(1, "percent")]),
        lambda: gpuerf.erf(np.ones(2), out=quantity(np.ones(2), "m")),
        lambda: gpuerf.erf(np.ones(2).view(WithUnit)),
        lambda: gpuerf.evaluate("erf", quantity(np.ones(2), "percent")),
        lambda: gpuerf.voigt_profile(1 * u.m, _REGISTRY.Quantity(1, "m"), 0),
    ):
        with pytest.raises(TypeError):
            call()


def test_the_columns_of_astropys_tables():
    np.testing.assert_allclose(gpuerf.erf(Column([50.0], unit="%")), scipy.special.erf(0.5))
    np.testing.assert_allclose(gpuerf.erf(Column([0.5])), scipy.special.erf(0.5))
    for unit in (None, "%"):
        assert gpuerf.erf(MaskedColumn([1.0, 2], mask=[0, 1], unit=unit)).mask.tolist() == [0, 1]
