"""The line sum in NumPy alone: each level of the tree tests all its pairs of a box and a line."""

from typing import Any, NamedTuple

import numpy as np

from gpuerf._backends.numpy import tables, voigt
from gpuerf._backends.numpy.elementwise import BLOCK
from gpuerf._backends.plan import LEAF_POINTS, Accuracy, Array, Lines, Tree, runs

_PAIRS = 2 * BLOCK // LEAF_POINTS
_CHEBYSHEV = {8: (tables.NODES_8, tables.WEIGHTS_8), 16: (tables.NODES_16, tables.WEIGHTS_16)}


class _Boxes(NamedTuple):
    first: Array
    last: Array
    middle: Array
    half: Array


class Sum:
    def __init__(self, tree: Tree, accuracy: Accuracy) -> None:
        self.tree, self.accuracy = tree, accuracy
        self.nodes, self.weights = map(np.array, _CHEBYSHEV[accuracy.order])
        self.boxes = np.zeros((tree.heap_size(), accuracy.order))
        self.leaves = tree.grid.reshape(-1, LEAF_POINTS)
        self.values = np.zeros_like(self.leaves)

    def add(self, table: Array, count: int) -> None:
        with np.errstate(all="ignore"):
            for start in range(0, count, _PAIRS):
                lines = table[:, start : min(start + _PAIRS, count)]
                self._visit(self.tree.height, np.zeros(lines.shape[1], np.int64), lines)

    def _geometry(self, level: int, index: Array) -> _Boxes:
        size, tree = LEAF_POINTS << level, self.tree
        first = tree.grid[index * size]
        last = tree.grid[np.minimum((index + 1) * size, tree.points) - 1]
        middle = first / 2 + last / 2
        return _Boxes(first, last, middle, np.maximum(last - middle, middle - first).clip(1e-300))

    def _visit(self, level: int, index: Array, table: Array) -> None:
        """Box index[k] meets the line table[:, k]."""
        box, line = self._geometry(level, index), Lines(*table)
        separation, core_offset, core_limit = self.accuracy.thresholds[:3]
        distance = abs(line.center - box.middle)
        clear = np.maximum(distance - line.reach, 0)
        in_wing = clear**2 + line.gamma**2 > (box.half * separation) ** 2 + 1e-300
        steepness = line.sigma * core_offset + np.minimum(distance, line.reach)
        in_core = steepness * box.half < line.sigma**2 * core_limit
        smooth = (in_wing | in_core) & (line.low < box.first) & (line.high >= box.last)
        rest = (line.low < box.last) & (line.high >= box.first) & ~smooth

        x = (box.middle - line.center)[smooth, None] + box.half[smooth, None] * self.nodes
        terms = _terms(x, Lines(*table[:, smooth, None]))
        _add_runs(self.tree.level(self.boxes, level), index[smooth], terms)

        index, table = index[rest], table[:, rest]
        if level:
            for children, parents in self.tree.children(level, index, _PAIRS):
                self._visit(level - 1, children, table[:, parents])
        else:
            points, line = self.leaves[index], Lines(*table[..., None])
            counts = (points > line.low) & (points <= line.high)
            _add_runs(self.values, index, np.where(counts, _terms(points - line.center, line), 0))

    def finish(self) -> Array:
        with np.errstate(all="ignore"):
            for level in range(self.tree.height, 0, -1):
                index = np.arange(self.tree.count(level - 1))
                inner, outer = self._geometry(level - 1, index), self._geometry(level, index // 2)
                x = (inner.middle - outer.middle)[:, None] + inner.half[:, None] * self.nodes
                known = self.tree.level(self.boxes, level)[index // 2]
                self.tree.level(self.boxes, level - 1)[:] += self._interpolate(known, x, outer)
            leaf = self._geometry(0, np.arange(self.tree.count(0)))
            x = self.leaves - leaf.middle[:, None]
            self.values += self._interpolate(self.tree.level(self.boxes, 0), x, leaf)
        return self.values.ravel()

    def _interpolate(self, known: Array, x: Array, box: _Boxes) -> Any:
        t, total, product = x / box.half[:, None], 0.0, 1.0
        for node, weight, value in zip(self.nodes, self.weights, known.T, strict=True):
            total = total * (t - node) + product * weight * value[:, None]
            product = product * (t - node)
        return total


def _terms(x: Array, line: Lines) -> Any:
    sigma, gamma = (np.repeat(width, x.shape[1]) for width in (line.sigma, line.gamma))
    shape = voigt.voigt_profile(x.ravel(), sigma, gamma).reshape(x.shape)
    return line.strength * (shape - line.pedestal)


def _add_runs(target: Array, index: Array, terms: Array) -> None:
    if index.size:
        starts = runs(index)
        target[index[starts]] += np.add.reduceat(terms, starts)
