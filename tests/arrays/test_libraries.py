"""pandas, xarray, Dask, JAX and the array API."""

import array_api_strict
import dask.array as da
import jax
import numpy as np
import pandas as pd
import polars as pl
import pytest
import scipy.special
import torch
import xarray as xr

import gpuerf

X = np.linspace(-2, 2, 6)


def test_pandas_keeps_and_aligns_labels():
    x = pd.Series(X, list("abcdef"), name="x")
    frame = pd.DataFrame({"a": x, "b": np.arange(6)})
    pd.testing.assert_series_equal(gpuerf.wofz(x), pd.Series(gpuerf.wofz(X), x.index, name="x"))
    pd.testing.assert_frame_equal(gpuerf.fresnel(frame)[1], scipy.special.fresnel(frame)[1])
    pd.testing.assert_index_equal(
        gpuerf.erf(pd.Index(X, name="x")), pd.Index(gpuerf.erf(X), name="x")
    )
    sigma = pd.Series([1.0, 2, 3], list("fcz"))
    pd.testing.assert_series_equal(
        gpuerf.voigt_profile(x, sigma, 1), scipy.special.voigt_profile(x, sigma, 1)
    )
    repeated = pd.Series(X, [0] * 6)
    assert gpuerf.voigt_profile(repeated, abs(repeated), 1).index.equals(repeated.index)
    with pytest.raises(TypeError, match="Series with a DataFrame"):
        gpuerf.voigt_profile(frame, sigma, 1)


def test_pandas_missing_values_and_text():
    np.testing.assert_array_equal(gpuerf.erf(pd.Series([0, None], dtype="Int64")), [0, np.nan])
    with pytest.raises(TypeError, match="takes numbers"):
        gpuerf.erf(pd.Series(["1"]))


def test_polars_works_as_pandas_does():
    x = pl.Series("x", [0.5, None], pl.Float32)
    got = gpuerf.erf(x)
    assert (type(got), got.name, got.dtype) == (pl.Series, "x", pl.Float32)
    np.testing.assert_allclose(got.to_numpy(), [scipy.special.erf(0.5), np.nan], 1e-7)
    frame = gpuerf.fresnel(pl.DataFrame({"a": X, "b": np.arange(6)}))[1]
    assert frame.columns == ["a", "b"]
    np.testing.assert_allclose(frame["b"], scipy.special.fresnel(np.arange(6))[1])
    np.testing.assert_allclose(gpuerf.wofz(pl.Series(X)), scipy.special.wofz(X))
    for bad in (pl.Series(["1"]), pl.col("x")):
        with pytest.raises(TypeError, match=r"takes numbers|map_batches"):
            gpuerf.erf(bad)


@pytest.mark.parametrize(
    "wrap",
    [pd.Series, xr.DataArray, da.from_array, np.ma.array, torch.tensor, array_api_strict.asarray],
)
def test_the_papers_formulas_take_every_kind_of_array(wrap):
    got = gpuerf.abrarov_quine.erf(wrap(X + 1j), terms=8, tau=6)
    assert type(got) is type(wrap(X))
    assert np.array_equal(np.asarray(got), gpuerf.abrarov_quine.erf(X + 1j, terms=8, tau=6))
    assert 1e-9 < abs(np.asarray(got) - scipy.special.erf(X + 1j)).max() < 1e-2


def test_xarray_broadcasts_by_name():
    x = xr.DataArray(X, {"x": X}, attrs={"note": "kept"})
    gamma = xr.DataArray([1.0, 2], {"layer": ["low", "high"]})
    got = gpuerf.voigt_profile(x, 1, gamma)
    xr.testing.assert_allclose(got, scipy.special.voigt_profile(x, 1, gamma))
    assert got.attrs == x.attrs
    s, _ = gpuerf.fresnel(xr.Dataset({"v": x.chunk(2)}))
    assert s.v.chunks is not None
    np.testing.assert_allclose(s.v, scipy.special.fresnel(X)[0])


def test_dask_is_lazy():
    def never(block):
        raise AssertionError("computed")

    lazy = da.from_array(X.astype("f"), 2).map_blocks(never, meta=np.empty(0, "f"))
    assert gpuerf.wofz(lazy).dtype == "F"
    assert [part.dtype for part in gpuerf.voigt_gradient(lazy, 1, 2.0)] == ["f"] * 3


def test_dask_broadcasts():
    x, gamma = da.from_array(X, 4), np.array([[1.0], [2], [3]])
    got = gpuerf.voigt_gradient(x, da.from_array(abs(X), 3), gamma)
    assert np.array_equal(da.compute(*got), gpuerf.voigt_gradient(X, abs(X), gamma))
    assert np.array_equal(gpuerf.erf(x[x > 0]).compute(), gpuerf.erf(X[X > 0]))
    assert gpuerf.erf(x.sum()).compute() == gpuerf.erf(X.sum())
    assert gpuerf.erf(da.ma.masked_less(x, 0)).compute().mask.sum() == 3
    with pytest.raises(TypeError, match="out and where"):
        gpuerf.erf(x, out=np.empty(6))


def test_cupy_chunks_run_our_kernel(cupy, driver):
    lazy = xr.DataArray(da.from_array(cupy.asarray(X + 1j), 3, asarray=False, name="z"))
    blocks = gpuerf.wofz(lazy).data.to_delayed()
    got = [block.compute() for block in blocks]
    assert all(isinstance(block, cupy.ndarray) for block in got)
    assert {c.name for c in driver.calls if "wofz" in c.name} == {"gpuerf_wofz_complex128"}
    assert np.array_equal(np.concatenate([block.get() for block in got]), gpuerf.wofz(X + 1j))


@pytest.mark.parametrize("xp", [jax.numpy, array_api_strict])
def test_dlpack_arrays_come_back_as_their_own_kind(xp):
    x = xp.asarray(X.astype("f"))
    for got, expected in (
        (gpuerf.wofz(x), gpuerf.wofz(X.astype("f"))),
        (gpuerf.fresnel(x[0])[1], gpuerf.fresnel(np.float32(-2))[1]),
    ):
        assert type(got) is type(x)
        assert np.array_equal(np.from_dlpack(got), expected)
