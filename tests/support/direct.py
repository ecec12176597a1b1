"""Spectra as direct sums, from the formulas written out."""

import contextlib
import io
import warnings

import numpy as np
import scipy.constants as k
import scipy.special

C2 = 100 * k.h * k.c / k.k
with contextlib.redirect_stdout(io.StringIO()), warnings.catch_warnings():
    warnings.simplefilter("ignore")
    import hapi


def strength_and_sigma(lines, t):
    ids = list(zip(lines.molec_id, lines.local_iso_id, strict=True))
    sums = {
        i: [hapi.partitionSum(*i, float(each), version=2025) for each in (296, t)] for i in set(ids)
    }
    strength = lines.sw * [sums[i][0] / sums[i][1] for i in ids]
    strength *= np.exp(-C2 * lines.elower * (1 / t - 1 / 296))
    strength *= np.expm1(-C2 * lines.nu / t) / np.expm1(-C2 * lines.nu / 296)
    mass = np.array([hapi.molecularMass(*i) for i in ids]) * 1.66053906660e-27
    return strength, lines.nu / k.c * np.sqrt(k.k * t / mass)


def voigt(lines, grid, t, gamma, shift=0):
    strength, sigma = strength_and_sigma(lines, t)
    return scipy.special.voigt_profile(grid[:, None] - lines.nu - shift, sigma, gamma) @ strength


@contextlib.contextmanager
def hapi_on(folder):
    """HAPI with its tables in a folder, and with an exact w in place of its own."""

    def exact(x, y):
        w = scipy.special.wofz(x + 1j * y)
        return w.real, w.imag

    own, hapi.VARIABLES["CPF"] = hapi.VARIABLES["CPF"], exact
    try:
        with contextlib.redirect_stdout(io.StringIO()), warnings.catch_warnings():
            warnings.simplefilter("ignore")
            hapi.db_begin(str(folder))
            yield hapi
    finally:
        hapi.VARIABLES["CPF"] = own
