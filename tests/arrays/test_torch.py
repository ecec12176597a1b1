"""PyTorch tensors and autograd."""

import numpy as np
import pytest
import torch
from torch.autograd import gradcheck, gradgradcheck

import gpuerf
from tests.support import reference

REAL = [0.0, 0.3, -1.2, 2.5, 9.0]
COMPLEX = [0j, 0.3 + 0.2j, -1.2 - 0.7j, 2 + 2.5j, 9 - 0.1j]


def leaf(values, dtype=torch.float64):
    return torch.tensor(values, dtype=dtype, requires_grad=True)


@pytest.mark.parametrize("name", reference.UNARY)
@pytest.mark.parametrize(
    "points", [(REAL, torch.float64), (COMPLEX, torch.complex128)], ids=["real", "complex"]
)
def test_gradients(name, points):
    function, z = getattr(gpuerf, name), leaf(*points)
    assert gradcheck(function, z, check_forward_ad=True)
    assert gradgradcheck(function, z)


@pytest.mark.parametrize("function", [gpuerf.voigt_profile, gpuerf.voigt_gradient])
def test_gradients_of_broadcast_voigt_parameters(function):
    arguments = leaf([*REAL, 40]), leaf([[0.4], [1.5]]), leaf(0.3)
    assert gradcheck(function, arguments, check_forward_ad=True)
    assert gradgradcheck(function, arguments)


def test_the_hessian_of_a_lorentzian():
    x = leaf(REAL)
    (second,) = torch.autograd.grad(gpuerf.voigt_gradient(x, 0, 2)[0].sum(), x)
    expected = 2 / np.pi * (6 * x**2 - 8) / (x**2 + 4) ** 3
    torch.testing.assert_close(second, expected, rtol=1e-13, atol=0)


@pytest.mark.parametrize(("name", "slope"), [("erfcx", -1 / np.sqrt(np.pi)), ("dawsn", -0.5)])
def test_gradients_do_not_cancel_far_out(name, slope):
    x = leaf(1e9)
    getattr(gpuerf, name)(x).backward()
    assert x.grad.item() * 1e18 == pytest.approx(slope, 1e-14)


def test_function_transforms():
    x, gamma = torch.tensor(REAL, dtype=torch.float64), torch.tensor(0.3, dtype=torch.float64)
    expected = gpuerf.voigt_gradient(x, 1, gamma)[2]
    for transform in (torch.func.jacfwd, torch.func.jacrev):
        torch.testing.assert_close(
            transform(lambda g: gpuerf.voigt_profile(x, 1, g))(gamma), expected
        )
    batched = torch.vmap(lambda g: gpuerf.voigt_profile(x, 1, g))(torch.stack([gamma, 2 * gamma]))
    torch.testing.assert_close(batched[1], gpuerf.voigt_profile(x, 1, 2 * gamma))


def test_lazy_conjugates_and_signs():
    z = torch.tensor(COMPLEX, dtype=torch.complex128)
    assert np.array_equal(gpuerf.wofz(z.conj()), gpuerf.wofz(np.conj(COMPLEX)))
    assert np.array_equal(gpuerf.erfc(z.conj().imag), gpuerf.erfc(-np.imag(COMPLEX)))


@pytest.mark.parametrize(
    ("given", "expected"),
    [(torch.float32, torch.float32), (torch.int32, torch.float64), (torch.bfloat16, torch.float64)],
)
def test_types(given, expected):
    x = torch.ones(2, dtype=given)
    assert gpuerf.voigt_profile(x, 1, 0.5).dtype == expected
    assert gpuerf.wofz(x).dtype == expected.to_complex()
    assert gpuerf.erf(x, dtype=torch.float64).dtype == torch.float64


def test_the_kernel_works_on_the_tensors_own_memory(monkeypatch):
    apply, seen = gpuerf._arrays.plain.apply, []

    def spy(function, arguments, out, *rest):
        seen.extend(array.ctypes.data for array in (*arguments, *out))
        return apply(function, arguments, out, *rest)

    monkeypatch.setattr(gpuerf._arrays.plain, "apply", spy)
    x = torch.rand(4, 6).T[::2]
    result = gpuerf.erf(x)
    assert seen == [x.data_ptr(), result.data_ptr()]


def test_other_devices_are_refused():
    with pytest.raises(TypeError, match="meta"):
        gpuerf.erf(torch.empty(2, device="meta"))


@pytest.mark.skipif(not torch.cuda.is_available(), reason="this needs a GPU and PyTorch for CUDA")
def test_cuda_tensors():
    z = torch.tensor(COMPLEX, dtype=torch.complex128, device="cuda", requires_grad=True)
    assert np.array_equal(gpuerf.wofz(z.conj()).detach().cpu(), gpuerf.wofz(np.conj(COMPLEX)))
    assert gradcheck(gpuerf.wofz, z)
