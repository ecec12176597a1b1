"""Broadeners, shapes beyond Voigt, line mixing and microwave wings."""

import pickle
import shutil

import numpy as np
import pandas as pd
import pytest
import scipy.special
from hypothesis import given, settings
from hypothesis import strategies as st

import gpuerf
from gpuerf import InputWarning
from gpuerf.spectroscopy import (
    LineList,
    cross_section,
    opacity_table,
    read_hitran,
)
from tests.support import direct, hitran_files
from tests.support.hitran_files import assert_same, colliding, made_up

CO, GRID = made_up(20), np.linspace(2098, 2112, 300)
_RNG = np.random.default_rng(0)
PLANET = {
    name: _RNG.uniform(*span, 20).round(4)
    for name, span in {
        "gamma_H2": (0.05, 0.09),
        "n_H2": (0.5, 0.7),
        "delta_H2": (-0.01, 0),
        "deltap_H2": (0, 2e-4),
        "gamma_He": (0.03, 0.05),
        "n_self": (0.5, 0.9),
        "delta_self": (-0.01, 0.01),
    }.items()
}
GIANT = {
    "temperature": 150,
    "pressure": 0.7,
    "self_fraction": 0.2,
    "broadeners": {"H2": 0.85, "he": 0.15},
}
SPEEDS = {
    "gamma_sdv_0_air_296": CO.gamma_air * 1.01,
    "n_sdv_air_296": CO.n_air,
    "gamma_sdv_2_air_296": CO.gamma_air / 9,
    "n_gamma_sdv_2_air_296": CO.n_air / 2,
    "delta_sdv_0_air_296": CO.delta_air,
    "deltap_sdv_air_296": np.full(20, 1e-5),
    "y_sdv_air_296": np.linspace(-0.01, 0.01, 20),
}


def test_broadeners_by_the_formulas(implementation):
    lines, ratio = LineList(CO, **PLANET), 296 / 150
    gamma = 0.2 * lines.gamma_self * ratio**lines.n_self
    gamma += (
        0.68 * lines.gamma_H2 * ratio**lines.n_h2 + 0.12 * lines["GAMMA_HE"] * ratio**lines.n_air
    )
    shift = 0.2 * lines.delta_self + 0.68 * (lines.delta_h2 - 146 * lines.deltap_h2)
    got = implementation(lambda grid: cross_section(lines, grid, **GIANT), GRID)
    np.testing.assert_allclose(got, direct.voigt(lines, GRID, 150, 0.7 * gamma, 0.7 * shift), 1e-6)


@pytest.mark.parametrize("shape", ["voigt", "sdv"])
def test_agreement_with_hapi(tmp_path, shape):
    path = hitran_files.write_hapi_table(tmp_path / "CO.data", CO, PLANET | SPEEDS)
    is_sdv = shape == "sdv"
    ours = (
        {"temperature": 250, "pressure": 0.1, "shape": "sdv", "line_mixing": True}
        if is_sdv
        else GIANT
    )
    with direct.hapi_on(tmp_path) as hapi:
        _, expected = (
            hapi.absorptionCoefficient_SDVoigt if is_sdv else hapi.absorptionCoefficient_Voigt
        )(
            SourceTables="CO",
            Environment={"T": ours["temperature"], "p": ours["pressure"]},
            Diluent={"air": 1} if is_sdv else {"self": 0.2, "H2": 0.68, "He": 0.12},
            WavenumberGrid=GRID,
            WavenumberWing=3,
            WavenumberWingHW=0,
            LineMixingRosen=is_sdv,
        )
    assert (
        abs(cross_section(read_hitran(path), GRID, **ours, cutoff=3) - expected).max()
        < 1e-4 * expected.max()
    )


def test_extra_columns_survive(tmp_path):
    lines = LineList(CO, **PLANET)
    frame = pd.DataFrame(dict(lines)).rename(columns=str.upper)
    for copy in (LineList(frame), pickle.loads(pickle.dumps(lines)), lines[:5] + lines[5:]):
        assert_same(copy, lines)
    assert np.isnan((lines + CO).gamma_he).tolist() == [False] * 20 + [True] * 20
    path = hitran_files.write_hapi_table(tmp_path / "CO.data", CO, PLANET)
    table = opacity_table(path, GRID, **GIANT, block_size=1500)
    np.testing.assert_allclose(table[0, 0], cross_section(lines, GRID, **GIANT), 2e-6)


def test_a_missing_width_is_never_zero():
    lines = LineList(CO, **PLANET)
    with pytest.raises(ValueError, match="no widths for CO2; it has them for air, self, h2, he"):
        cross_section(lines, GRID, **GIANT | {"broadeners": {"CO2": 1}})
    with pytest.raises(ValueError, match=r"add up to 0\.9;"):
        cross_section(lines, GRID, **GIANT | {"broadeners": {"H2": 0.9}})
    lacks = np.arange(20) < 3
    lines.gamma_He = np.where(lacks, np.nan, lines.gamma_he)
    share = f"{CO.sw[:3].sum() / CO.sw.sum():.2g}"
    with pytest.warns(
        InputWarning, match=f"3 lines, with {share} of the intensity, have no width in He"
    ) as caught:
        got = cross_section(lines, GRID, temperature=296, pressure=1, broadeners={"He": 1})
    assert len(caught) == 1
    np.testing.assert_allclose(
        got, direct.voigt(CO, GRID, 296, np.where(lacks, CO.gamma_air, lines.gamma_he)), 1e-6
    )


def test_a_list_without_the_parameters_is_voigt():
    lines = LineList(CO, gamma_HT_0_air_296=np.nan, gamma_HT_2_air_296=np.nan)
    with pytest.warns(InputWarning, match="no line has the parameters of shape='ht'"):
        got = cross_section(lines, GRID, temperature=296, pressure=1, shape="ht")
    np.testing.assert_allclose(got, direct.voigt(CO, GRID, 296, CO.gamma_air, CO.delta_air), 1e-6)
    with pytest.raises(ValueError, match="from 0 to 2/3"):
        cross_section(LineList(CO, sd_air=0.7), GRID, temperature=296, pressure=1, shape="sdv")


def assert_within_rtol(got, lines, grid, p, rtol):
    """Against gpuerf.hartmann_tran, which is held to Arb."""
    strength, sigma = direct.strength_and_sigma(lines, 296)
    shape = {
        "delta": lines.delta_air,
        "gamma2": lines.gamma_ht_2_air_296,
        "delta2": lines.delta_ht_2_air_296,
        "narrowing": lines.nu_ht_air,
    }
    plain, mixed = (
        gpuerf.hartmann_tran(
            grid[:, None] - lines.nu,
            sigma,
            p * lines.gamma_air,
            **{k: p * v for k, v in shape.items()},
            eta=lines.eta_ht_air,
            mixing=y,
        )
        for y in (0, p * lines.y_ht_air_296)
    )
    # The rounding of a shifted centre moves a narrow line by this much of itself.
    rounding = 1e-12 / (sigma.min() / 8)
    assert (
        abs(got - mixed @ strength) <= (rtol + rounding) * ((plain + abs(mixed - plain)) @ strength)
    ).all()


@pytest.mark.parametrize("rtol", [1e-6, 1e-9])
def test_hartmann_tran_with_mixing(implementation, rtol):
    lines = colliding(CO, CO.gamma_air / 8, 0.003, 0.02, 0.2, np.linspace(-0.05, 0.05, 20))
    options = {
        "temperature": 296,
        "pressure": 0.3,
        "shape": "ht",
        "line_mixing": True,
        "rtol": rtol,
    }
    assert_within_rtol(
        implementation(lambda g: cross_section(lines, g, **options), GRID), lines, GRID, 0.3, rtol
    )


@pytest.mark.filterwarnings("ignore:no line has")
@settings(max_examples=400)
@given(
    pressure=st.floats(-9, 1.5),
    span=st.floats(-2.5, 1.5),
    offset=st.floats(-1.2, 1.2),
    gamma2=st.floats(0, 0.66),
    delta2=st.floats(-1, 1),
    narrowing=st.sampled_from([0, 0.3, 3, 100]),
    eta=st.sampled_from([0, 0.3, 1]),
    mixing=st.sampled_from([0, 0.01, -1]),
    rtol=st.sampled_from([1e-3, 1e-6, 1e-7, 1e-8]),
)
def test_a_search_for_the_worst_line(
    pressure, span, offset, gamma2, delta2, narrowing, eta, mixing, rtol
):
    width, p = CO.gamma_air[0], 10**pressure
    line = colliding(CO[:1], gamma2 * width, delta2 * width, narrowing * width, eta, mixing)
    grid = line.nu[0] + 10**span * (np.linspace(-1, 1, 1500) + offset)
    got = cross_section(
        line, grid, temperature=296, pressure=p, shape="ht", line_mixing=True, rtol=rtol
    )
    assert_within_rtol(got, line, grid, p, rtol)


def test_each_layer_takes_the_parameters_of_its_temperature_range():
    lines = LineList(
        CO, gamma_HT_0_air_150=0.1, n_HT_air_150=0.5, gamma_HT_0_air_296=0.05, nu_HT_air=1e-12
    )
    got = cross_section(lines, GRID, temperature=[120, 250], pressure=1, shape="ht")
    widths = 0.1 * (150 / 120) ** 0.5, 0.05 * (296 / 250) ** CO.n_air
    np.testing.assert_allclose(
        got,
        [
            direct.voigt(CO, GRID, *layer, CO.delta_air)
            for layer in zip((120, 250), widths, strict=True)
        ],
        1e-6,
    )


@pytest.mark.parametrize("wings", ["vvw", "vvh"])
def test_microwave_wings(implementation, wings):
    lines, grid = LineList(CO[:3], nu=[0.74, 6.1, 18.6]), np.linspace(0, 30, 200)[:, None]
    strength, sigma = direct.strength_and_sigma(lines, 250)
    gamma, center = lines.gamma_air * (296 / 250) ** lines.n_air, lines.nu + lines.delta_air
    both = sum(scipy.special.voigt_profile(grid + side * center, sigma, gamma) for side in (-1, 1))

    def factor(nu):
        return nu * (nu if wings == "vvw" else np.tanh(direct.C2 * nu / 500))

    got = implementation(
        lambda g: cross_section(lines, g, temperature=250, pressure=1, wings=wings), grid[:, 0]
    )
    np.testing.assert_allclose(got, (both * factor(grid) / factor(lines.nu)) @ strength, 1e-6)


def test_a_real_speed_dependent_list_against_hapi(outside_data, tmp_path):
    for suffix in ("data", "header"):
        shutil.copy(outside_data / f"hapi/CO2_sdv.{suffix}", tmp_path)
    lines, grid = read_hitran(tmp_path / "CO2_sdv.data"), np.arange(6340, 6345, 0.005)
    with direct.hapi_on(tmp_path) as hapi:
        hapi.LOCAL_TABLE_CACHE["CO2_sdv"]["data"]["deltap_sdv_air_296"] = np.zeros(len(lines))
        _, expected = hapi.absorptionCoefficient_SDVoigt(
            SourceTables="CO2_sdv",
            Environment={"T": 296, "p": 0.3},
            Diluent={"air": 1},
            WavenumberGrid=grid,
            WavenumberWing=2,
            WavenumberWingHW=0,
            LineMixingRosen=True,
        )
    got = cross_section(
        lines, grid, temperature=296, pressure=0.3, cutoff=2, shape="sdv", line_mixing=True
    )
    assert abs(got - expected).max() < 1e-4 * expected.max()
