"""gpuerf.evaluate."""

import sys
import threading

import numpy as np
import pytest
import scipy.special

import gpuerf

Z = np.random.default_rng(0).uniform(-3, 3, (50, 21, 2)).view(complex)[..., 0]


@pytest.fixture(autouse=True)
def _small_chunks(monkeypatch):
    monkeypatch.setattr("gpuerf._functions.batch.CHUNK", 200)


@pytest.fixture(params=["cpu", "cuda"])
def device(request):
    if request.param == "cuda":
        request.getfixturevalue("cupy")
    return request.param


@pytest.mark.parametrize(
    "z", [Z, Z.T, Z.reshape(2, -1)[:, ::-1], Z[:0], Z[0, 0], Z.astype(">c16")], ids=np.shape
)
def test_any_layout(device, z):
    got = gpuerf.evaluate(gpuerf.wofz, z, device=device)
    assert np.shape(got) == z.shape
    np.testing.assert_allclose(got, scipy.special.wofz(z), 1e-12)


def test_several_inputs_and_outputs(device):
    arguments = Z.real[:, :1], 2, np.arange(21)
    got = gpuerf.evaluate("voigt_gradient", *arguments, device=device)
    assert np.array_equal(got, gpuerf.voigt_gradient(*arguments))


def test_a_functions_own_options(device):
    paper, z = gpuerf.abrarov_quine, Z.real + 1j
    got = gpuerf.evaluate(paper.erf, z, device=device, terms=8, tau=6, sigma=1)
    assert np.array_equal(got, paper.erf(z, terms=8, tau=6, sigma=1))
    assert 1e-9 < abs(got - scipy.special.erf(z)).max() < 1e-1
    got = gpuerf.evaluate("abrarov_quine.wofz_reference", z, device=device)
    np.testing.assert_allclose(got, scipy.special.wofz(z), 1e-13)
    got = gpuerf.evaluate("wofz_derivative", z, device=device, order=0)
    np.testing.assert_allclose(got, scipy.special.wofz(z), 1e-13)
    with pytest.raises(TypeError, match="cannot pass sigma"):
        gpuerf.evaluate(paper.erf_reference, z, sigma=1)


def test_a_negative_width_is_noticed(device):
    with pytest.warns(gpuerf.InputWarning, match="negative width"):
        gpuerf.evaluate("voigt_profile", 0, 1, [1, np.nan, -1], device=device)


def test_out_may_overlap_the_input(device):
    z = Z.ravel().copy()
    gpuerf.evaluate(gpuerf.wofz, z[:-1], out=z[1:], device=device)
    np.testing.assert_allclose(z[1:], scipy.special.wofz(Z.ravel()[:-1]), 1e-12)


@pytest.mark.parametrize("mode", ["r+", "c"])
def test_memory_maps(device, tmp_path, mode):
    np.save(tmp_path / "z.npy", Z)
    z = np.load(tmp_path / "z.npy", mmap_mode=mode)
    assert gpuerf.evaluate(gpuerf.wofz, z, out=z, device=device) is z
    np.testing.assert_allclose(z, scipy.special.wofz(Z), 1e-12)


def test_two_streams_overlap_copies_with_work(driver):
    gpuerf.evaluate(gpuerf.wofz, Z, device="cuda:1")
    assert {call.device for call in driver.calls} == {1}
    first, second = driver.calls[0].stream, driver.calls[3].stream
    steps = ["upload", "launch", "download"]
    assert first != second
    assert [(c.kind, c.stream) for c in driver.calls[:7]] == [
        *((step, stream) for stream in (first, second) for step in steps),
        ("wait", first),
    ]


def test_the_buffers_are_filled_on_several_threads(cupy, monkeypatch):
    started = []
    start = threading.Thread.start
    monkeypatch.setattr(threading.Thread, "start", lambda self: (started.append(1), start(self)))
    monkeypatch.setattr("gpuerf._runtime.threads.THREAD_SHARE", 10)
    with gpuerf.using(threads=3):
        got = gpuerf.evaluate("wofz", Z[:9], device="cuda")
    assert len(started) == 4  # two helpers, for the way up and for the way down
    np.testing.assert_allclose(got, scipy.special.wofz(Z[:9]), 1e-12)


def test_the_chunk_is_halved_when_memory_runs_out(cupy):
    asked = []

    def allocate(size):
        asked.append(size // 16)
        if size > limit:
            raise cupy.cuda.memory.OutOfMemoryError(size, 0, limit)
        return cupy.cuda.MemoryPointer(cupy.cuda.Memory(size), 0)

    with cupy.cuda.using_allocator(allocate):
        limit = 60 * 16
        assert np.array_equal(
            gpuerf.evaluate("wofz", Z.ravel(), device="cuda"), gpuerf.wofz(Z.ravel())
        )
        assert asked[:3] == [200, 100, 50]
        limit = 0
        with pytest.raises(MemoryError):
            gpuerf.evaluate("wofz", Z, device="cuda")


@pytest.mark.parametrize(
    ("status", "reason"),
    [(35, "no NVIDIA driver"), (100, "no CUDA device"), (None, "CuPy is not installed")],
)
def test_what_is_missing_is_named(cupy, monkeypatch, status, reason):
    def fail():
        raise cupy.cuda.runtime.CUDARuntimeError(status)

    if status:
        monkeypatch.setattr(cupy.cuda.runtime, "getDeviceCount", fail)
    else:
        monkeypatch.setitem(sys.modules, "cupy", None)
    with pytest.raises(RuntimeError, match=reason):
        gpuerf.evaluate("erf", [1.0], device="cuda")
    assert gpuerf.evaluate("erf", [1.0]) == pytest.approx(0.8427007929497149)
    assert reason in gpuerf.info().unused["cuda"]


def test_bad_arguments(cupy):
    for arguments, options, error, message in (
        ((np.exp, Z), {}, ValueError, "not one of gpuerf's"),
        (("erf", Z, Z), {}, TypeError, "takes 1"),
        (("erf", Z), {"device": "gpu"}, ValueError, "'cuda:N'"),
        (("erf", Z), {"device": "cuda:99"}, RuntimeError, "the last CUDA device"),
        (("erf", cupy.zeros(1)), {}, TypeError, "plain NumPy arrays"),
        (("erf", Z), {"out": Z.real}, TypeError, "cannot hold"),
    ):
        with pytest.raises(error, match=message):
            gpuerf.evaluate(*arguments, **options)


def test_progress(capsys):
    gpuerf.evaluate("erf", Z, device="cpu", progress=True)
    assert capsys.readouterr().err.endswith("100%\n")
