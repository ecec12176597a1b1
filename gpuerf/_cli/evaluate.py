"""Evaluate a function on .npy files, on numbers, or on a built-in grid of ten million points."""

import argparse
import contextlib
import re
import sys
import time
from pathlib import Path
from typing import Any

import numpy as np

from gpuerf._arrays.dtypes import choose_loop
from gpuerf._backends.loop import FUNCTIONS, PUBLIC, Function
from gpuerf._cli import common, files, known_values
from gpuerf._functions.batch import evaluate

_STEPS_A_UNIT, _HALF_WIDTH, _HALF_HEIGHT = 250, 2000, 1250


def configure(parser: argparse.ArgumentParser) -> None:
    names = [function.name for function in PUBLIC]
    parser.add_argument(
        "function", nargs="?", default="wofz", choices=names, metavar="FUNCTION",
        help=f"{', '.join(names)} (default: wofz)",
    )  # fmt: skip
    parser.add_argument(
        "inputs", nargs="*", metavar="INPUT",
        help="a .npy file, or numbers such as 1+1j -2i; x, sigma and gamma for the Voigt functions",
    )  # fmt: skip
    parser.add_argument(
        "-o", "--output", type=Path, metavar="OUT.npy",
        help="several results are stacked along a new first axis",
    )  # fmt: skip
    common.add_device_option(parser)


def run(options: argparse.Namespace) -> None:
    function, inputs = FUNCTIONS[options.function], [_read(word) for word in options.inputs]
    device = common.describe_device(options.device)
    if not inputs:
        arguments = _built_in_grid(function)
    elif not any(isinstance(value, np.ndarray) for value in inputs):
        if len(inputs) % function.inputs:
            raise ValueError(f"{function.name} takes x, sigma and gamma: three numbers a point")
        if options.output is None:
            _print_values(function, inputs, options.device)
            return
        arguments = list(np.reshape(inputs, (-1, function.inputs)).T)
    elif len(inputs) != function.inputs:
        raise ValueError(f"{function.name} takes {function.inputs} input(s), not {len(inputs)}")
    elif options.output is None:
        raise ValueError("name a file for the result with -o OUT.npy")
    else:
        arguments = inputs

    dtype = choose_loop(function, arguments).dtype
    shape = np.broadcast_shapes(*map(np.shape, arguments))
    stacked = (function.outputs,) * (function.outputs > 1) + shape
    with files.replacing(options.output) if options.output else contextlib.nullcontext() as draft:
        if draft:
            transposed = stacked == shape and np.isfortran(np.asarray(arguments[0]))
            result = files.create_npy(draft, stacked, dtype, fortran_order=transposed)
        else:
            result = np.empty(stacked, dtype)
        outputs = (
            (result,) if stacked == shape else tuple(result[k, ...] for k in range(len(result)))
        )
        seconds = _time(function, arguments, outputs, options.device)
        if draft:
            result.flush()
    print(f"{function.name} of {outputs[0].size:,} points on {device}: {seconds:.3f} s")
    if not inputs:
        _print_errors(function, outputs)
    if options.output:
        print(f"Wrote {options.output}: {dtype}, shape {stacked}")


def _read(word: str) -> Any:
    word = word.strip()
    with contextlib.suppress(ValueError):
        return float(word)
    with contextlib.suppress(ValueError):
        return complex(re.sub(r"[iI]$", "j", word.replace(" ", "")))
    if not Path(word).exists():
        raise ValueError(f"{word} is neither a number nor a file that exists")
    return files.open_npy(Path(word))


def _print_values(function: Function, numbers: list[Any], device: str) -> None:
    for start in range(0, len(numbers), function.inputs):
        point = numbers[start : start + function.inputs]
        values = np.atleast_1d(evaluate(function.name, *point, device=device)).tolist()
        print(f"{function.name}({_listed(point)}) = {_listed(values)}")


def _listed(numbers: list[Any]) -> str:
    return ", ".join(repr(number).strip("()") for number in numbers)


def _built_in_grid(function: Function) -> list[Any]:
    x = np.arange(-_HALF_WIDTH, _HALF_WIDTH) / _STEPS_A_UNIT
    y = np.arange(-_HALF_HEIGHT, _HALF_HEIGHT)[:, None] / _STEPS_A_UNIT
    return [x + 1j * y] if function.inputs == 1 else [x, 1.0, abs(y)]


def _time(function: Function, arguments: list[Any], outputs: Any, device: str) -> float:
    # A GPU compiles its kernel at the first call, which is not the time that is asked for.
    dtype = choose_loop(function, arguments).dtype
    evaluate(
        function.name,
        *(np.ones(2, dtype) if np.size(a) > 1 else 1.0 for a in arguments),
        device=device,
    )
    start = time.perf_counter()
    evaluate(function.name, *arguments, out=outputs, device=device, progress=sys.stderr.isatty())
    return time.perf_counter() - start


def _print_errors(function: Function, outputs: Any) -> None:
    for z, exact in zip(known_values.POINTS, known_values.VALUES[function.name], strict=True):
        at = (
            round(z.imag * _STEPS_A_UNIT) + _HALF_HEIGHT,
            round(z.real * _STEPS_A_UNIT) + _HALF_WIDTH,
        )
        values = [output[at].item() for output in outputs]
        error = np.linalg.norm(np.subtract(values, exact)) / np.linalg.norm(exact)
        point = [z] if function.inputs == 1 else [z.real, 1.0, abs(z.imag)]
        print(
            f"  {function.name}({_listed(point)}) = {_listed(values)}, relative error {error:.1e}"
        )
