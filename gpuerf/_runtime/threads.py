"""Runs tasks that release the GIL on several threads."""

import os
import threading
from collections.abc import Callable, Iterable
from typing import TypeVar

_Item = TypeVar("_Item")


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
