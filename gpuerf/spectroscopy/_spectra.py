"""Cross-sections, absorption coefficients and transmittances."""

import contextlib
import warnings
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from gpuerf._arrays import plain
from gpuerf._arrays.door import real_on_host
from gpuerf._backends.summation import BLOCK, Grid, Summation
from gpuerf._runtime import devices
from gpuerf.spectroscopy import _physics
from gpuerf.spectroscopy._isotopologues import molecule_name
from gpuerf.spectroscopy._lines import LineList
from gpuerf.spectroscopy._physics import Gas, Model, PartitionFunction


class _Species(NamedTuple):
    """Lines, with their gas and the weight of their cross-section in each layer."""

    lines: LineList
    gases: list[Gas]
    weights: list[float]

    def within(self, low: float, high: float) -> "_Species":
        return self._replace(lines=self.lines[(self.lines.nu >= low) & (self.lines.nu <= high)])


def cross_section(
    lines: LineList,
    wavenumber: Any,
    *,
    temperature: Any,
    pressure: Any,
    self_fraction: Any = 0.0,
    cutoff: float | None = None,
    rtol: float = 1e-6,
    subtract_pedestal: bool = False,
    partition_function: PartitionFunction | None = None,
    device: str | None = None,
) -> Any:
    """The absorption cross-section of one kind of molecule in air, in cm^2/molecule.

    Parameters
    ----------
    lines : LineList
        Or a table from which one can be built.
    wavenumber : array_like
        The grid in cm^-1, in any order. A CuPy grid runs on its GPU and gives a CuPy result.
    temperature, pressure, self_fraction : array_like
        In K and atm, and the molecule's share of the gas, for broadening. They broadcast.
    cutoff : float, optional
        A line counts only at ``nu - cutoff < wavenumber <= nu + cutoff``.
    rtol : float
        The largest relative error of the sum at any point, as in `gpuerf.voigt_sum`.
    subtract_pedestal : bool
        Subtract from each line its value at the cut-off, as the MT_CKD continuum expects.
    partition_function : callable, optional
        Your own ``Q(molec_id, local_iso_id, temperature)``, in place of `partition_sum`.
    device : {"auto", "cpu", "cuda", "cuda:N"}, optional
        Where to run for a grid on the host. The default is the CPU.

    Returns
    -------
    array
        One row for each layer: the conditions' shape, followed by the grid's.

    Examples
    --------
    >>> lines = gpuerf.spectroscopy.LineList(
    ...     molec_id=5, local_iso_id=1, nu=2147.08, sw=9.3e-20, gamma_air=0.08, elower=0, n_air=0.76
    ... )
    >>> gpuerf.spectroscopy.cross_section(lines, [2147.08], temperature=296, pressure=[1, 0.1])
    array([[3.6977...e-19],
           [3.4813...e-18]])
    """
    lines = _as_list(lines)
    shape, gases = _physics.layers(temperature, pressure, self_fraction, "self_fraction")
    if len(molecules := molecules_in(lines)) > 1:
        mixture = f"the list mixes {', '.join(map(molecule_name, molecules))}"
        advice = "filter it by molec_id, or give absorption_coefficient a fraction for each"
        if any(gas.self_fraction for gas in gases):
            raise ValueError(f"{mixture}, which cannot share one self_fraction; {advice}")
        warnings.warn(
            f"{mixture}, whose cross-sections are added as they are; {advice}", stacklevel=2
        )
    model = Model(cutoff, rtol, subtract_pedestal, partition_function)
    return _spectra([_Species(lines, gases, [1.0] * len(gases))], wavenumber, shape, model, device)


def absorption_coefficient(
    lines: LineList,
    wavenumber: Any,
    *,
    temperature: Any,
    pressure: Any,
    mole_fraction: Any,
    device: str | None = None,
    **options: Any,
) -> Any:
    """The absorption coefficient of an ideal gas, in 1/cm.

    Parameters
    ----------
    lines, wavenumber, temperature, pressure, device
        As for `cross_section`.
    mole_fraction : array_like or mapping
        The molecule's share of the gas, which also sets its self-broadening. A list that mixes
        molecules needs one for each, by name or number: ``{"H2O": 0.01, 2: 4e-4}``.
    **options
        `cutoff`, `rtol`, `subtract_pedestal` and `partition_function` of `cross_section`.
    """
    lines = _as_list(lines)
    fractions = _fraction_of_each(molecules_in(lines), mole_fraction)
    shapes = [
        _physics.layers(temperature, pressure, x, "mole_fraction")[0] for x in fractions.values()
    ]
    shape = np.broadcast_shapes(*shapes)
    temperature = np.broadcast_to(real_on_host("temperature", temperature), shape)
    species = []
    for molecule, fraction in fractions.items():
        gases = _physics.layers(temperature, pressure, fraction, "mole_fraction")[1]
        per_cm3 = [
            x * p * _physics.ATMOSPHERE / (_physics.BOLTZMANN * t) / 1e6 for t, p, x in gases
        ]
        species.append(_Species(lines[lines.molec_id == molecule], gases, per_cm3))
    if np.any(sum(real_on_host("mole_fraction", x) for x in fractions.values()) > 1 + 1e-9):
        raise ValueError("the mole fractions add up to more than 1")
    return _spectra(species, wavenumber, shape, Model(**options), device)


def transmittance(lines: LineList, wavenumber: Any, *, path_length: Any, **conditions: Any) -> Any:
    """The share of light that crosses each layer: ``exp(-absorption_coefficient * path_length)``.

    Parameters
    ----------
    lines, wavenumber
        As for `cross_section`.
    path_length : array_like
        In cm. It broadcasts with the conditions. Multiply the rows for a path through all layers.
    **conditions
        `temperature`, `pressure`, `mole_fraction` and the options of `absorption_coefficient`.
    """
    length = real_on_host("path_length", path_length)
    if not (np.isfinite(length) & (length >= 0)).all():
        raise ValueError(f"path_length is {length}; it must be finite and not negative")
    absorption = absorption_coefficient(lines, wavenumber, **conditions)
    length = length.reshape(length.shape + (1,) * np.ndim(wavenumber))
    if not plain.is_cupy(absorption):
        with np.errstate(under="ignore"):
            return np.exp(-absorption * length)
    import cupy

    with absorption.device:
        return cupy.exp(absorption * cupy.asarray(-length))


def molecules_in(lines: LineList) -> list[int]:
    molecules: list[int] = np.flatnonzero(np.bincount(lines.molec_id)).tolist()
    return molecules


def _as_list(lines: Any) -> LineList:
    return lines if isinstance(lines, LineList) else LineList(lines)


def _fraction_of_each(molecules: list[int], given: Any) -> dict[int, Any]:
    names = {molecule: molecule_name(molecule) for molecule in molecules}
    if not isinstance(given, Mapping):
        if len(molecules) > 1:
            raise ValueError(
                f"the list mixes {', '.join(names.values())}, so mole_fraction must be a mapping "
                "with a fraction for each"
            )
        return {molecules[0] if molecules else 0: given}
    if missing := [name for k, name in names.items() if k not in given and name not in given]:
        raise ValueError(f"mole_fraction has no entry for {', '.join(missing)}")
    return {k: given[k if k in given else name] for k, name in names.items()} or {0: 0.0}


def _spectra(
    species: list[_Species],
    wavenumber: Any,
    shape: tuple[int, ...],
    model: Model,
    device: str | None,
) -> Any:
    """For each layer, the sum over species of a weight times the cross-section in a gas."""
    stays_on_gpu = plain.is_cupy(wavenumber)
    gpu = None if device is None else devices.choose(device)
    if stays_on_gpu:
        if device == "cpu" or (device and ":" in device and gpu != wavenumber.device):
            raise ValueError(
                f"device is {device!r}, but the grid is on cuda:{wavenumber.device.id}"
            )
        gpu = wavenumber.device
    points = real_on_host("wavenumber", wavenumber)
    grid = Grid(points)
    if reach := model.reach(points):
        species = [each.within(*reach) for each in species]
    for lines, gases, _ in species:
        _physics.warn_of_unknown_energies(lines, gases)

    with gpu or contextlib.nullcontext():
        spectra = np.empty(
            (int(np.prod(shape)), *points.shape), like=wavenumber if stays_on_gpu else points
        )
        for layer in range(len(spectra)):
            total = Summation(grid, model.rtol, on_gpu=gpu is not None)
            for lines, gases, weights in species:
                for start in range(0, len(lines), BLOCK):
                    voigt = model.voigt_lines(lines[start : start + BLOCK], gases[layer])
                    total.add(voigt._replace(strength=voigt.strength * weights[layer]))
            values = total.finish()
            spectra[layer] = values if stays_on_gpu or gpu is None else values.get()
    return spectra.reshape(shape + points.shape)
