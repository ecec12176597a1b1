"""The derivative of every function, in PyTorch operations that can be differentiated again."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import torch
from torch import Tensor

from gpuerf._arrays import Call
from gpuerf._backends.numpy import tables


def jacobian(call: Call, name: str, inputs: Sequence[Tensor]) -> list[list[Tensor]]:
    """A row for each output, with a column for each input."""
    if name == "voigt_profile":
        return [list(call("voigt_gradient", inputs))]
    if name == "voigt_gradient":
        return _voigt_hessian(call, *inputs)
    (z,) = inputs
    if name == "fresnel":
        return [[torch.sin(math.pi / 2 * z * z)], [torch.cos(math.pi / 2 * z * z)]]

    def slope_of_w(at: Tensor) -> Any:
        return call("wofz_derivative", [at])

    def dawsn() -> Any:
        # 1 - 2z dawsn(z) would cancel. The derivative is even, so take it above the axis.
        upper = torch.where(z.imag < 0, -z, z) if z.is_complex() else z
        return -1j * tables.SQRT_PI * (upper * torch.exp(-z * z) + slope_of_w(upper) / 2)

    formulas: dict[str, Callable[[], Any]] = {
        "wofz": lambda: slope_of_w(z),
        "wofz_derivative": lambda: _higher_derivatives(call, z, torch.ones_like(z.real))[0],
        "erf": lambda: 2 * tables.INV_SQRT_PI * torch.exp(-z * z),
        "erfc": lambda: -2 * tables.INV_SQRT_PI * torch.exp(-z * z),
        "erfi": lambda: 2 * tables.INV_SQRT_PI * torch.exp(z * z),
        "erfcx": lambda: _times_i(slope_of_w(_times_i(z))),
        "dawsn": dawsn,
    }
    slope = formulas[name]()
    return [[slope if z.is_complex() else slope.real]]


def _times_i(z: Tensor) -> Tensor:
    """Without the NaN that 1j * inf would bring."""
    return (
        torch.complex(-z.imag, z.real) if z.is_complex() else torch.complex(torch.zeros_like(z), z)
    )


def _higher_derivatives(call: Call, at: Tensor, width: Tensor) -> list[Tensor]:
    """The second, third and fourth derivatives of w(at/width)/width, also for a width of zero."""
    dtype, at, width = at.dtype, at.to(torch.complex128), width.double()
    far = at.abs() >= tables.FAR_RADIUS * width
    # Each formula gets harmless arguments where the other is used, or its gradient would be NaN.
    scale = torch.where(far, 1, width)
    z, v = torch.where(far, 0, at) / scale, 1 / torch.where(far, at, 1)
    has_gaussian = far & (width > 0) & (at.imag < tables.STOKES_HEIGHT * width)
    gaussian_scale = torch.where(has_gaussian, width, 1)
    z = torch.where(has_gaussian, at / gaussian_scale, z)
    scale = torch.where(has_gaussian, gaussian_scale, scale)

    # w and exp(-z^2) both obey f[n + 1] = -2 (z f[n] + n f[n - 1]) from the second derivative on.
    gaussian = torch.exp(-torch.where(far, z * z, 0)) * has_gaussian * (1 + (at.imag < 0))
    f = [torch.where(far, gaussian, call("wofz", [z]))]
    f.append(torch.where(far, -2 * z * gaussian, call("wofz_derivative", [z])))
    s, results = torch.where(far, width * v, 0) ** 2, []
    for n in (2, 3, 4):
        f.append(-2 * (z * f[-1] + (n - 1) * f[-2]))
        series = torch.zeros_like(s)
        for k, c in reversed(list(enumerate(tables.ASYMPTOTIC_SLOPE))):
            series = series * s + c / (2 * k + 1) * math.perm(2 * k + n, n)
        results.append(f[n] / scale ** (n + 1) + far * 1j * (-v) ** n * v * series)
    return [result.to(dtype) for result in results]


def _voigt_hessian(call: Call, x: Tensor, sigma: Tensor, gamma: Tensor) -> list[list[Tensor]]:
    """The profile is the real part of an analytic F(x + i gamma), and dF/dsigma = sigma F''."""
    derivatives = _higher_derivatives(call, torch.complex(x, gamma), sigma * math.sqrt(2))
    second, third, fourth = (d * tables.INV_SQRT_PI for d in derivatives)
    x_sigma, x_gamma, sigma_gamma = sigma * third.real, -second.imag, -sigma * third.imag
    return [
        [second.real, x_sigma, x_gamma],
        [x_sigma, second.real + sigma * sigma * fourth.real, sigma_gamma],
        [x_gamma, sigma_gamma, -second.real],
    ]
