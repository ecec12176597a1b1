"""Units and labels of the spectra's arguments, and the mistakes that get a warning."""

import astropy.units as u
import dask.array as da
import numpy as np
import pandas as pd
import polars as pl
import pytest
import scipy.special
import xarray as xr

import gpuerf
from gpuerf import InputWarning
from gpuerf.spectroscopy import (
    LineList,
    absorption_coefficient,
    cross_section,
    opacity_table,
    partition_sum,
    transmittance,
)
from tests.support import direct, hitran_files
from tests.support.hitran_files import assert_same, made_up

CO, GRID = made_up(10), np.linspace(2100, 2110, 50)
AIR = {"temperature": 250, "pressure": 0.5}
EXPECTED = direct.voigt(
    CO, GRID, 250, 0.5 * CO.gamma_air * (296 / 250) ** CO.n_air, 0.5 * CO.delta_air
)


@pytest.mark.parametrize(
    "grid", [(GRID * 100, "1/m"), (1e4 / GRID, "um"), (GRID * 29.9792458, "GHz")]
)
def test_quantities_are_converted(quantity, grid):
    got = cross_section(
        CO,
        quantity(*grid),
        temperature=quantity(-23.15, "degC"),
        pressure=quantity(506.625, "hPa"),
        cutoff=quantity(3, "THz"),
    )
    assert type(got) is np.ndarray
    np.testing.assert_allclose(got, EXPECTED, 1e-6)


def test_the_other_spectra_take_them_too(quantity, tmp_path):
    got = transmittance(
        CO, GRID, **AIR, mole_fraction={"CO": quantity(0.1, "ppm")}, path_length=quantity(2, "km")
    )
    np.testing.assert_allclose(-np.log(got), EXPECTED * 0.02 * 50662.5 / 1.380649e-23 / 250e6, 1e-5)
    assert partition_sum(5, 1, quantity(26.85, "degC")) == pytest.approx(
        direct.hapi.partitionSum(5, 1, 300.0, version=2025)
    )
    path = hitran_files.write(tmp_path / "CO.par", CO)
    table = opacity_table(
        path,
        quantity(1e7 / GRID, "nm"),
        temperature=quantity(250, "K"),
        pressure=quantity(50662.5, "Pa"),
    )
    np.testing.assert_allclose(table[0, 0], EXPECTED, 1e-6)
    lines = LineList(
        CO, nu=quantity(1e4 / CO.nu, "um"), gamma_air=quantity(CO.gamma_air / 1.01325, "1/(cm*bar)")
    )
    np.testing.assert_allclose([lines.nu, lines.gamma_air], [CO.nu, CO.gamma_air], 1e-14)


def test_voigt_sum_works_in_the_grids_unit(quantity):
    line = quantity(0.001, "um"), 2, quantity(1, "nm"), quantity(5e-10, "m")
    got = gpuerf.voigt_sum(quantity(np.array([0.0, 2]), "nm"), *line, cutoff=quantity(1, "m"))
    np.testing.assert_allclose(got, 2 * scipy.special.voigt_profile([-1, 1], 1, 0.5), 1e-6)
    for grid, sigma in (
        ([0, 2], line[2]),
        (quantity(1, "nm"), 1),
        (quantity(1, "nm"), quantity(1, "s")),
    ):
        with pytest.raises(ValueError, match=r"^(center|sigma) "):
            gpuerf.voigt_sum(grid, line[0], 1, sigma, line[3])


def test_a_wrong_unit_or_type_is_named(quantity):
    class Strange(np.ndarray):
        def __array_ufunc__(self, *_):
            raise AssertionError

    for name, value in (
        ("pressure", quantity(1, "m")),
        ("self_fraction", quantity(1, "K")),
        ("cutoff", quantity(1, "nm")),
    ):
        with pytest.raises(ValueError, match=f"^{name} is in"):
            cross_section(CO, GRID, **AIR | {name: value})
    with pytest.raises(TypeError, match="Strange of temperature"):
        cross_section(CO, GRID, temperature=np.ones(1).view(Strange), pressure=1)


def test_labels_pair_the_conditions():
    t, p = (
        xr.DataArray([250, 300], dims="t"),
        xr.DataArray([1013.25, 506.625], dims="p", attrs={"units": "hPa"}),
    )
    got = cross_section(CO, GRID, temperature=t, pressure=p)
    assert got.shape == (2, 2, 50)
    np.testing.assert_allclose(got[0, 1], EXPECTED, 1e-6)
    t, p = pd.Series([250, 300], ["a", "b"]), pd.Series([1, 0.5], ["b", "a"])
    np.testing.assert_allclose(
        cross_section(CO, pl.Series(GRID), temperature=t, pressure=p)[0], EXPECTED, 1e-6
    )
    for pair in ((t, p.set_axis(["b", "c"])), (t.to_xarray(), p.set_axis(["b", "c"]).to_xarray())):
        with pytest.raises(ValueError, match="different"):
            cross_section(CO, GRID, temperature=pair[0], pressure=pair[1])
    assert_same(LineList(pl.DataFrame(dict(CO))), CO)


@pytest.mark.parametrize(
    ("lines", "grid", "options", "advice"),
    [
        (CO, GRID, {"pressure": 101325}, "Divide it by 101325"),
        (CO, GRID, {"pressure": [1013, 5]}, "Divide it by 1013.25"),
        (CO, 1e4 / GRID, {}, "in µm"),
        (CO, 1e7 / GRID, {"cutoff": 25}, "in nm"),
        (LineList(CO, gamma_self=0), GRID, {"self_fraction": 0.1}, "10 lines.* gamma_self of 0"),
        (LineList(CO[:1], nu=0.74), np.linspace(0.3, 3, 9), {}, 'wings="vvw"'),
    ],
)
def test_mistakes_that_get_a_warning(lines, grid, options, advice):
    with pytest.warns(InputWarning, match=advice) as caught:
        cross_section(lines, grid, **AIR | options)
    assert [warning.filename for warning in caught] == [__file__]


@pytest.mark.filterwarnings("error")
def test_correct_use_stays_quiet(tmp_path):
    cross_section(CO, GRID, temperature=[735, 2000], pressure=[92, 987])
    cross_section(CO, GRID + 500, temperature=296, pressure=2000 * u.bar)
    cross_section(LineList(CO, gamma_self=0), GRID, **AIR)
    path = hitran_files.write(tmp_path / "CO.par", CO + LineList(CO, nu=1e7 / CO.nu))
    opacity_table(path, GRID, **AIR, block_size=500).compute()
    gpuerf.voigt_profile(da.arange(5.0) - 2, 1, da.ones(5)).compute()


def test_self_fraction_points_to_mole_fraction():
    for function, more in ((transmittance, {"path_length": 1}), (absorption_coefficient, {})):
        with pytest.raises(TypeError, match=f"^{function.__name__} has no .* its mole_fraction"):
            function(CO, GRID, **AIR, **more, self_fraction=0.1)
