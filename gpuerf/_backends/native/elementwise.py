"""The compiled CPU kernels, one ufunc for each loop and instruction set."""

import functools
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from gpuerf._backends.loop import FUNCTIONS, Loop
from gpuerf._runtime import settings
from gpuerf._runtime.extension import extension
from gpuerf._runtime.threads import LARGEST_PIECE, THREAD_SHARE, for_each_piece


@functools.lru_cache(maxsize=256)
def ufunc(instruction_set: str, loop: Loop) -> np.ufunc:
    module: Any = extension()
    counts = loop.function.inputs + len(loop.function.constants), loop.function.outputs
    made: np.ufunc = module.ufunc((instruction_set, loop.name), loop.dtype.num, *counts, loop.table)
    return made


def with_shortcuts(general: Callable[..., Any]) -> Callable[..., Any]:
    """`general(name, arguments, out, where, dtype)`, which small plain calls then go round."""
    module: Any = extension()
    shortcuts: dict[settings.Settings | None, dict[str, Any]] = {}

    def otherwise(name: str, *rest: Any) -> Any:
        known = shortcuts.setdefault(settings.override.get(), {})
        if name not in known:
            (cpu, threads), function = settings.current(), FUNCTIONS[name]
            names: dict[str, Any] = {loop.dtype.char: (cpu, loop.name) for loop in function.loops()}
            small = 2 * THREAD_SHARE  # Only so much may be copied, or kept from other threads.
            most = LARGEST_PIECE if threads == 1 else small
            counts = function.inputs, function.outputs, most, small
            made = None if cpu == "numpy" else module.shortcut(*map(names.get, "fdFD"), *counts)
            known.setdefault(name, made)
        return general(name, *rest)

    return (
        general
        if isinstance(module, str)
        else module.dispatcher(shortcuts, settings.override, otherwise)
    )


def run(
    loop: Loop,
    inputs: Sequence[Any],
    outputs: Sequence[Any],
    where: Any,
    *,
    instruction_set: str,
    threads: int,
) -> bool:
    kernel = ufunc(instruction_set, loop)
    shape, mistakes = outputs[0].shape, []
    constants = map(loop.dtype.type, loop.function.constants)
    inputs = [*inputs, *constants]

    def evaluate(piece: Any) -> None:
        def part(array: Any) -> Any:
            return array if piece is ... else np.broadcast_to(array, shape)[piece]

        # A cast to a narrower type can raise a flag too, but not this one.
        with np.errstate(all="ignore", divide="call", call=lambda *_: mistakes.append(True)):
            kernel(
                *map(part, inputs),
                out=tuple(output[piece] for output in outputs),
                where=True if where is True else part(where),
                signature=(loop.dtype,) * kernel.nargs,
            )

    for_each_piece(evaluate, outputs[0], threads)
    return bool(mistakes)
