"""Opacity tables as lazy Dask arrays."""

import contextlib
import functools
import os
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from gpuerf._arrays.door import real_on_host
from gpuerf._backends.summation import BLOCK, Grid, Summation
from gpuerf._runtime import devices, settings
from gpuerf.spectroscopy import _physics
from gpuerf.spectroscopy._formats import hitran, text
from gpuerf.spectroscopy._isotopologues import molecule_name
from gpuerf.spectroscopy._lines import Array, LineList
from gpuerf.spectroscopy._physics import Gas, Model
from gpuerf.spectroscopy._spectra import molecules_in

File = str | os.PathLike[str]
Block = tuple[Path, tuple[int, int] | None]  # a file, and a span of its bytes or all of it
_VALUES_A_TASK = 1 << 23


def opacity_table(
    files: File | Iterable[File],
    wavenumber: Any,
    *,
    temperature: Any,
    pressure: Any,
    self_fraction: float = 0.0,
    device: str = "cpu",
    block_size: int = 1 << 27,
    **options: Any,
) -> Any:
    """Cross-sections at every temperature and pressure, as a lazy ``xarray.DataArray``.

    Each Dask task streams one block of one file for a few layers, on one thread, so no worker
    holds a whole list. This needs the extra ``dask``.

    Parameters
    ----------
    files : path or iterable of paths
        Line lists of one molecule, which every worker can read under the same name.
    wavenumber, temperature, pressure : 1-D array_like
        The table's coordinates, in cm^-1, K and atm.
    self_fraction : float
        As for `cross_section`.
    device : {"cpu", "auto", "cuda", "cuda:N"}
        Where each worker computes.
    block_size : int
        The bytes of a file in one task. A compressed or UTF-16 file is always one block.
    **options
        `cutoff`, `rtol`, `subtract_pedestal` and `partition_function` of `cross_section`.

    Returns
    -------
    xarray.DataArray
        In cm^2/molecule, with the dimensions temperature, pressure and wavenumber.
    """
    try:
        import dask.array
        import xarray
    except ImportError as error:
        raise ImportError(f"opacity_table needs gpuerf's extra `dask`: {error}") from error

    given = {"temperature": temperature, "pressure": pressure, "wavenumber": wavenumber}
    axes = {name: np.atleast_1d(real_on_host(name, axis)).copy() for name, axis in given.items()}
    if wrong := [name for name, axis in axes.items() if axis.ndim != 1 or not axis.size]:
        raise ValueError(f"{wrong[0]} must be 1-D and not empty")
    t, p, points = axes.values()
    _physics.layers(t[:, None], p, float(self_fraction), "self_fraction")
    devices.check_name(device)
    Grid(points)
    model = Model(**options)
    paths = [
        Path(f).resolve() for f in ([files] if isinstance(files, str | os.PathLike) else files)
    ]
    if not paths:
        raise ValueError("opacity_table needs at least one file")
    molecule = _first_molecule(paths, model, t)
    blocks = np.fromiter(_blocks(paths, block_size), object)

    partial_sums = dask.array.blockwise(
        functools.partial(_task, molecule, self_fraction, model, device),
        "btpw",
        *(dask.array.from_array(blocks, 1), "b"),
        *(dask.array.from_array(t, 1), "t"),
        *(dask.array.from_array(p, max(1, min(16, _VALUES_A_TASK // points.size))), "p"),
        *(dask.array.from_array(points, -1), "w"),
        meta=np.empty((0,) * 4),
        token="cross_section",
    )
    units = {"temperature": "K", "pressure": "atm", "wavenumber": "cm-1"}
    attributes = {"units": "cm2 molecule-1", "molecule": molecule_name(molecule)}
    return xarray.DataArray(
        partial_sums.sum(axis=0, split_every=4),
        coords={name: (name, axis, {"units": units[name]}) for name, axis in axes.items()},
        dims=list(axes),
        name="cross_section",
        attrs=attributes,
    )


def _first_molecule(paths: list[Path], model: Model, temperatures: Array) -> int:
    """Try the start of each file now, so that a mistake does not wait for a worker to find it."""
    heads = (next(block for block in hitran.read_blocks(path) if len(block))[:1] for path in paths)
    lines = LineList.concatenate(heads)
    _check_molecule(lines, int(lines.molec_id[0]))
    for temperature in (temperatures.min(), temperatures.max()):
        model.voigt_lines(lines, Gas(float(temperature), 1.0))
    return int(lines.molec_id[0])


def _check_molecule(lines: LineList, molecule: int) -> None:
    if others := set(molecules_in(lines)) - {molecule}:
        names = ", ".join(map(molecule_name, sorted({molecule, *others})))
        raise ValueError(f"the files mix {names}; an opacity table is for one molecule")


def _blocks(paths: list[Path], size: int) -> Iterator[Block]:
    if size < 1:
        raise ValueError(f"block_size is {size}; it must be positive")
    for path in paths:
        if text.can_split(path):
            yield from ((path, (at, at + size)) for at in range(0, path.stat().st_size, size))
        else:
            yield path, None


def _regrouped(lists: Iterable[LineList]) -> Iterator[LineList]:
    """Join small lists, since the sum is quicker where lines are dense."""
    waiting: list[LineList] = []
    for lines in lists:
        waiting.append(lines)
        if sum(map(len, waiting)) >= BLOCK // 4:
            yield LineList.concatenate(waiting)
            waiting = []
    if waiting:
        yield LineList.concatenate(waiting)


def _task(
    molecule: int,
    self_fraction: float,
    model: Model,
    device: str,
    block: Array,
    temperature: Array,
    pressure: Array,
    points: Array,
) -> Array:
    (path, span), grid, gpu = block[0], Grid(points), devices.choose(device)
    shape, gases = _physics.layers(temperature[:, None], pressure, self_fraction, "self_fraction")
    # Dask already runs a task on every core.
    with gpu or contextlib.nullcontext(), settings.using(threads=1):
        totals = [Summation(grid, model.rtol, on_gpu=gpu is not None) for _ in gases]
        for lines in _regrouped(hitran.read_blocks(path, model.reach(points), span)):
            _check_molecule(lines, molecule)
            _physics.warn_of_unknown_energies(lines, gases)
            for total, gas in zip(totals, gases, strict=True):
                total.add(model.voigt_lines(lines, gas))
        rows = [total.finish() if gpu is None else total.finish().get() for total in totals]
    return np.reshape(rows, (1, *shape, points.size))
