"""The spectra of a stack of layers, as an operation that has derivatives."""

import contextlib
import importlib
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from gpuerf._arrays import operation, plain, units
from gpuerf._arrays.door import aligned, real, real_on_host, unit_of
from gpuerf._arrays.operation import Arrays
from gpuerf._backends import plan, summation
from gpuerf._backends.numpy import dual
from gpuerf._runtime import devices, progress, settings
from gpuerf.spectroscopy import _advice, _physics
from gpuerf.spectroscopy._catalogue import by_molecule
from gpuerf.spectroscopy._constants import ATMOSPHERE, BOLTZMANN
from gpuerf.spectroscopy._lines import LineList
from gpuerf.spectroscopy._physics import Gas, Model

_UNITS = {"temperature": units.KELVIN, "pressure": units.ATM, "path_length": units.CM}
_FEWEST_TO_TRANSPOSE = 1000  # lines. With fewer, the calls for each layer outweigh the work.


class Layers:
    """Its arguments are the wavenumber and the conditions, which broadcast.

    `fractions` names the condition that is each molecule's share. With `is_density` the spectra
    are absorption coefficients, and with a path length they are transmittances.
    """

    def __init__(
        self,
        lines: LineList,
        wavenumber: Any,
        conditions: Mapping[str, Any],
        fractions: Mapping[int, str],
        model: Model,
        *,
        is_density: bool = False,
        device: str | None = None,
        shows_progress: bool = False,
    ) -> None:
        self.lines, self.fractions, self.model = lines, fractions, model
        self.is_density, self.device, self.shows_progress = is_density, device, shows_progress
        others = {
            f"broadeners[{k!r}]": x
            for k, x in ({"air": 1.0} if model.broadeners is None else model.broadeners).items()
        }
        self.others, self.has_advised = list(others), False
        self.is_plain = {
            "wavenumber": not unit_of(wavenumber),
            "pressure": not unit_of(conditions["pressure"]),
        }
        self.arguments = {
            "wavenumber": real("wavenumber", wavenumber, units.WAVENUMBER, traced=True)
        }
        for name, given in aligned({**conditions, **others}).items():
            self.arguments[name] = real(name, given, _UNITS.get(name, units.NUMBER), traced=True)
        model.choices().check_gases(lines)

    def run(self) -> Any:
        return operation.run(self, self.arguments)

    def shape(self, shapes: dict[str, tuple[int, ...]]) -> tuple[int, ...]:
        conditions = {name: shape for name, shape in shapes.items() if name != "wavenumber"}
        try:
            return (*np.broadcast_shapes(*conditions.values()), *shapes["wavenumber"])
        except ValueError:
            found = " and ".join(f"{name} {shape}" for name, shape in conditions.items() if shape)
            raise ValueError(f"the shapes of {found} do not broadcast") from None

    def value(self, arguments: Arrays) -> Any:
        return self._evaluate(arguments, {})

    def push(self, arguments: Arrays, tangents: Arrays) -> Any:
        if "wavenumber" in tangents:
            raise TypeError(
                "the spectra have no derivative by wavenumber; voigt_sum has one by its grid"
            )
        return self._evaluate(arguments, tangents)

    def pull(self, arguments: Arrays, weights: Any, wanted: Sequence[str]) -> Arrays:
        """Each layer depends on its own conditions alone, so one tangent serves all the layers."""
        axes = tuple(range(-arguments["wavenumber"].ndim, 0))
        if self._gains_by_transpose(arguments, wanted):
            with np.errstate(under="ignore"):
                found = self._pull_by_transpose(arguments, real_on_host("weights", weights), wanted)
        else:
            found = {}
            for name in wanted:
                column = self.push(arguments, {name: np.ones(())})
                factor = weights if plain.is_cupy(column) else real_on_host(name, weights)
                found[name] = real_on_host(name, column * factor).sum(axis=axes)
        return {name: operation.summed_to(arguments[name].shape, found[name]) for name in wanted}

    def _gains_by_transpose(self, arguments: Arrays, wanted: Sequence[str]) -> bool:
        """The compiled transpose is of plain Voigt lines, and costs about one tangent."""
        model, points = self.model, arguments["wavenumber"]
        return (
            len(set(wanted) - {"path_length"}) > 1
            and "wavenumber" not in wanted
            and len(self.lines) >= _FEWEST_TO_TRANSPOSE
            and all(array.size for array in arguments.values())
            and model.shape == "voigt"
            and not (model.line_mixing or model.wings or model.subtract_pedestal)
            and self._choose_device(points) is None
            and settings.current().cpu != "numpy"
        )

    def _pull_by_transpose(self, arguments: Arrays, weights: Any, wanted: Sequence[str]) -> Arrays:
        arguments, found = dict(arguments), {}
        points, length = arguments["wavenumber"], arguments.pop("path_length", None)
        given = {k: real_on_host(k, a) for k, a in arguments.items() if k != "wavenumber"}
        stack = np.broadcast_shapes(*(array.shape for array in given.values()))
        if length is not None:
            length = real_on_host("path_length", length)[(..., *[None] * points.ndim)]
            absorption = self.value(arguments)
            by_depth = -weights * np.exp(absorption * -length)
            found["path_length"] = (by_depth * absorption).sum(tuple(range(-points.ndim, 0)))
            weights = operation.summed_to(stack + points.shape, by_depth * length)
        names = [name for name in wanted if name != "path_length"]
        conditions = {
            key: dual.Dual(
                np.broadcast_to(array, stack).repeat(len(names)),
                np.tile([float(key == name) for name in names], math.prod(stack)),
            )
            for key, array in given.items()
        }
        grid = summation.Grid(points)
        changes = summation.weighted_tangents(
            weights.reshape(-1, points.size),
            grid,
            self._parts(grid, conditions, advises=False),
            self.model.rtol,
            len(names),
        )
        return found | {n: own.reshape(stack) for n, own in zip(names, changes.T, strict=True)}

    def _evaluate(self, arguments: Arrays, tangents: Arrays) -> Any:
        points = arguments["wavenumber"]
        given = {k: real_on_host(k, a) for k, a in arguments.items() if k != "wavenumber"}
        shape = self.shape({name: array.shape for name, array in arguments.items()})
        self._check(given)
        # Several paths through one layer share its sum.
        length = given.pop("path_length", None)
        stack = np.broadcast_shapes(*(array.shape for array in given.values()))
        flat: Arrays = {
            name: np.broadcast_to(array, stack).ravel() for name, array in given.items()
        }
        moving = {
            name: np.broadcast_to(real_on_host(name, tangents.get(name, 0.0)), stack).ravel()
            for name in flat
        }

        gpu = self._choose_device(points)
        with gpu or contextlib.nullcontext(), np.errstate(under="ignore"):
            xp = importlib.import_module("cupy") if plain.is_cupy(points) else np
            grid = summation.Grid(points)

            def spectra(with_tangent: bool) -> Any:
                conditions = (
                    {k: dual.Dual(flat[k], moving[k]) for k in flat} if with_tangent else flat
                )
                return self._sum(xp, grid, conditions, on_gpu=gpu is not None).reshape(
                    stack + points.shape
                )

            def across(values: Any) -> Any:
                return xp.asarray(np.reshape(values, np.shape(values) + (1,) * points.ndim))

            if length is None:
                return spectra(bool(tangents))
            absorption = spectra(False)
            if not tangents:
                depth = xp.multiply(
                    absorption,
                    across(-length),
                    out=absorption if absorption.shape == shape else None,
                )
                return xp.exp(depth, out=depth)[()]
            change = absorption * across(
                real_on_host("path_length", tangents.get("path_length", 0.0))
            )
            if set(tangents) - {"path_length"}:
                change = change + spectra(True) * across(length)
            return -change * xp.exp(absorption * across(-length))

    def _check(self, given: Arrays) -> None:
        for name, values in given.items():
            _physics.check_condition(name, values)
        _physics.check_broadeners([given[name] for name in self.others])
        if self.is_density and np.any(
            sum(given[name] for name in self.fractions.values()) > 1 + 1e-9
        ):
            raise ValueError("the mole fractions add up to more than 1")

    def _choose_device(self, points: Any) -> Any:
        gpu = None if self.device is None else devices.choose(self.device)
        resident = self.lines._resident
        for what, own in (
            ("grid is", plain.is_cupy(points) and points.device),
            ("lines are", resident and resident.gpu),
        ):
            if not own:
                continue
            if self.device == "cpu" or (":" in (self.device or "") and gpu != own):
                raise ValueError(f"device is {self.device!r}, but the {what} on cuda:{own.id}")
            gpu = own
        if resident and plain.is_cupy(points) and points.device != resident.gpu:
            raise ValueError(
                f"the grid is on cuda:{points.device.id}, but the lines are on "
                f"cuda:{resident.gpu.id}"
            )
        return gpu

    def _parts(
        self, grid: summation.Grid, conditions: Arrays, *, advises: bool
    ) -> list[plan.Lines]:
        t, p = conditions["temperature"], conditions["pressure"]
        model, lines = self.model, self.lines
        if (reach := model.reach(grid.points)) and not lines._resident:
            near = (lines.nu >= reach[0]) & (lines.nu <= reach[1])
            lines = lines if near.all() else lines[near]
        parts = []
        for molecule, own in by_molecule(lines):
            x = conditions[self.fractions[molecule]]
            weight = x * p / t * (ATMOSPHERE / BOLTZMANN / 1e6) if self.is_density else 1.0
            gas = Gas(t, p, x, [conditions[name] for name in self.others], weight)
            if advises:
                _advice.on_lines(own, gas, model)
                _advice.on_wings(own, gas, model, grid.points)
            parts += model.parts(own, gas, grid.points, lines._resident)
        return parts

    def _sum(self, xp: Any, grid: summation.Grid, conditions: Arrays, *, on_gpu: bool) -> Any:
        t, p, model = conditions["temperature"], conditions["pressure"], self.model
        results = xp.zeros((dual.value(t).size, grid.points.size))
        advises, self.has_advised = not self.has_advised, True
        if advises and self.is_plain["pressure"]:
            _advice.on_plain_pressure(dual.value(p), dual.value(t))
        if advises and self.is_plain["wavenumber"]:
            _advice.on_plain_grid(self.lines.nu, grid.points)
        if not results.size:
            return results
        parts = self._parts(grid, conditions, advises=advises)
        with progress.bar(
            "spectra", len(results) * sum(part.size for part in parts), self.shows_progress
        ) as advance:
            add_spectra(results, grid, parts, Gas(t, p, 0), model, on_gpu=on_gpu, advance=advance)
        if model.wings:
            values = {k: dual.value(a) for k, a in conditions.items()}
            is_moving = isinstance(t, dual.Dual) and model.wings == "vvh" and t.tangent.any()
            unmoved = self._sum(xp, grid, values, on_gpu=on_gpu) if is_moving else None
            for layer, row in enumerate(results):
                factor, slope = dual.split(model.on_grid(grid.points.ravel(), t[layer]))
                row *= xp.asarray(factor)
                if unmoved is not None:
                    row += unmoved[layer] * xp.asarray(slope / np.where(factor == 0, 1, factor))
        return results


def add_spectra(
    results: Any,
    grid: summation.Grid,
    parts: Sequence[plan.Lines],
    gas: Gas,
    model: Model,
    **how: Any,
) -> None:
    try:
        summation.add_sums(results, grid, parts, model.rtol, **how)
    except plan.FaultyLineError:
        raise _physics.first_fault(parts, gas) from None
