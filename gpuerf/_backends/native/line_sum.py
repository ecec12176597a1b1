"""The line sum by the compiled kernels. Threads share out the layers, or else one layer's grid."""

import itertools
import struct
import threading
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from gpuerf._backends.plan import (
    LEAF_POINTS,
    Accuracy,
    Array,
    FaultyLineError,
    Lines,
    Tree,
    pack_job,
)
from gpuerf._runtime import settings
from gpuerf._runtime.extension import extension
from gpuerf._runtime.progress import Advance
from gpuerf._runtime.threads import for_each

_ADD, _ADD_AND_FINISH, _LIFT_WEIGHTS, _GATHER = range(4)
_BATCH = 4096  # batch_lines of kernels/line_sum/cpu_walk.h
# Work is counted in lines that go through the tree.
_WORK_A_THREAD = 1000  # Less is not worth starting a thread for.
_WORK_A_CALL = 8 * _BATCH  # so that Ctrl-C is answered soon
_DIRECT_SHARE = 4096  # points, for the same reason

Span = tuple[int, int]


def _address(array: Array | None) -> int:
    return 0 if array is None else array.ctypes.data


def _spans(count: int, step: int) -> list[Span]:
    return [(start, min(start + step, count)) for start in range(0, count, step)]


class _Sum:
    def __init__(self, tree: Tree, accuracy: Accuracy, lines: Lines, results: Array) -> None:
        self.tree, self.accuracy, self.lines, self.results = tree, accuracy, lines, results
        self.cpu, threads = settings.current()
        arrays = map(_address, (tree.grid, lines.columns, lines.layers))
        self.job = pack_job(tree, accuracy, lines, *arrays)
        self.per_line = tree.count(0) // 4 + 1 if accuracy.is_direct else 1
        self.work = lines.size * self.per_line + tree.count(0) // 8  # of one layer
        layers = 1 if lines.layers is None else len(lines.layers)
        self.threads = max(1, min(threads, self.work * layers // _WORK_A_THREAD))

    def scratch(self) -> tuple[Array, Array]:
        return np.zeros((self.tree.heap_size(), self.accuracy.order)), np.zeros(self.tree.grid.size)

    def call(
        self, step: int, scratch: Any, layers: Span, lines: Span, points: Span | None = None
    ) -> None:
        """Packs a struct Share."""
        module: Any = extension()
        shape = self.lines.has_collisions + 2 * self.lines.is_tangent
        share = struct.pack(
            "9q PP PqP",
            *(
                step,
                self.accuracy.order,
                shape,
                *layers,
                *lines,
                *(points or (0, self.tree.points)),
            ),
            *map(_address, scratch),
            *(_address(self.tree.places), self.tree.size, _address(self.results)),
        )
        if not module.sum_lines(self.cpu, self.job, share):
            raise FaultyLineError

    def by_layers(self, count: int, advance: Advance) -> None:
        own = threading.local()

        def add(layers: Span) -> Iterator[None]:
            own.scratch = getattr(own, "scratch", None) or self.scratch()
            for lines in _spans(self.lines.size, _WORK_A_CALL):
                step = _ADD_AND_FINISH if lines[1] == self.lines.size else _ADD
                self.call(step, own.scratch, layers, lines)
                advance((lines[1] - lines[0]) * (layers[1] - layers[0]))
                yield

        together = min(_WORK_A_CALL // self.work, -(-count // (4 * self.threads)))
        for_each(add, _spans(count, max(together, 1)), self.threads)

    def by_points(self, layer: int, scratch: Any, advance: Advance) -> None:
        def add(points: Span) -> Iterator[None]:
            for lines in _spans(
                self.lines.size, _BATCH if self.accuracy.is_direct else _WORK_A_CALL
            ):
                self.call(_ADD, scratch, (layer, layer + 1), lines, points)
                advance((lines[1] - lines[0]) / len(shares))
                yield

        shares = self._shares()
        for_each(add, shares, self.threads)
        self.call(_ADD_AND_FINISH, scratch, (layer, layer + 1), (0, 0))

    def _shares(self) -> list[Span]:
        """Ranges of points. Any cut gives the same result, so this only balances the work."""
        tree, threads = self.tree, self.threads
        if self.accuracy.is_direct:
            cuts = np.arange(0, tree.points, min(_DIRECT_SHARE, tree.points // threads + 1))
        else:
            centers = self.lines.columns[0, np.arange(1, threads) * self.lines.size // threads]
            cuts = np.append(0, np.searchsorted(tree.grid, centers))
        edges = {*(cuts // LEAF_POINTS * LEAF_POINTS).tolist(), tree.grid.size}
        return list(itertools.pairwise(sorted(edges)))


def add_sums(
    results: Array, grid: Any, accuracy: Accuracy, parts: Sequence[Lines], advance: Advance
) -> None:
    for lines in parts:
        total, count = _Sum(grid.tree, accuracy, lines, results), len(results)
        is_long = accuracy.is_direct and total.work > _WORK_A_CALL
        if not is_long and (count % total.threads == 0 or count >= 3 * total.threads):
            total.by_layers(count, advance)
            continue
        scratch = total.scratch()
        for layer in range(count):
            total.by_points(layer, scratch, advance)


def _gather(total: _Sum, weights: Array, layers: Span) -> None:
    tree, scratch = total.tree, total.scratch()
    scratch[1][: tree.points] = (
        weights if tree.places is None else np.bincount(tree.places, weights)
    )
    total.call(_LIFT_WEIGHTS, scratch, layers, (0, 0))
    spans = _spans(total.lines.size, max(_BATCH // total.per_line // 64, 1) * 64)
    for_each(lambda span: total.call(_GATHER, scratch, layers, span), spans, total.threads)


def gather(weights: Array, grid: Any, accuracy: Accuracy, lines: Lines) -> Array:
    total = _Sum(grid.tree, accuracy, lines, np.zeros((4, lines.columns.shape[1])))
    _gather(total, weights, (0, 1))
    return total.results


def weighted_tangents(
    weights: Array, grid: Any, accuracy: Accuracy, lines: Lines, count: int
) -> Array:
    rows = np.zeros((4 + count, lines.columns.strides[0] // 8))
    total, found = _Sum(grid.tree, accuracy, lines, rows), np.empty((len(weights), count))
    for layer, own in enumerate(weights):
        _gather(total, own, (layer * count, (layer + 1) * count))
        found[layer] = rows[4:, : lines.size].sum(axis=1)
    return found
