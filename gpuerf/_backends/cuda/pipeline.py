"""Carries chunks of host arrays through the GPU, copying one while another is computed."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import cupy
import numpy as np

from gpuerf._backends.cuda import elementwise as cuda
from gpuerf._backends.loop import Loop
from gpuerf._runtime import settings
from gpuerf._runtime.threads import for_each_piece

Parts = Sequence[Any]  # a chunk of each input, and then of each output
_CUDA_OUT_OF_MEMORY = 2


def _copy(target: Any, source: Any) -> None:
    """One thread would copy more slowly than the bus does."""

    def copy(piece: Any) -> None:
        with np.errstate(all="ignore"):
            target[piece] = source[piece]

    for_each_piece(copy, target, settings.threads())


class _Lane:
    """A stream, with a pinned buffer and a device buffer for each array."""

    def __init__(self, loop: Loop, parts: Parts, capacity: int) -> None:
        self.loop = loop
        self.pending: Parts | None = None
        self.stream = cupy.cuda.Stream(non_blocking=True)
        arrays = [k for k, part in enumerate(parts) if part.ndim or k >= loop.function.inputs]
        # CuPy's pool is kept by stream. Memory taken on the caller's goes back to the caller,
        # whose earlier work may still be using it.
        self.device = {k: cupy.empty(capacity, loop.dtype) for k in arrays}
        self.stream.wait_event(cupy.cuda.get_current_stream().record())
        self.host = {
            k: np.frombuffer(cupy.cuda.alloc_pinned_memory(buffer.nbytes), loop.dtype, capacity)
            for k, buffer in self.device.items()
        }

    def start(self, parts: Parts) -> None:
        size, inputs = parts[-1].size, self.loop.function.inputs
        operands = [self.device[k][:size] if k in self.device else p for k, p in enumerate(parts)]
        with self.stream:
            for k, host in self.host.items():
                if k < inputs:
                    _copy(host[:size].reshape(parts[k].shape), parts[k])
                    operands[k].set(host[:size], self.stream)
            cuda.run(self.loop, operands[:inputs], operands[inputs:], True)
            for k in range(inputs, len(parts)):
                operands[k].get(self.stream, out=self.host[k][:size], blocking=False)
        self.pending = parts

    def drain(self, finish: Callable[[Parts], None]) -> None:
        if self.pending is not None:
            parts, self.pending = self.pending, None
            self.stream.synchronize()
            for k in range(self.loop.function.inputs, len(parts)):
                _copy(parts[k], self.host[k][: parts[k].size].reshape(parts[k].shape))
            finish(parts)


def _open_lanes(loop: Loop, parts: Parts) -> tuple[list[_Lane], int]:
    """Two lanes and their capacity: the size of `parts`, halved until there is memory for it."""
    capacity = parts[-1].size
    while True:
        try:
            return [_Lane(loop, parts, capacity) for _ in range(2)], capacity
        except (MemoryError, cupy.cuda.runtime.CUDARuntimeError) as error:
            status = getattr(error, "status", _CUDA_OUT_OF_MEMORY)
            if capacity == 1 or status != _CUDA_OUT_OF_MEMORY:
                raise
        capacity = (capacity + 1) // 2


def stream(
    loop: Loop,
    chunks: Iterable[Parts],
    cut: Callable[[Parts, int], Iterable[Parts]],
    finish: Callable[[Parts], None],
) -> None:
    """`cut` divides a chunk that is too large, and `finish` is told of each one that is done."""
    lanes: list[_Lane] = []
    try:
        for chunk in chunks:
            if not lanes:
                lanes, capacity = _open_lanes(loop, chunk)
            for parts in cut(chunk, capacity):
                lanes[0].drain(finish)
                lanes[0].start(parts)
                lanes.reverse()
        for lane in lanes:
            lane.drain(finish)
    finally:
        for lane in lanes:  # No copy may outlive its buffers.
            lane.stream.synchronize()
