"""Compute an absorption cross-section from HITRAN files, or from a synthetic CO band."""

import argparse
import contextlib
import importlib.util
import math
import os
import sys
import time
import warnings
from pathlib import Path

import numpy as np

from gpuerf._cli import common, files, spectrum_files
from gpuerf._cli.spectrum_files import Spectrum
from gpuerf._runtime import progress
from gpuerf.spectroscopy import LineList, _physics, _synthetic, cross_section, read_hitran
from gpuerf.spectroscopy._isotopologues import molecule_name
from gpuerf.spectroscopy._lines import Array
from gpuerf.spectroscopy._spectra import molecules_in

_BYTES_A_POINT = 120  # the grid, the tree and the result, with room for the plot
_LINES_A_STEP = 1 << 18  # of the progress bar


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("files", nargs="*", type=Path, metavar="FILE", help="each molecule gets its own column")
    add("--temperature", type=float, default=296.0, metavar="K", help="default: 296")
    add("--pressure", type=float, default=1.0, metavar="ATM", help="default: 1")
    add("--range", type=float, nargs=2, metavar=("LOW", "HIGH"), help="cm^-1; default: all lines")
    add("--step", type=float, help="cm^-1; default: one that resolves the narrowest line")
    add("--cutoff", type=float, help="cm^-1; default: none")
    add("--self-fraction", type=float, default=0.0, metavar="X", help="default: 0")
    add("--rtol", type=float, default=1e-6, help="the sum's relative error; default: 1e-6")
    add("-o", "--output", type=Path, metavar="OUT", help="a .csv or .npz file")
    add("--plot", type=Path, metavar="OUT", help="a .png, .svg or .pdf file")
    common.add_device_option(parser)


def run(options: argparse.Namespace) -> None:
    (gas,) = _physics.layers(
        options.temperature, options.pressure, options.self_fraction, "--self-fraction"
    )[1]
    model = _physics.Model(options.cutoff, options.rtol)
    _check(options)
    device = common.describe_device(options.device)
    with contextlib.ExitStack() as stack:
        output, plot = (
            p and stack.enter_context(files.replacing(p)) for p in (options.output, options.plot)
        )
        reach = options.range and model.reach(np.array(options.range))
        lists = [read_hitran(path, wavenumber_range=reach) for path in options.files]
        lines = LineList.concatenate(lists or [_synthetic.carbon_monoxide()])
        if not len(lines):
            raise ValueError("no line is within the cut-off of this range")
        molecules = molecules_in(lines)
        grid = _grid(lines, _half_widths(model, lines, gas), options, len(molecules))

        start, values = time.perf_counter(), np.zeros((len(molecules), grid.size))
        with progress.bar("xsec", len(lines), sys.stderr.isatty()) as advance:
            for row, molecule in zip(values, molecules, strict=True):
                chosen = lines[lines.molec_id == molecule]
                for at in range(0, len(chosen), _LINES_A_STEP):
                    block = chosen[at : at + _LINES_A_STEP]
                    chosen_by = gas._asdict() | vars(model)
                    row += cross_section(block, grid, **chosen_by, device=options.device)
                    advance(len(block))
        seconds = time.perf_counter() - start

        names = [molecule_name(m) if options.files else "synthetic CO" for m in molecules]
        spectrum = Spectrum(grid, values, names, gas, [path.name for path in options.files])
        if output:
            spectrum_files.WRITERS[output.suffix.lower()](output, spectrum)
        if plot:
            spectrum_files.plot(plot, spectrum)
    print(
        f"{len(lines):,} lines at {gas.temperature:g} K and {gas.pressure:g} atm,"
        f" on {grid.size:,} points"
    )
    print(f"from {grid[0]:.10g} to {grid[-1]:.10g} cm^-1, on {device}: {seconds:.3f} s")
    for name, row in zip(names, values, strict=True):
        print(f"{name}: peak {row.max():.6e} cm^2/molecule at {grid[row.argmax()]:.10g} cm^-1")
    for path in filter(None, (options.output, options.plot)):
        print(f"Wrote {path}")


def _check(options: argparse.Namespace) -> None:
    """Refuse what can be refused before any file is read."""
    for path, suffixes in (
        (options.output, spectrum_files.WRITERS),
        (options.plot, spectrum_files.PLOTS),
    ):
        if path and path.suffix.lower() not in suffixes:
            raise ValueError(f"{path} must end in {' or '.join(suffixes)}")
    if options.plot and not importlib.util.find_spec("matplotlib"):
        raise ImportError("--plot needs matplotlib, which gpuerf's extra `plot` brings")
    if options.range and not -math.inf < options.range[0] < options.range[1] < math.inf:
        raise ValueError("--range needs two finite numbers, the lower one first")
    if options.step is not None and not 0 < options.step < math.inf:
        raise ValueError("--step must be positive and finite")
    if options.range and options.step:
        _count_points(options.range[0], options.range[1], options.step, 1)


def _half_widths(model: _physics.Model, lines: LineList, gas: _physics.Gas) -> Array:
    """Whiting's approximation, good to about 1%."""
    voigt = model.voigt_lines(lines, gas)
    widths: Array = voigt.gamma / 2 + np.hypot(
        voigt.gamma / 2, voigt.sigma * math.sqrt(math.log(4))
    )
    return widths


def _grid(lines: LineList, widths: Array, options: argparse.Namespace, molecules: int) -> Array:
    margin = 20 * widths.max()
    low, high = options.range or (
        max(math.floor(lines.nu.min() - margin), 0),
        math.floor(lines.nu.max() + margin) + 1,
    )
    inside = (lines.nu >= low) & (lines.nu <= high) & (widths > 0)
    if not inside.any():
        warnings.warn(f"no line lies between {low:g} and {high:g} cm^-1", stacklevel=1)
    narrowest = widths[inside].min(initial=math.inf)
    step = options.step or _rounded_down(min(narrowest / 3, (high - low) / 1000))
    if step > narrowest:
        warnings.warn(
            f"the step {step:g} does not resolve the narrowest line, whose half width is "
            f"{narrowest:.2g} cm^-1; try --step {_rounded_down(narrowest / 3):g}",
            stacklevel=1,
        )
    grid: Array = low + step * np.arange(_count_points(low, high, step, molecules))
    return grid


def _rounded_down(step: float) -> float:
    decade = math.floor(math.log10(step))
    return float(f"{max(m for m in (1, 2, 5) if m == 1 or m * 10.0**decade <= step)}e{decade}")


def _count_points(low: float, high: float, step: float, molecules: int) -> int:
    points = (high - low) / step + 1
    needed, memory = points * (_BYTES_A_POINT + 8 * molecules), _memory()
    if needed > memory:
        raise MemoryError(
            f"a grid of {points:.3g} points needs {needed / 1e9:.3g} GB, and there are "
            f"{memory / 1e9:.3g}; narrow --range or raise --step"
        )
    return math.floor(points + 1e-6)


def _memory() -> float:
    """The machine's memory, or its container's, in bytes."""
    limits = [2.0**40]
    with contextlib.suppress(AttributeError, ValueError, OSError):
        limits = [os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")]
    for name in ("memory.max", "memory/memory.limit_in_bytes"):
        with contextlib.suppress(ValueError, OSError):
            limits.append(int(Path("/sys/fs/cgroup", name).read_text()))
    return min(limits)
