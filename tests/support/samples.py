"""Points that seek the worst case: both sides of every seam, the axes and the ends of the range."""

import itertools
import re
from pathlib import Path

import numpy as np

import gpuerf


def _constants(dtype):
    """Where the kernels of this precision change formula."""
    name = "double" if np.finfo(dtype).bits == 64 else "float"
    text = Path(gpuerf.get_include(), "tables", f"{name}.h").read_text()
    return {key: float(value) for key, value in re.findall(r"constexpr \w+ (\w+) = (.+?)f?;", text)}


def _signed(rng, values):
    return values * rng.choice([-1, 1], values.shape)


def _decades(rng, low, high, n):
    return 10 ** rng.uniform(low, high, n)


def _astride(rng, seams, n):
    return rng.choice(seams, n) * (1 + _signed(rng, _decades(rng, -16, -1, n)))


def _seams(rng, n, dtype):
    c = _constants(dtype)
    arc = np.exp(0.5j * np.pi * rng.random(n) ** rng.choice([1, 8], n))
    along = rng.uniform(0, c["far_radius"], n)
    radii = [1, c["far_radius"], c["series_radius"], c["distant_radius"]]
    return [
        _astride(rng, radii, n) * arc,
        along + 1j * _astride(rng, [c["bulk_height"]], n),
        along + c["far_radius"] + 1j * _astride(rng, [c["stokes_height"], c["bulk_height"]], n),
        along + 1j * _decades(rng, -2, 0.3, n),
        rng.uniform(0, 2, n) + 1j * rng.uniform(0, 2 * c["bulk_height"], n),
    ]


def plane(rng, n, dtype):
    """About 10n complex points, all of whose Gaussians have a phase that can be known."""
    reach = 3 if dtype == np.complex64 else 6
    diagonal = _decades(rng, 1, reach, n)
    z = np.concatenate([
        *_seams(rng, n, dtype),
        rng.uniform(0, 10, 2 * n) + 1j * rng.uniform(0, 10, 2 * n),
        rng.uniform(0, 30, n) + 1j * _decades(rng, -25, 0, n),
        _decades(rng, -20, reach, n) + 1j * _decades(rng, -20, reach, n),
        diagonal + 1j * (diagonal + rng.uniform(-40, 40, n) / diagonal),
    ])  # fmt: skip
    z = np.where(rng.random(z.size) < 0.5, z, z.imag + 1j * z.real)
    return (_signed(rng, z.real) + 1j * _signed(rng, z.imag)).astype(dtype)


def beside_axes(rng, n, dtype):
    """Points at which one part of every function is far smaller than the other."""
    along = _signed(rng, rng.uniform(0, 1, n) ** 2 * (9 if dtype == np.complex64 else 26))
    least = np.log10(np.finfo(dtype).smallest_subnormal)
    across = _signed(rng, _decades(rng, rng.choice([least, -20], n), -4, n))
    return np.concatenate([along + 1j * across, across + 1j * along]).astype(dtype)


def real_line(rng, n, dtype):
    c, limits = _constants(dtype), np.finfo(dtype)
    seams = [1, 6, c["distant_radius"], c["rational_limit"], c["rational_limit"] ** 0.5]
    ends = np.sqrt(abs(np.log([limits.max, limits.tiny, limits.smallest_subnormal])))
    x = np.concatenate([
        _astride(rng, [*seams, *ends], 2 * n),
        rng.uniform(0, 3, 3 * n),
        rng.uniform(0, 30, 2 * n),
        _decades(rng, np.log10(limits.tiny), 7, n),
    ])  # fmt: skip
    return _signed(rng, x).astype(dtype)


def voigt_lines(rng, n, dtype):
    """x, sigma and gamma, at any scale."""
    z = np.concatenate([
        *_seams(rng, n, dtype),
        rng.uniform(0, 12, 2 * n) + 1j * _decades(rng, -14, 1.5, 2 * n),
        _decades(rng, -3, 6, 2 * n) + 1j * _decades(rng, -8, 5, 2 * n),
        rng.uniform(0, 9, n) + 0j,
    ])  # fmt: skip
    span = 6 if dtype == np.float32 else 120
    sigma = _decades(rng, -span, span, z.size)
    x, gamma = _signed(rng, z.real * sigma * 2**0.5), z.imag * sigma * 2**0.5
    return tuple(
        a.astype(dtype)
        for a in (x, np.where(rng.random(z.size) < 0.05, sigma * (gamma == 0), sigma), gamma)
    )


def special_reals(dtype):
    limits = np.finfo(dtype)
    edge = _constants(dtype)["edge_radius"]
    sizes = [
        0,
        limits.smallest_subnormal,
        limits.tiny,
        1e-20,
        1,
        3,
        27,
        1e9,
        edge,
        2 * edge,
        limits.max,
        np.inf,
    ]
    return np.array([*sizes, *(-size for size in np.array(sizes)), np.nan], dtype)


def special(loop):
    """Every combination of special numbers, as the arguments of a loop."""
    numbers = special_reals(np.finfo(loop.dtype).dtype)
    table = np.array(list(itertools.product(numbers, repeat=loop.function.inputs * loop.parts)))
    return tuple(column.copy() for column in table.view(loop.dtype).T)


def ordinary(loop, n, seed=0):
    rng = np.random.default_rng(seed)
    if loop.function.inputs == 3:
        return voigt_lines(rng, n, loop.dtype)
    return ((plane if loop.parts == 2 else real_line)(rng, n, loop.dtype),)


def room(loop, z):
    """How far a point is from the end of its function's domain."""
    return np.inf
