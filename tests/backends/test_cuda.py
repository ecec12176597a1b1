"""What is particular to CuPy arrays and to the compiled GPU code."""

import numpy as np
import pytest
import scipy.special

import gpuerf
from tests.support import loops
from tests.support.emulator import ptx

Z = np.linspace(-3, 3, 24) + 0.5j
ALL = loops.ALL


@pytest.mark.parametrize("loop", ALL, ids=loops.name_of)
def test_our_kernel_runs_with_exact_arithmetic_and_nothing_waits(cupy, driver, loop):
    arguments = [cupy.asarray(np.ones(3, loop.dtype))] * loop.function.inputs
    driver.calls.clear()
    loops.function_of(loop)(*arguments)
    assert [(call.kind, call.name) for call in driver.calls] == [("launch", loop.name)]
    modules = [m for m in driver.objects.values() if loop.name in getattr(m, "functions", ())]
    assert ptx.inexact(modules[-1].text) == set()
    code = [step for function in modules[-1].functions.values() for step in function.code]
    assert any(".f64" in step.text for step in code) == (loop.ctype == "double")


@pytest.mark.parametrize("number", range(len(ALL)), ids=lambda k: loops.name_of(ALL[k]))
def test_a_sample_of_the_compile_matrix(cupy, number):
    from tests.support import offline

    architecture = offline.ARCHITECTURES[number % 6]
    assert offline.check_elementwise(ALL[number], architecture, index32=number % 4 < 2)[1] == []


@pytest.mark.parametrize(("order", "architecture"), [(8, 75), (16, 120)])
def test_the_line_sum_compiles(cupy, order, architecture):
    from tests.support import offline

    assert offline.check_line_sum(order, architecture)[1] == []


def test_the_kernel_that_keeps_cupys_loop(cupy, monkeypatch):
    monkeypatch.setattr("gpuerf._backends.cuda.elementwise._ONE_THREAD_A_POINT", 0)
    assert np.array_equal(gpuerf.wofz(cupy.asarray(Z)).get(), gpuerf.wofz(Z))


def test_zero_dimensions(cupy):
    got = gpuerf.erf(cupy.asarray(0.5))
    assert isinstance(got, cupy.ndarray)
    assert got.shape == ()
    assert got.get() == gpuerf.erf(0.5)
    assert gpuerf.erf(0.5, out=cupy.empty(2)).get().tolist() == [gpuerf.erf(0.5)] * 2


def test_a_complex_view_that_is_aligned_only_as_its_parts_are(cupy):
    z = cupy.asarray(np.append(0, Z.view(float)))[1:].view(complex)
    np.testing.assert_allclose(gpuerf.wofz(z).get(), scipy.special.wofz(Z))
    np.testing.assert_allclose(gpuerf.wofz(z, out=z).get(), scipy.special.wofz(Z))


@pytest.mark.parametrize("host", [np.ones(3), np.array(1.0), [1.0, 2, 3]])
def test_host_arrays_do_not_mix_with_cupy_arrays(cupy, host):
    x = cupy.zeros(3)
    for call in (lambda: gpuerf.voigt_profile(x, host, 1), lambda: gpuerf.erf(host, out=x)):
        with pytest.raises(TypeError, match=r"cupy\.asarray"):
            call()


def test_all_work_goes_to_the_current_stream(cupy, driver):
    x, chosen = cupy.asarray(np.arange(5)), cupy.asarray(np.arange(5) > 2)
    driver.calls.clear()
    with cupy.cuda.Stream(non_blocking=True) as stream:
        got = gpuerf.erf(x, where=chosen)
    assert {(call.kind, call.stream) for call in driver.calls} == {("launch", stream.ptr)}
    np.testing.assert_allclose(got.get(stream)[3:], scipy.special.erf([3, 4]))


def test_an_array_on_another_device(cupy):
    if cupy.cuda.runtime.getDeviceCount() < 2:
        pytest.skip("this needs two GPUs")
    with cupy.cuda.Device(1):
        z = cupy.asarray(Z)
    got = gpuerf.wofz(z)
    assert (got.device.id, cupy.cuda.Device().id) == (1, 0)
    assert np.array_equal(got.get(), gpuerf.wofz(Z))
    with pytest.raises(ValueError, match=r"GPUs \[0, 1\]"):
        gpuerf.wofz(z, out=cupy.empty(24, complex))


def test_every_public_function_in_a_users_raw_kernel(cupy):
    body = """
    #include <cupy/complex.cuh>
    template <class T> __device__ void all(T z, T* out) {
      using namespace gpuerf;
      out[0] = gpuerf::erf(z), out[1] = gpuerf::erfc(z), out[2] = gpuerf::erfcx(z);
      out[3] = erfi(z), out[4] = dawsn(z), fresnel(z, out[5], out[6]);
    }
    extern "C" __global__ void run(complex<double>* c, float* r) {
      c[7] = gpuerf::wofz(*c), c[8] = gpuerf::wofz_derivative(*c), all(*c, c);
      r[7] = gpuerf::voigt_profile(*r, 1.f, 2.f);
      gpuerf::voigt_gradient(*r, 1.f, 2.f, r[8], r[9], r[10]);
      all(*r, r);
    }"""
    z, x = np.complex128(1.5 - 0.5j), np.float32(1.5)
    c, r = cupy.asarray(np.full(9, z)), cupy.asarray(np.full(11, x))
    cupy.RawKernel(gpuerf.cuda_source() * 2 + body, "run")((1,), (1,), (c, r))

    def family(z):
        return [
            *(getattr(gpuerf, n)(z) for n in ("erf", "erfc", "erfcx", "erfi", "dawsn")),
            *gpuerf.fresnel(z),
        ]

    assert c.get().tolist() == [*family(z), gpuerf.wofz(z), gpuerf.wofz_derivative(z)]
    assert r.get().tolist() == [
        *family(x),
        gpuerf.voigt_profile(x, 1, 2),
        *gpuerf.voigt_gradient(x, 1, 2),
    ]
