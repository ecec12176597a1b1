"""Runs tasks that release the GIL on several threads."""

import math
import os
import threading
from collections.abc import Callable, Iterable, Iterator
from typing import Any, TypeVar

_Item = TypeVar("_Item")

THREAD_SHARE = 1 << 15  # Fewer points than this are not worth starting a thread for.
LARGEST_PIECE = 1 << 19


def usable_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def for_each(
    task: Callable[[_Item], Iterable[None] | None], items: Iterable[_Item], threads: int
) -> None:
    """Call `task` on every item. An error or Ctrl-C stops the work after the running tasks.

    A long task can be a generator, which is then stopped at its next `yield`.

    The threads last for one call: with no pool left behind, the process is safe to fork.
    """
    waiting = list(items)[::-1]
    errors: list[BaseException] = []

    def work() -> None:
        try:
            while not errors:
                try:
                    item = waiting.pop()
                except IndexError:
                    return
                for _ in task(item) or ():
                    if errors:
                        return
        except BaseException as error:
            errors.append(error)

    helpers = []
    try:
        for _ in range(min(threads, len(waiting)) - 1):
            helper = threading.Thread(target=work, name="gpuerf")
            try:
                helper.start()
            except RuntimeError:  # The system has no more threads to give.
                break
            helpers.append(helper)
        work()
        for helper in helpers:
            helper.join()
    except BaseException as error:  # Ctrl-C while waiting
        errors.insert(0, error)
        for helper in helpers:
            helper.join()
    if errors:
        raise errors[0]


def for_each_piece(task: Callable[[Any], None], array: Any, threads: int) -> None:
    """Call `task` with indices that together cover an array."""
    threads = max(1, min(threads, math.isqrt(array.size // THREAD_SHARE * 2)))
    for_each(task, _pieces(array, threads), threads)


def _pieces(array: Any, threads: int) -> Iterator[Any]:
    """Indices that cut an array along its outermost long axis, the same number for each thread."""
    count = threads * -(-array.size // (threads * LARGEST_PIECE))
    if count <= 1:
        yield ...
        return
    axis = max(
        range(array.ndim),
        key=lambda k: (min(array.shape[k], 4 * threads), abs(array.strides[k])),
    )
    step = -(-array.shape[axis] // count)
    for start in range(0, array.shape[axis], step):
        yield (slice(None),) * axis + (slice(start, start + step),)
