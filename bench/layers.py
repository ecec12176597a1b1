"""Time stacks of layers, gradients and shapes, in points of SciPy's Voigt profile.

    python bench/layers.py CH4_FILE [SDV_TABLE]

The first file has lines from 3400 to 4100 cm^-1. The second is a HAPI table with SDV columns.
"""

import timing  # isort: skip

import contextlib
import importlib
import io
import shutil
import sys
import tempfile
import tracemalloc
import warnings
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import scipy.special

import gpuerf
from gpuerf.spectroscopy import LineList, cross_section, read_hitran

GRID = np.linspace(3400, 4100, 70_001)
POINT = partial(scipy.special.voigt_profile, np.linspace(-50, 50, 10**6), 1.0, 0.1)


def atmosphere(layers: int) -> dict[str, Any]:
    return {"temperature": np.linspace(290, 210, layers), "pressure": np.geomspace(1, 1e-3, layers)}


def on_threads(threads: int, call: Any) -> None:
    with gpuerf.using(threads=threads):
        call()


def random_lines(count: int, gamma: float) -> np.ndarray:
    low, high = np.array([[3400, 0, 0.003, gamma / 2], [4100, 1, 0.005, gamma * 1.5]])[..., None]
    return np.random.default_rng(0).uniform(low, high, (4, count))


def stacks(lines: LineList) -> None:
    stack = partial(cross_section, lines, GRID, **atmosphere(50), cutoff=25)
    few = lines[10_000:10_012]
    small = partial(cross_section, few, few.nu.mean() + np.linspace(-1, 1, 200), **atmosphere(1000))
    gaussians = partial(gpuerf.voigt_sum, np.linspace(3400, 4100, 200_000), *random_lines(10**6, 0))
    calls = [stack, partial(on_threads, 2, stack), small, gaussians, POINT]
    one, two, layers, bare, point = timing.best_times(calls, 5)
    point /= 10**6
    tracemalloc.start()
    result = cross_section(lines, GRID, **atmosphere(500), cutoff=25)
    beyond = tracemalloc.get_traced_memory()[1] - result.nbytes
    tracemalloc.stop()
    timing.print_header("Work", "Cost")
    timing.print_row("50 layers: a line in a layer", f"{one / 50 / len(lines) / point:.1f} points")
    timing.print_row("The same, two threads over one", f"{one / two:.2f} times")
    timing.print_row("12 lines on 200 points: a layer", f"{layers / 1000 / point:.0f} points")
    timing.print_row("A million lines with gamma = 0: a line", f"{bare / 1e6 / point:.1f} points")
    timing.print_row("500 layers: memory beyond the result", f"{beyond / 1e6:.1f} MB")


def passes(forward: Any, leaves: list[Any]) -> str:
    torch = importlib.import_module("torch")
    result = forward()
    backward = partial(torch.autograd.grad, result, leaves, torch.rand_like(result), True)
    there, back = timing.best_times([forward, backward], 3)
    tracemalloc.start()
    backward()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return f"{back / there:.1f} times, {peak / 1e6:.0f} MB"


def gradients() -> None:
    torch, grid = importlib.import_module("torch"), np.linspace(3400, 4100, 200_000)
    timing.print_header(
        "Backward over forward", "voigt_sum", "A spectrum by T, p and x", "The same, as HT"
    )
    for count in (10**5, 10**6):
        columns = random_lines(count, 0.007)
        leaves = [torch.tensor(column, requires_grad=True) for column in columns]
        gas = [torch.tensor(value, requires_grad=True) for value in (250.0, 0.1, 0.01)]
        lines = LineList(
            molec_id=6,
            local_iso_id=1,
            nu=np.sort(columns[0]),
            sw=columns[1],
            gamma_air=0.07,
            elower=500,
            n_air=0.7,
            sd_air=0.1,
            nu_ht_air=0.01,
            y_air=0.01,
        )
        conditions = dict(zip(("temperature", "pressure", "self_fraction"), gas, strict=True))
        spectrum = partial(cross_section, lines, grid, **conditions)
        timing.print_row(
            f"{count:,} lines",
            passes(partial(gpuerf.voigt_sum, grid, *leaves), leaves),
            passes(spectrum, gas),
            passes(partial(spectrum, shape="ht", line_mixing=True), gas),
        )


def profiles(hapi: Any, x: Any, gamma: float) -> list[float]:
    delta, gamma2, delta2, narrowing = gamma * np.array([0.01, 0.1, 0.005, 0.1])
    shape = {"delta": delta, "gamma2": gamma2, "delta2": delta2, "narrowing": narrowing}
    line = 0, np.sqrt(np.log(4)), gamma, gamma2, delta, delta2, narrowing, 0.2
    ours = partial(gpuerf.hartmann_tran, x, 1, gamma, eta=0.2, **shape)
    return timing.best_times([ours, partial(hapi.pcqsdhc, *line, x)])


def beside_hapi(table: Path) -> None:
    lines = read_hitran(table)
    grid = np.arange(lines.nu.min(), lines.nu.max(), 0.005)
    with tempfile.TemporaryDirectory() as folder, contextlib.redirect_stdout(io.StringIO()):
        hapi = importlib.import_module("hapi")
        for suffix in (".data", ".header"):
            shutil.copy(table.with_suffix(suffix), folder)
        hapi.db_begin(folder)
        options = {"WavenumberGrid": grid, "WavenumberWing": 25, "WavenumberWingHW": 0}
        theirs = partial(hapi.absorptionCoefficient_SDVoigt, SourceTables=table.stem, **options)
        (slow,) = timing.best_times([theirs], 1)
    ours = partial(cross_section, lines, grid, temperature=296, pressure=1, cutoff=25, shape="sdv")
    (quick,) = timing.best_times([ours])
    timing.print_header("Work", "gpuerf", "HAPI's time over that")
    for gamma, reach, points in ((1, 50, 200_000), (1, 50, 1 << 20), (0.1, 10, 1 << 20)):
        x = np.linspace(-reach, reach, points)
        own, other = profiles(hapi, x, gamma)
        label = f"hartmann_tran, sigma = 1, gamma = {gamma}, {points:,} points to ±{reach}"
        timing.print_row(label, f"{own / x.size * 1e9:.1f} ns a point", f"{other / own:.1f}")
    label = "An SDV spectrum, step 0.005, cut-off 25"
    timing.print_row(label, f"{quick * 1e3:.1f} ms", f"{slow / quick:.0f}")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    timing.print_machine()
    stacks(read_hitran(sys.argv[1]))
    gradients()
    for path in sys.argv[2:]:
        beside_hapi(Path(path))
