"""The limits, the domain and the derivatives of the Hartmann-Tran profile."""

import numpy as np
import pytest
import scipy.special

import gpuerf
from tests.support import loops, reference, samples

profile = loops.DECLARED["hartmann_tran"].by_position
X = np.concatenate([np.linspace(-30, 30, 121), np.geomspace(30, 1e6, 20)])


@pytest.mark.parametrize(
    ("sigma", "gamma"), [(1, 1e-8), (1, 0.5), (1, 100), (0, 1), (1, 0), (1e-200, 1e-200)]
)
def test_the_defaults_give_the_voigt_profile(implementation, sigma, gamma):
    x = X * (sigma or 1)
    expected = scipy.special.voigt_profile(X, float(sigma > 0), gamma / (sigma or 1)) / (sigma or 1)
    np.testing.assert_allclose(
        implementation(gpuerf.hartmann_tran, x, sigma, gamma), expected, 3e-13
    )


def test_narrowing_alone_gives_the_rautian(implementation):
    w = scipy.special.wofz((X - 0.1 + 0.9j) / np.sqrt(2)) * np.sqrt(np.pi / 2)
    shape = w / (1 - 0.4 * w) / np.pi
    got = implementation(gpuerf.hartmann_tran, X, 1, 0.5, delta=0.1, narrowing=0.4, mixing=0.01)
    np.testing.assert_allclose(got, shape.real + 0.01 * shape.imag, 1e-11)


@pytest.mark.filterwarnings("ignore:.*negative width")
@pytest.mark.parametrize(
    "outside",
    [
        {"gamma2": 0.7},
        {"gamma2": -0.1},
        {"narrowing": -1},
        {"narrowing": 3e15},
        {"eta": 1.1},
        {"eta": -0.1},
        {"delta": np.inf},
        {"mixing": np.nan},
    ],
    ids=str,
)
def test_outside_the_domain(implementation, outside):
    assert np.isnan(implementation(gpuerf.hartmann_tran, X, 1, 1, **outside)).all()


def test_the_edges_of_the_domain(implementation):
    lines = np.array([
        [0.3, 1, 1.5, 0, 1, 0, 0, 0, 0], [0.1, 0, 1.5, 0, 1, 0.3, 0, 0, 0],
        [0.3, 1, 1, 0.1, 0.2, 0.1, 0, 1, 0], [2, 1, 1, 0, 0, 1, 0, 0, 0],
        [-59.76871, 1, 81.99174, 0, 54.6611, 81.99174, 33.6203, 0.9841394, 0],
    ]).T.copy()  # fmt: skip
    exact = reference.exact("hartmann_tran", *lines)[0][0].real
    np.testing.assert_allclose(implementation(profile, *lines), exact, 1e-13)
    assert implementation(gpuerf.hartmann_tran, [0, 1, np.inf], 0, 0).tolist() == [np.inf, 0, 0]


@pytest.mark.parametrize(("dtype", "most", "rtol"), [("f4", 9e5, 3e-6), ("f8", 9e14, 1e-13)])
def test_widths_that_are_many_decades_apart(implementation, dtype, most, rtol):
    lines = np.array([
        [0, 1, 0, 0, 0, 0, most, 0, 0], [1e-6, 1, 1e-6, 0, 1e-7, 0, most, 0.3, 0],
        [0, 0, 1, 0, 0, 0, most, 0, 0], [8e6, 0.5, 1, 0, 0.6, 0, 0, 0, 0],
        [0, 1e-20, 1, 0, 0.5, 0, 0, 1, 0], [1e-8, 1e-8, 1, 0.3, 0.5, 0.2, 0, 1, 0],
    ], dtype).T.copy()  # fmt: skip
    exact = reference.exact("hartmann_tran", *lines.astype(float))[0][0].real
    np.testing.assert_allclose(implementation(profile, *lines), exact, rtol)


@pytest.mark.parametrize(
    ("x", "line"),
    [
        ((30, 34), (1, 1.32, -0.05, 0.737, -1.32, 5.29, 0.548)),
        ((0, 1), (1, 0.154, 0, 0.0985, -0.922, 0, 0.962)),
    ],
    ids=["past pi over the step", "far along the axis"],
)
def test_a_second_pole_that_barely_counts(implementation, x, line):
    arguments = np.linspace(*x, 41), *map(np.float64, line), np.float64(0)
    exact = reference.exact("hartmann_tran", *arguments)[0][0].real
    np.testing.assert_allclose(implementation(profile, *arguments), exact, 3e-14)


@pytest.fixture(scope="module")
def derivatives():
    (loop,) = (k for k in loops.PUBLIC if k.name == "gpuerf_hartmann_tran_float64")
    line = np.array(samples.ordinary(loop, 12, seed=2))
    line = line[:, (line[1] > 0) & (line[7] < 1)]
    inside = line.copy()  # so that the reference's step stays in the domain
    inside[4] += 1e-17 * line[2]
    first = [
        reference.exact(reference.derivative("hartmann_tran", k), *inside)[0][0].real
        for k in range(9)
    ]
    return line, np.array(first), reference.exact("hartmann_tran", *line)[0][0].real


def test_the_derivative_by_every_argument(cpu, derivatives):
    torch = pytest.importorskip("torch")
    line, exact, value = derivatives
    point = [torch.tensor(a, requires_grad=True) for a in line]
    got = np.array(torch.autograd.grad(profile(*point).sum(), point))
    # Those by the seven widths and shifts have one unit, and so one scale.
    scale = np.vstack([np.tile(abs(exact[:7]).max(axis=0), (7, 1)), abs(exact[7:]) + abs(value)])
    assert (abs(got - exact) / scale).max() < 1e-10


def test_second_derivatives(cpu):
    torch = pytest.importorskip("torch")
    line = [[0.3, -2, 40], 1, 0.8, 0.1, 0.2, -0.05, 0.3, 0.4, 0.02]
    point = [torch.tensor(a, dtype=torch.float64, requires_grad=True) for a in line]
    assert torch.autograd.gradgradcheck(profile, point, fast_mode=True)
