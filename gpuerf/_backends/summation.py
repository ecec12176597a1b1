"""Feeds lines to a back end of the line sum, in blocks."""

import importlib
import numbers
from typing import Any

import numpy as np

from gpuerf._backends import plan
from gpuerf._backends.native import line_sum as native
from gpuerf._runtime import settings

# Lines are sorted this many at a time, so that time and memory grow linearly.
BLOCK = 1 << 20


def accuracy_for(rtol: Any) -> plan.Accuracy:
    if not isinstance(rtol, numbers.Real) or not 0 <= float(rtol) < 1:
        raise ValueError(f"rtol is {rtol!r}; it must be at least 0 and less than 1")
    return plan.accuracy(float(rtol))


class Grid:
    """Points in any order and shape, prepared once for any number of sums."""

    def __init__(self, points: plan.Array) -> None:
        if not np.isfinite(points).all():
            at = int(np.argmin(np.isfinite(points)))
            raise ValueError(f"point {at} of the grid is {points.flat[at]}; it must be finite")
        self.shape = points.shape
        self.tree = plan.Tree(points.ravel() if points.size else np.zeros(1))

    def restore(self, xp: Any, values: Any) -> Any:
        """Values at the tree's points, in the order and shape of the given ones."""
        if 0 in self.shape:
            return xp.zeros(self.shape)
        values, index = values[: self.tree.points], self.tree.restore
        if isinstance(index, slice):
            values = values[index].copy()
        elif index is not None:
            values = values.take(xp.asarray(index))
        return values.reshape(self.shape)


class Summation:
    """A running sum of lines over a grid, on the CPU or on the current GPU."""

    def __init__(self, grid: Grid, rtol: float, *, on_gpu: bool) -> None:
        self.grid, self.accuracy, self.positive = grid, accuracy_for(rtol), True
        self.xp: Any = importlib.import_module("cupy") if on_gpu else np
        name, threads = ("cuda", 1) if on_gpu else settings.current()
        if name in ("cuda", "numpy"):
            module = importlib.import_module(f"gpuerf._backends.{name}.line_sum")
            self.backend = module.Sum(grid.tree, self.accuracy)
        else:
            self.backend = native.Sum(grid.tree, self.accuracy, name, threads)

    def add(self, lines: plan.Lines) -> None:
        self.positive &= bool(np.all(lines.strength >= 0))
        for start in range(0, lines.center.size, BLOCK):
            block = (c[start : start + BLOCK] if np.ndim(c) else c for c in lines)
            self.backend.add(*plan.tabulate(plan.Lines(*block), self.accuracy.negligible))

    def finish(self) -> Any:
        values = self.backend.finish()
        if self.positive:  # Interpolation can undershoot where the sum underflows.
            self.xp.maximum(values, 0.0, out=values)
        return self.grid.restore(self.xp, values)
