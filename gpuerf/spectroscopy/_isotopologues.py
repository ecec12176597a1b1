"""Masses and partition sums, from the table that tools/generate_partition_sums.py writes."""

import functools
import math
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

_TABLE = Path(__file__).with_suffix(".npz")


@functools.cache
def _catalogue() -> dict[tuple[int, int], tuple[str, float]]:
    with np.load(_TABLE) as table:
        rows = (table[name].tolist() for name in ("ids", "molecule", "mass"))
        return {tuple(ids): (name, mass) for ids, name, mass in zip(*rows, strict=True)}


def molecule_name(molec_id: int) -> str:
    return _catalogue().get((molec_id, 1), (f"molecule {molec_id}",))[0]


def isotopologue_mass(molec_id: int, local_iso_id: int) -> float:
    """The mass of an isotopologue in daltons, by its HITRAN numbers.

    Examples
    --------
    >>> gpuerf.spectroscopy.isotopologue_mass(5, 1)
    27.994915
    """
    if (molec_id, local_iso_id) in _catalogue():
        return _catalogue()[molec_id, local_iso_id][1]
    known = [str(iso) for molecule, iso in _catalogue() if molecule == molec_id]
    if known:
        has = f"{molecule_name(molec_id)} has the isotopologues {', '.join(known)}"
    else:
        has = f"the molecules run from 1 to {max(_catalogue())[0]}"
    raise ValueError(f"isotopologue {local_iso_id} of molecule {molec_id} is unknown: {has}")


@functools.cache
def _sums(molec_id: int, local_iso_id: int) -> NDArray[np.float64]:
    isotopologue_mass(molec_id, local_iso_id)  # which refuses an unknown one
    with np.load(_TABLE) as table:
        sums: NDArray[np.float64] = table[f"q_{int(molec_id)}_{int(local_iso_id)}"]
    return sums


def partition_sum(molec_id: int, local_iso_id: int, temperature: Any) -> Any:
    """The total internal partition sum Q(T) of TIPS-2025 (Gamache et al., JQSRT 345, 109568).

    Parameters
    ----------
    molec_id, local_iso_id : int
        HITRAN's numbers for the molecule and its isotopologue.
    temperature : array_like
        In K. One outside the isotopologue's table raises ValueError.

    Examples
    --------
    >>> print(f"{gpuerf.spectroscopy.partition_sum(5, 1, 296.0):.2f}")
    107.42
    """
    if np.ndim(temperature):
        values = [partition_sum(molec_id, local_iso_id, t) for t in np.ravel(temperature)]
        return np.reshape(values, np.shape(temperature))
    nodes, sums = _sums(molec_id, local_iso_id)
    who = f"isotopologue {local_iso_id} of {molecule_name(molec_id)} (molecule {molec_id})"
    if not nodes.size:
        raise ValueError(f"TIPS-2025 has no partition sum for {who}; pass partition_function")
    temperature = float(temperature)
    if not nodes[0] <= temperature <= nodes[-1]:
        raise ValueError(
            f"{temperature:g} K is outside the partition sums of {who}, "
            f"which run from {nodes[0]:g} to {nodes[-1]:g} K"
        )
    # Lagrange's formula on four points, or three in the first and last intervals, as in TIPS.
    above = max(int(np.searchsorted(nodes, temperature)), 1)
    near = slice(max(above - 2, 0), above + 2)
    points = nodes[near].tolist()
    return sum(
        q * math.prod((temperature - other) / (t - other) for other in points if other != t)
        for t, q in zip(points, sums[near].tolist(), strict=True)
    )
