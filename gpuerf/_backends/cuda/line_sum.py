"""The line sum by kernels/line_sum/gpu_walk.cu. The host plans each level's items."""

import functools
from typing import Any

import cupy
import numpy as np

from gpuerf._backends.cuda.elementwise import OPTIONS
from gpuerf._backends.plan import LEAF_POINTS, TILE_LINES, Accuracy, Array, Tree, runs
from gpuerf._runtime.headers import flattened

MOST_ITEMS = 1 << 16  # in one launch, which bounds the memory
_ITEM = np.dtype([("box", np.int64), ("tile", np.int32), ("parent", np.int32)])
_BLOCK = 128


def source(order: int) -> str:
    return f"#define GPUERF_ORDER {order}\n{flattened('line_sum/gpu_walk.cu')}"


@functools.cache
def _module(order: int) -> Any:
    return cupy.RawModule(code=source(order), options=OPTIONS)


class Sum:
    """Works on the current device and stream."""

    def __init__(self, tree: Tree, accuracy: Accuracy) -> None:
        self.tree, self.order = tree, accuracy.order
        self.grid = cupy.asarray(tree.grid), np.int64(tree.points)
        self.thresholds = cupy.asarray(np.array(accuracy.thresholds))
        self.boxes = cupy.zeros((tree.heap_size(), self.order))
        self.values = cupy.zeros(tree.grid.size)

    def _launch(self, name: str, threads: int, *arguments: Any, block: int = _BLOCK) -> None:
        _module(self.order).get_function(name)((-(-threads // block),), (block,), arguments)

    def add(self, table: Array, count: int) -> None:
        items = np.zeros(-(-count // TILE_LINES), _ITEM)
        items["tile"] = items["parent"] = np.arange(items.size)
        live = cupy.asarray(np.arange(items.size * TILE_LINES) < count)
        self._visit(cupy.asarray(table), self.tree.height, items, live)

    def _visit(self, table: Any, level: int, items: Array, live: Any) -> None:
        live, unfinished = self._sum_items(table, level, items, live, at_points=False)
        items["parent"] = np.arange(items.size)
        items = items[unfinished.get()]
        if level:
            for boxes, parents in self.tree.children(level, items["box"], MOST_ITEMS):
                children = items[parents]
                children["box"] = boxes
                self._visit(table, level - 1, children, live)
        elif items.size:
            self._sum_items(table, 0, items, live, at_points=True)

    def _sum_items(
        self, table: Any, level: int, items: Array, was_live: Any, *, at_points: bool
    ) -> tuple[Any, Any]:
        """Returns which lines of each item are still live, and which items have any."""
        count = LEAF_POINTS if at_points else self.order
        on_device = cupy.asarray(items.view(np.int64))
        is_live = cupy.empty(items.size * TILE_LINES, bool)
        unfinished, partial = cupy.zeros(items.size, bool), cupy.empty(items.size * count)
        self._launch(
            "visit",
            is_live.size,
            *(*self.grid, np.int32(level), np.int32(at_points), table, np.int64(table.shape[1])),
            *(self.thresholds, on_device, was_live, is_live, unfinished, partial),
            block=TILE_LINES,
        )
        starts = runs(items["box"])
        self._launch(
            "collect",
            starts.size * count,
            *(partial, on_device, cupy.asarray(np.append(starts, items.size).astype(np.int32))),
            *(np.int32(starts.size), np.int32(count)),
            self.values if at_points else self.tree.level(self.boxes, level),
        )
        return is_live, unfinished

    def finish(self) -> Any:
        for level in range(self.tree.height, -1, -1):
            target = self.tree.level(self.boxes, level - 1) if level else self.values
            arguments = np.int32(level), self.tree.level(self.boxes, level), np.int64(target.size)
            self._launch("descend", target.size, *self.grid, *arguments, target)
        return self.values
