"""Feeds lines to a back end of the line sum, in blocks."""

import importlib
import numbers
from collections.abc import Iterable
from typing import Any

import numpy as np

from gpuerf import _settings
from gpuerf._linesum import native, plan
from gpuerf._progress import Advance

# Lines are sorted this many at a time, so that time and memory grow linearly.
_BLOCK = 1 << 18


def checked_rtol(rtol: Any) -> float:
    if not isinstance(rtol, numbers.Real) or not 0 <= float(rtol) < 1:
        raise ValueError(f"rtol is {rtol!r}; it must be at least 0 and less than 1")
    return float(rtol)


class Summation:
    """Sums lists of lines over one grid, on the CPU or on the current GPU."""

    def __init__(self, grid: plan.Array, rtol: float, *, on_gpu: bool) -> None:
        if not np.isfinite(grid).all():
            at = int(np.argmin(np.isfinite(grid)))
            raise ValueError(f"point {at} of the grid is {grid.flat[at]}; it must be finite")
        self.shape, self.on_gpu = grid.shape, on_gpu
        self.xp: Any = importlib.import_module("cupy") if on_gpu else np
        self.accuracy = plan.accuracy(checked_rtol(rtol))
        self.tree = plan.Tree(grid.ravel()) if grid.size else None

    def _start(self, tree: plan.Tree) -> Any:
        if self.on_gpu:
            return importlib.import_module("gpuerf._linesum.cuda").Sum(tree, self.accuracy)
        cpu, threads = _settings.current()
        if cpu == "numpy":
            return importlib.import_module("gpuerf._linesum.numpy").Sum(tree, self.accuracy)
        return native.Sum(tree, self.accuracy, cpu, threads)

    def __call__(self, lists: Iterable[plan.Lines], advance: Advance | None = None) -> Any:
        if self.tree is None:
            return self.xp.zeros(self.shape)
        total, positive = self._start(self.tree), True
        for lines in lists:
            positive &= bool(np.all(lines.strength >= 0))
            for start in range(0, lines.center.size, _BLOCK):
                block = (c[start : start + _BLOCK] if np.ndim(c) else c for c in lines)
                table, count = plan.tabulate(plan.Lines(*block), self.accuracy.negligible)
                total.add(table, count)
                if advance:
                    advance(count)
        values = total.finish()[: self.tree.points]
        if positive:  # Interpolation can undershoot where the sum underflows.
            self.xp.maximum(values, 0.0, out=values)
        restore = self.tree.restore
        if isinstance(restore, slice):
            values = values[restore].copy()
        elif restore is not None:
            values = values.take(self.xp.asarray(restore))
        return values.reshape(self.shape)
