"""What PTX's arithmetic instructions compute, on NumPy arrays with one element a thread."""

import ctypes
import functools
import operator
import os
import subprocess
import tempfile
from pathlib import Path

import numpy as np

from tests.support.emulator.memory import Fault

FLUSHES = True  # A test turns this off, to tell a flushed subnormal from any other difference.
BOOL, U32, U64 = np.dtype(bool), np.dtype("u4"), np.dtype("u8")
_MODES = ("rn", "rz", "rm", "rp")
_TO_WHOLE = {"rni": np.rint, "rzi": np.trunc, "rmi": np.floor, "rpi": np.ceil}
_RELATIONS = {name: getattr(operator, name) for name in ("eq", "ne", "lt", "le", "gt", "ge")}
_PLAIN = {
    "add": np.add,
    "sub": np.subtract,
    "neg": np.negative,
    "abs": np.abs,
    "min": np.fmin,
    "max": np.fmax,
}
_LOGIC = {"and": np.bitwise_and, "or": np.bitwise_or, "xor": np.bitwise_xor, "not": np.invert}
_FLOAT = _PLAIN | {
    "mul": np.multiply,
    "div": np.divide,
    "rcp": np.reciprocal,
    "sqrt": np.sqrt,
    "ex2": np.exp2,
    "copysign": lambda sign, size: np.copysign(size, sign),
}
# A division is a short program on a GPU, and comparisons and conversions use the FP64 unit too.
_FP64_COST = dict.fromkeys(("div", "rcp", "sqrt"), 8) | dict.fromkeys(
    ("add", "sub", "mul", "fma", "setp", "min", "max", "cvt"), 1
)


def fp64_cost(instruction):
    return _FP64_COST.get(instruction.name, 0) if np.dtype("f8") in instruction.types else 0


def meaning(instruction):
    """The instruction as a function, and the types in which it reads its operands."""
    name, modifiers, types = instruction.name, set(instruction.modifiers), instruction.types
    found = None
    if name == "selp":
        found = (lambda a, b, chosen: np.where(chosen, a, b)), [types[0], types[0], BOOL]
    elif name == "setp" and len(instruction.operands) == 3:
        found = _comparison(instruction.modifiers[0], types[0]), types * 2
    elif name == "cvt":
        found = _conversion(modifiers - {"ftz"}, *types), types[1:]
    elif types and types[0].kind == "f":
        found = _floating(name, modifiers - {"ftz", "approx", "full"}), types * 3
    elif types:
        found = _integer(name, modifiers, types[0])
    if found is None or found[0] is None:
        raise Fault(f"unknown instruction: {instruction.text}")
    function, sources = found
    if "ftz" in modifiers:
        return (lambda *values: _flush(function(*map(_flush, values)))), sources
    return function, sources


def _flush(value):
    if value.dtype != np.float32 or not FLUSHES:
        return value
    return np.where(abs(value) < np.finfo(np.float32).tiny, value * np.float32(0), value)


def _comparison(relation, dtype):
    def unordered(a, b):
        return np.isnan(a) | np.isnan(b)

    if dtype.kind != "f":
        return _RELATIONS.get(
            {"lo": "lt", "ls": "le", "hi": "gt", "hs": "ge"}.get(relation, relation)
        )
    if relation in _RELATIONS:
        return lambda a, b: _RELATIONS[relation](a, b) & ~unordered(a, b)
    if relation[:2] in _RELATIONS:
        return lambda a, b: _RELATIONS[relation[:2]](a, b) | unordered(a, b)
    return {"nan": unordered, "num": lambda a, b: ~unordered(a, b)}.get(relation)


def _conversion(modifiers, target, source):
    if modifiers <= {"rn"}:
        return lambda a: a.astype(target)
    if modifiers == {"sat"} and target.kind == source.kind == "f":
        return lambda a: np.nan_to_num(a).clip(0, 1).astype(target)
    if len(modifiers) > 1 or not (to_whole := _TO_WHOLE.get(modifiers.pop())):
        return None
    if target.kind == "f":
        return to_whole

    def saturating(a):
        whole, limits = to_whole(np.where(np.isnan(a), 0, a).astype(float)), np.iinfo(target)
        inside = whole.clip(limits.min, np.nextafter(limits.max + 1.0, 0)).astype(target)
        return np.where(whole >= limits.max + 1.0, target.type(limits.max), inside)

    return saturating


@functools.cache
def _rounding_library():
    with tempfile.TemporaryDirectory() as folder:
        source, library = Path(__file__).with_name("rounding.c"), Path(folder, "rounding.so")
        flags = ["-O1", "-frounding-math", "-shared", "-fPIC"]
        subprocess.run(
            [os.environ.get("CC", "cc"), *flags, source, "-o", library, "-lm"], check=True
        )
        return ctypes.CDLL(str(library))


def _fused(mode, *operands):
    a, b, c = table = np.empty((3, max(map(np.size, operands))), operands[0].dtype)
    a[:], b[:], c[:] = operands
    function = getattr(_rounding_library(), "fused_double" if a.itemsize == 8 else "fused_float")
    rows = (ctypes.c_void_p(table.ctypes.data + k * a.nbytes) for k in range(3))
    function(_MODES.index(mode), ctypes.c_long(a.size), *rows)
    return a


def _floating(name, modifiers):
    mode = modifiers.pop() if modifiers else "rn"
    if modifiers or mode not in _MODES:
        return None
    if name == "fma":
        return functools.partial(_fused, mode)
    if name == "add" and mode != "rn":
        return lambda a, b: _fused(mode, a, 1, b)
    return _FLOAT.get(name) if mode == "rn" else None


def exactly(function, dtype):
    """`function` on Python's unbounded integers, wrapped into `dtype`. It is slow."""

    def apply(*operands):
        values = function(*(np.atleast_1d(operand).astype(object) for operand in operands))
        return (values % 256**dtype.itemsize).astype(f"u{dtype.itemsize}").view(dtype)

    return apply


def _integer(name, modifiers, dtype):
    bits, same = 8 * dtype.itemsize, [dtype] * 3
    if name in ("mul", "mad") and modifiers == {"lo"}:
        return (lambda a, b, c=0: a * b + c), same
    if name in ("mul", "mad") and modifiers == {"hi"}:
        return exactly(lambda a, b, c=0: (a * b >> bits) + c, dtype), same
    if name in ("mul", "mad") and modifiers == {"wide"}:
        wide = np.dtype(f"{dtype.kind}{2 * dtype.itemsize}")
        return (lambda a, b, c=0: a.astype(wide) * b.astype(wide) + c), [dtype, dtype, wide]
    if modifiers:
        return None

    def shift(function):  # NumPy, like PTX, shifts everything out past the width.
        return (lambda a, by: function(a, np.minimum(by, bits).astype(dtype))), [dtype, U32]

    def insert_field(field, base, start, length):
        mask = (1 << length) - 1 << start
        return base & ~mask | field << start & mask

    leading_zeros = np.frompyfunc(lambda a: bits - a.bit_length(), 1, 1)
    table = {
        "shl": shift(np.left_shift),
        "shr": shift(np.right_shift),
        "div": ((lambda a, b: (a - np.fmod(a, b)) // b), same),
        "rem": (np.fmod, same),
        "clz": (exactly(leading_zeros, U32), same),
        "popc": (exactly(np.frompyfunc(int.bit_count, 1, 1), U32), same),
        "bfi": (exactly(insert_field, dtype), [dtype, dtype, U32, U32]),
    }
    if dtype.kind == "u":
        table["bfe"] = exactly(lambda a, at, n: a >> at & (1 << n) - 1, dtype), [dtype, U32, U32]
    return table.get(name) or ((_PLAIN | _LOGIC).get(name), same)
