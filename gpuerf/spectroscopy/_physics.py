"""The position, strength and widths of lines in a gas, by HITRAN's conventions."""

import math
import numbers
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from gpuerf._arrays.door import real_on_host
from gpuerf._backends.plan import Lines
from gpuerf._backends.summation import accuracy_for
from gpuerf._functions.voigt import voigt_profile
from gpuerf.spectroscopy._isotopologues import isotopologue_mass, partition_sum
from gpuerf.spectroscopy._lines import Array, LineList

# CODATA 2018
BOLTZMANN, _PLANCK, _LIGHT, _DALTON = 1.380649e-23, 6.62607015e-34, 299792458.0, 1.66053906660e-27
C2 = 100 * _PLANCK * _LIGHT / BOLTZMANN  # cm K
ATMOSPHERE = 101325.0  # Pa
REFERENCE = 296.0  # K

PartitionFunction = Callable[[int, int, float], float]


class Gas(NamedTuple):
    temperature: float
    pressure: float
    self_fraction: float = 0.0


def layers(temperature: Any, pressure: Any, fraction: Any, name: str) -> tuple[Any, list[Gas]]:
    """The shape that the conditions broadcast to, and the gas at each place in it."""
    t, p = real_on_host("temperature", temperature), real_on_host("pressure", pressure)
    x = real_on_host(name, fraction)
    for label, values, good, rule in (
        ("temperature", t, (t > 0) & (t < np.inf), "positive and finite"),
        ("pressure", p, (p >= 0) & (p < np.inf), "finite and not negative"),
        (name, x, (x >= 0) & (x <= 1), "from 0 to 1"),
    ):
        if not good.all():
            raise ValueError(f"{label} is {values.flat[np.argmin(good)]}; it must be {rule}")
    try:
        conditions = np.broadcast(t, p, x)
    except ValueError:
        shapes = f"temperature {t.shape}, pressure {p.shape} and {name} {x.shape}"
        raise ValueError(f"the shapes of {shapes} do not broadcast") from None
    return conditions.shape, [Gas(*map(float, values)) for values in conditions]


@dataclass(frozen=True)
class Model:
    """The choices that turn a line list and a gas into Voigt lines."""

    cutoff: float | None = None
    rtol: float = 1e-6
    subtract_pedestal: bool = False
    partition_function: PartitionFunction | None = None

    def __post_init__(self) -> None:
        accuracy_for(self.rtol)
        if self.cutoff is None:
            if self.subtract_pedestal:
                raise ValueError("subtract_pedestal needs a cutoff")
        elif not isinstance(self.cutoff, numbers.Real) or not self.cutoff > 0:
            raise ValueError(f"cutoff is {self.cutoff!r}; it must be a positive number or None")

    def reach(self, wavenumber: Array) -> tuple[float, float] | None:
        """The range of the lines that can count on a grid."""
        if self.cutoff is None or not wavenumber.size:
            return None
        margin = self.cutoff + 1e-6  # for rounding
        return float(wavenumber.min()) - margin, float(wavenumber.max()) + margin

    def voigt_lines(self, lines: LineList, gas: Gas) -> Lines:
        t, p, x = gas
        mass, q_ratio = self._by_isotopologue(lines, t)
        with np.errstate(all="ignore"):
            nu = np.maximum(lines.nu, 1e-200)  # so that the next line has its limit at 0
            emission = np.expm1(nu * (-C2 / t)) / np.expm1(nu * (-C2 / REFERENCE))
            # In two halves, since a tiny intensity may meet a huge Boltzmann factor.
            half = np.exp(lines.elower * (C2 / 2 * (1 / REFERENCE - 1 / t)))
            strength = lines.sw * half * q_ratio * emission * half
            gamma = (1 - x) * lines.gamma_air + x * lines.gamma_self
            gamma *= p * np.exp(lines.n_air * math.log(REFERENCE / t))
            sigma = lines.nu * np.sqrt(BOLTZMANN * t / (_DALTON * _LIGHT**2) / mass)
            center = lines.nu + p * (1 - x) * lines.delta_air
            finite = np.isfinite(strength + center) & (gamma >= 0) & np.isfinite(gamma + sigma)
        if not finite.all():
            raise ValueError(
                f"the line at {lines.nu[np.argmin(finite)]} cm^-1 has no finite strength and "
                f"width at {t:g} K and {p:g} atm"
            )
        voigt = Lines(center, strength, sigma, gamma)
        if self.cutoff is not None:
            voigt = voigt._replace(low=lines.nu - self.cutoff, high=lines.nu + self.cutoff)
        if self.subtract_pedestal:
            voigt = voigt._replace(pedestal=voigt_profile(self.cutoff, sigma, gamma))
        return voigt

    def _by_isotopologue(self, lines: LineList, temperature: float) -> tuple[Array, Array]:
        """The mass and Q(296 K)/Q(T) of each line."""
        function = self.partition_function or partition_sum
        code = lines.molec_id.astype(np.intp) * 1000 + lines.local_iso_id
        present = np.flatnonzero(np.bincount(code))
        mass, ratio = np.empty((2, code.max(initial=0) + 1))
        for k in present.tolist():
            ids = divmod(k, 1000)
            mass[k] = isotopologue_mass(*ids)
            sums = float(function(*ids, REFERENCE)), float(function(*ids, temperature))
            if not all(0 < q < math.inf for q in sums):
                raise ValueError(
                    f"the partition sums of isotopologue {ids[1]} of molecule {ids[0]} at 296 and "
                    f"{temperature:g} K are {sums}; they must be positive"
                )
            ratio[k] = sums[0] / sums[1]
        return mass[code], ratio[code]


def warn_of_unknown_energies(lines: LineList, gases: list[Gas]) -> None:
    unknown = lines.elower == -1
    if unknown.any() and any(gas.temperature != REFERENCE for gas in gases):
        share = lines.sw[unknown].sum() / (lines.sw.sum() or 1)
        warnings.warn(
            f"{unknown.sum()} lines, with {share:.2g} of the intensity, have an unknown "
            "lower-state energy (-1). They are scaled in temperature as if from the ground state",
            stacklevel=4,
        )
