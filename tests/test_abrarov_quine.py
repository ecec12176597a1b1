"""The paper's formulas, against its tables and against the same formulas in exact arithmetic."""

from pathlib import Path

import mpmath
import numpy as np
import pytest
import scipy.special

from gpuerf import abrarov_quine as paper

TABLES = (
    np.loadtxt(Path(__file__).parent / "support/paper_tables.csv", delimiter=",").view(complex).T
)
PLANE = np.random.default_rng(0).uniform(-6, 6, (500, 2)).view(complex).ravel()


@pytest.mark.parametrize(("function", "column"), [(paper.erf, 1), (paper.erf_reference, 2)])
def test_tables_1_and_2(backend, function, column):
    got, printed = (
        backend(function, TABLES[0].copy()).view(float),
        TABLES[column].copy().view(float),
    )
    assert printed.size == 34
    np.testing.assert_allclose(got, printed, rtol=0, atol=2e-14)
    np.testing.assert_allclose(got, printed, rtol=2e-11)


@pytest.mark.parametrize("name", ["wofz", "erfc", "erf"])
@pytest.mark.parametrize("suffix", ["", "_reference"])
def test_the_whole_plane(implementation, name, suffix):
    got = implementation(getattr(paper, name + suffix), PLANE)
    np.testing.assert_allclose(got, getattr(scipy.special, name)(PLANE), rtol=1e-12, atol=1e-13)


def exact_coefficients(terms, tau, sigma):
    tau, pi = mpmath.mpf(tau), mpmath.pi
    for n in range(1, terms + 1):
        size, angle = 2 * mpmath.exp(sigma**2 - (n * pi / tau) ** 2), 2 * n * pi * sigma / tau
        yield size * tau * mpmath.cos(angle), size * n * pi * mpmath.sin(angle)


@mpmath.workdps(40)
def test_coefficients():
    expected = np.array(list(exact_coefficients(30, 11, 1.25)), float).T
    np.testing.assert_allclose(paper.coefficients(30, 11, 1.25), expected, 2e-16, 1e-30)


@pytest.mark.parametrize(("terms", "tau", "sigma"), [(1, 2, 0.5), (6, 5, 1), (1000, 400, 1.5)])
@mpmath.workdps(40)
def test_any_parameters_give_equations_9_and_10(implementation, terms, tau, sigma):
    points, pi = np.array([0.3 + 0.1j, -2 + 1j]), mpmath.pi
    coefficients = list(enumerate(exact_coefficients(terms, tau, sigma), 1))

    def equation_9(z):
        u = sigma - 1j * z
        rest = sum((a * u + b) / ((n * pi) ** 2 + (tau * u) ** 2) for n, (a, b) in coefficients)
        return mpmath.exp(sigma**2) / (tau * u) + rest

    def equation_10(z):
        wave = mpmath.exp(1j * tau * z)
        rest = sum(
            mpmath.exp(-((n * pi / tau) ** 2))
            * ((-1) ** n * wave - 1)
            / ((n * pi) ** 2 - (tau * z) ** 2)
            for n in range(1, terms + 1)
        )
        return 1j * (1 - wave) / (tau * z) + 2j * tau * z * rest

    for function, equation, options in (
        (paper.wofz, equation_9, {"sigma": sigma}),
        (paper.wofz_reference, equation_10, {}),
    ):
        got = implementation(function, points, terms=terms, tau=tau, **options)
        np.testing.assert_allclose(got, [complex(equation(mpmath.mpc(z))) for z in points], 3e-14)


def test_the_removable_poles(implementation):
    poles = np.arange(-25, 26) * np.pi / 12
    z = np.add.outer(poles, [0, 1e-15, 1e-9, 1e-12j, 1e-300j]).ravel()
    np.testing.assert_allclose(
        implementation(paper.wofz_reference, z), scipy.special.wofz(z), 2e-14
    )
    np.testing.assert_allclose(
        implementation(paper.erfc_reference, 1j * z), scipy.special.erfc(1j * z), 1e-13
    )


@pytest.mark.parametrize(
    "options",
    [{"terms": 0}, {"terms": 1001}, {"terms": 2.5}, {"terms": True}, {"tau": 0}, {"tau": np.inf},
     {"tau": "12); }"}, {"sigma": -1}, {"sigma": np.nan}, {"sigma": 30}],
)  # fmt: skip
def test_senseless_parameters(options):
    for function in (paper.coefficients, lambda **options: paper.erf(1, **options)):
        with pytest.raises(ValueError, match=f"{next(iter(options))} is .*; it must be"):
            function(**options)
