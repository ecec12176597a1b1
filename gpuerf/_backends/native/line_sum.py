"""The line sum by the compiled kernels, on threads that each take a share of the grid."""

import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np

from gpuerf._backends.plan import LEAF_POINTS, Accuracy, Array, Tree
from gpuerf._runtime.extension import extension
from gpuerf._runtime.threads import for_each

_BATCH = 4096  # LineBatch::capacity
_LINES_A_THREAD = 500  # Fewer are not worth starting a thread for.
_DIRECT_SHARE = 4096  # points, so that Ctrl-C is answered soon


class Sum:
    def __init__(self, tree: Tree, accuracy: Accuracy, instruction_set: str, threads: int) -> None:
        self.tree, self.accuracy, self.threads = tree, accuracy, threads
        self.module: Any = extension()
        self.boxes = np.zeros((tree.heap_size(), accuracy.order))
        self.values = np.zeros(tree.grid.size)
        arrays = self.boxes.ctypes.data, self.values.ctypes.data
        layout = tree.grid.ctypes.data, tree.points, tree.height, *arrays
        self.arguments = instruction_set, accuracy.order, layout

    def add(self, table: Array, count: int) -> None:
        def add_share(share: tuple[int, int]) -> Iterator[None]:
            for start in range(0, count, _BATCH):
                lines = address + start * table.itemsize, table.shape[1], min(_BATCH, count - start)
                self.module.add_lines(*self.arguments, self.accuracy.thresholds, *share, *lines)
                yield

        address = table.ctypes.data
        work = count * (self.tree.count(0) // 64 + 1 if self.accuracy.is_direct else 1)
        threads = max(1, min(self.threads, work // _LINES_A_THREAD))
        for_each(add_share, self._shares(table[0, :count], threads), threads)

    def _shares(self, centers: Array, threads: int) -> Iterator[tuple[int, int]]:
        """Ranges of points. Any cut gives the same result, so this only balances the work."""
        tree = self.tree
        if self.accuracy.is_direct:
            cuts = np.arange(0, tree.points, min(_DIRECT_SHARE, tree.points // threads + 1))
        elif threads == 1:
            cuts = np.zeros(1, int)
        else:
            quantiles = centers[np.arange(2 * threads) * centers.size // (2 * threads)]
            even = np.arange(threads) * tree.points // threads
            cuts = np.concatenate([even, np.searchsorted(tree.grid, quantiles)])
        edges = {*(cuts // LEAF_POINTS * LEAF_POINTS).tolist(), tree.grid.size}
        return itertools.pairwise(sorted(edges))

    def finish(self) -> Array:
        if not self.accuracy.is_direct:
            self.module.descend(*self.arguments)
        return self.values
