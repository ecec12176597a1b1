"""What the line sum's back ends share: the tree over the grid, and the table of lines.

kernels/line_sum/tree.h describes the method, and docs/method.md derives the thresholds.
"""

import functools
import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gpuerf._backends.numpy.tables import CORE_ERROR

Array = NDArray[Any]

LEAF_POINTS = 16
TILE_LINES = 128
_TIGHTEST, _LOOSEST = 1e-12, 1e-2


class Lines(NamedTuple):
    """The columns of struct Line. Each is an array, or one value for all lines."""

    center: Any
    strength: Any
    sigma: Any
    gamma: Any
    reach: Any = 0.0  # set by `tabulate`
    low: Any = -np.inf
    high: Any = np.inf
    pedestal: Any = 0.0


class Accuracy(NamedTuple):
    order: int  # nodes in a box
    negligible: float  # relative to a line's value
    thresholds: tuple[float, ...]  # the members of struct Thresholds

    @property
    def is_direct(self) -> bool:
        return math.isinf(self.thresholds[0])


@functools.lru_cache
def accuracy(rtol: float) -> Accuracy:
    rtol = min(rtol, _LOOSEST)
    order, negligible = 8 if rtol >= 1e-7 else 16, max(rtol / 8, 2.0**-56)
    # After k terms, the series' relative error is (2k + 1)!! (sigma/|x + i gamma|)^2k.
    series = [(math.prod(range(1, 2 * k + 2, 2)) / negligible) ** (1 / k) for k in (2, 4, 8)]
    series[2] = max(series[2], 2 * math.log(1 / negligible), 50)
    tiers = *(max(series[k:]) for k in range(3)), negligible / CORE_ERROR
    if rtol < _TIGHTEST:
        return Accuracy(order, negligible, (math.inf, 0.0, 0.0, math.inf, *tiers))

    def wing_error(s: float) -> float:
        return (1 + order * math.sqrt((s + 1) / (s - 1))) / math.cosh(order * math.acosh(s))

    def core_error(k: float) -> float:
        return 2 * (k / 2) ** order / math.factorial(order) * math.exp(2 * k)

    separation = next(s / 20 for s in range(40, 400) if wing_error(s / 20) <= rtol / 2)
    core_limit = next(k / 50 for k in range(75, 0, -1) if core_error(k / 50) <= rtol / 4)
    terms = order + 4
    cluster_distance = max((3 * (terms + 1) / negligible) ** (1 / terms), 4)
    thresholds = separation, math.sqrt(order / 2), core_limit, cluster_distance, *tiers
    return Accuracy(order, negligible, thresholds)


def tabulate(lines: Lines, negligible: float) -> tuple[Array, int]:
    """The lines as rows of columns, sorted by centre so that neighbours share their boxes."""
    count = lines.center.size
    order = None if _ascends(lines.center, np.less_equal) else np.argsort(lines.center)
    # Whole tiles can be read, and the extra keeps the columns off each other's cache lines.
    table = np.zeros((len(lines), -(-count // TILE_LINES) * TILE_LINES + 8))
    for row, column in zip(table, lines, strict=True):
        if order is None or not any(np.asarray(column).strides):
            row[:count] = column
        else:
            np.take(column, order, out=row[:count], mode="clip")
    columns = Lines(*table[:, :count])
    with np.errstate(all="ignore"):
        narrowness = np.log(np.fmax(columns.sigma / columns.gamma, 1))
        depth = np.minimum(narrowness + (8 - math.log(negligible)), 700)
        columns.reach[:] = columns.sigma * np.sqrt(2 * depth)
    return table, count


def _ascends(values: Array, relation: np.ufunc) -> bool:
    return bool(relation(values[:-1], values[1:]).all())


class Tree:
    """Boxes over the distinct points of a grid. Box `index` of a level has 2^level leaves."""

    def __init__(self, grid: Array) -> None:
        self.restore: Any = None  # the index that brings values back to the given order
        if not _ascends(grid, np.less):
            if _ascends(grid, np.greater):
                grid, self.restore = grid[::-1], slice(None, None, -1)
            else:
                grid, self.restore = np.unique(grid, return_inverse=True)
        self.points = grid.size
        self.grid = np.concatenate([grid, np.full(-grid.size % LEAF_POINTS, grid[-1])])
        self.height = (self.count(0) - 1).bit_length()

    def count(self, level: int) -> int:
        return -(-self.points // (LEAF_POINTS << level))

    def heap_size(self) -> int:
        return (1 << self.height) + self.count(0)

    def level(self, heap: Any, level: int) -> Any:
        """The rows of one level's boxes, in an array laid out as a binary heap."""
        return heap[1 << (self.height - level) :][: self.count(level)]

    def children(self, level: int, boxes: Array, most: int) -> Iterator[tuple[Array, Array]]:
        """The boxes' children in order, each with its parent's position, `most` at a time."""
        both = np.concatenate([2 * boxes, 2 * boxes + 1])
        order = np.argsort(both, kind="stable")[: np.count_nonzero(both < self.count(level - 1))]
        for start in range(0, order.size, most):
            chosen = order[start : start + most]
            yield both[chosen], chosen % boxes.size


def runs(boxes: Array) -> Array:
    """Where each run of equal boxes starts."""
    return np.flatnonzero(np.diff(boxes, prepend=-1))
