"""Reads the text of a PTX module into functions, variables and instructions."""

import math
import re
from dataclasses import dataclass, field

import numpy as np

from tests.support.emulator.memory import Fault

TYPES = {"pred": np.dtype(bool)} | {
    f"{letter}{bits}": np.dtype(f"{kind}{bits // 8}")
    for letter, kind in zip("busf", "uuif", strict=True)
    for bits in (8, 16, 32, 64)
    if (letter, bits) != ("f", 8)
}

_VARIABLE = re.compile(
    r"(?:\.(?:visible|weak) )?\.(const|global|shared|local|param) (?:\.align \d+ )?\.(\w+) "
    r"(?:\.ptr |\.global |\.align \d+ )*([\w$]+)((?:\[\d+\])*)(?: = (.*))?$"
)
_HEADER = re.compile(r"\.(?:entry|func) ?(?:\((.*?)\))? ?([\w$]+) ?(?:\((.*?)\))?(.*)$")
_OPERAND = re.compile(r"\{[^}]*\}|\([^)]*\)|\[[^]]*\]|[^,\s]+")


@dataclass
class Variable:
    space: str
    name: str
    size: int
    contents: bytes = b""


@dataclass
class Instruction:
    text: str
    guard: str | None
    name: str
    modifiers: list[str]
    types: list[np.dtype]
    operands: list[str]


@dataclass
class Function:
    name: str
    results: list[Variable]
    parameters: list[Variable]
    most_threads: int
    variables: list[Variable] = field(default_factory=list)
    labels: dict[str, int] = field(default_factory=dict)
    code: list[Instruction] = field(default_factory=list)


def literal(text, dtype):
    """A number in an instruction or an initialiser, as a NumPy scalar."""
    if dtype.kind == "f" and text[:2] not in ("0d", "0f"):
        return dtype.type(float(text))
    bits = int(text[2:], 16) if text[:2] in ("0d", "0f") else int(text.rstrip("U"), 0)
    return np.array(bits % 256**dtype.itemsize, f"u{dtype.itemsize}").view(dtype)[()]


def elements(operand):
    return [name for name in re.split(r"[\s,{}()]+", operand) if name]


def _variable(statement):
    found = _VARIABLE.match(statement.strip())
    if not found:
        raise Fault(f"unknown declaration: {statement}")
    space, kind, name, lengths, values = found.groups()
    count = math.prod(map(int, re.findall(r"\d+", lengths)))
    contents = b"".join(literal(value, TYPES[kind]).tobytes() for value in elements(values or ""))
    return Variable(space, name, count * TYPES[kind].itemsize, contents)


def _instruction(statement):
    guard, opcode, operands = re.match(r"(?:@(\S+) )?(\S+) ?(.*)", statement).groups()
    name, *modifiers = opcode.split(".")
    types = [TYPES[m] for m in modifiers if m in TYPES]
    modifiers = [m for m in modifiers if m not in TYPES]
    return Instruction(statement, guard, name, modifiers, types, _OPERAND.findall(operands))


def _function(header):
    results, name, parameters, directives = _HEADER.search(header).groups()
    lists = (
        [_variable(p) for p in (text or "").split(",") if p.strip()]
        for text in (results, parameters)
    )
    bound = re.search(r"\.maxntid (\d+)", directives)
    return Function(name, *lists, int(bound[1]) if bound else 1024)


def parse(text):
    """The module's variables, and its functions by name."""
    text = re.sub(r"//.*|^\s*\.(version|target|address_size|loc|file)\b.*", "", text, flags=re.M)
    text = " ".join(text.replace("\0", "").split())
    variables, functions, depth, at = [], {}, 0, 0
    renamed = {}  # An inner scope may declare names that hide outer ones.

    def rename(word):
        return renamed.get(word[0], word)[0]

    # A brace opens a scope only where a statement could start, or after a function's header.
    token = re.compile(
        r" ?(?:([{}])|([\w$]+):(?!:)|([^;{]*\.(?:entry|func)\b[^;{]*)(?=\{)|([^;]*);)"
    )
    while found := token.match(text, at):
        at = found.end()
        brace, label, header, statement = found.groups()
        if statement and depth > 1:
            if declared := re.match(r"\.reg ?\.\w+ (.*)", statement):
                renamed.update({name: (f"{name}${at}", depth) for name in elements(declared[1])})
            statement = re.sub(r"[%\w$]+", rename, statement)
        if brace:
            depth += 1 if brace == "{" else -1
            for name in [name for name, (_, level) in renamed.items() if level > depth]:
                del renamed[name]
        elif header:
            function = _function(header)
            functions[function.name] = function
        elif label:
            function.labels[label] = len(function.code)
        elif not statement.startswith("."):
            function.code.append(_instruction(statement.strip()))
        elif not re.match(r"\.(reg|pragma)\b|.*\.func\b", statement):
            (function.variables if depth else variables).append(_variable(statement))
    if text[at:].strip():
        raise Fault(f"cannot read the PTX from: {text[at : at + 80]}")
    return variables, functions


def inexact(text):
    """The floating-point instructions whose bits PTX leaves open: approximate or fusable ones."""
    return {
        instruction.text.split(" %")[0]
        for function in parse(text)[1].values()
        for instruction in function.code
        if any(dtype.kind == "f" for dtype in instruction.types)
        and (
            {"approx", "full"} & set(instruction.modifiers)
            or (
                instruction.name in ("add", "sub", "mul", "mad")
                and "rn" not in instruction.modifiers
            )
        )
    }
