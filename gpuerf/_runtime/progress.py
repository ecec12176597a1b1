"""A progress bar on standard error. It is our own because the core needs only NumPy."""

import contextlib
import sys
from collections.abc import Callable, Iterator

Advance = Callable[[float], None]
_WIDTH = 30


@contextlib.contextmanager
def bar(label: str, total: float, shown: bool) -> Iterator[Advance]:
    """Give a function to call with each amount of work that is done."""
    done, drawn = 0.0, -1

    def advance(amount: float) -> None:
        nonlocal done, drawn
        if not shown:
            return
        done += amount
        percent = min(round(100 * done / total), 100) if total else 100
        if percent != drawn:
            drawn = percent
            filled = "#" * (percent * _WIDTH // 100)
            print(
                f"\r{label} [{filled:{_WIDTH}}] {percent:3}%", end="", file=sys.stderr, flush=True
            )

    advance(0)
    try:
        yield advance
    finally:
        if shown:
            print(file=sys.stderr)
