"""Reads a text file as blocks of whole lines, however it was compressed, encoded and ended."""

import bz2
import codecs
import contextlib
import gzip
import io
import lzma
import re
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

BLOCK = 1 << 22  # bytes
LONGEST_LINE = 1 << 16

_COMPRESSED: dict[bytes, Any] = {b"\x1f\x8b": gzip, b"BZh": bz2, b"\xfd7zXZ": lzma}
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


class LongLineError(Exception):
    """The next line is longer than any record could be."""


def _look_up(head: bytes, table: dict[bytes, Any]) -> Any:
    return next((value for magic, value in table.items() if head.startswith(magic)), None)


def _wide_encoding(head: bytes) -> str | None:
    """The encoding of text whose ASCII characters are not single bytes."""
    unmarked = {rb"([^\0]\0){2}": "utf-16-le", rb"(\0[^\0]){2}": "utf-16-be"}
    found = (name for pattern, name in unmarked.items() if re.match(pattern, head))
    return _look_up(head, _BYTE_ORDER_MARKS) or next(found, None)


def can_split(path: Path) -> bool:
    """Whether `blocks` can start in the middle of this file."""
    with path.open("rb") as file:
        head = file.read(8)
    return not _look_up(head, _COMPRESSED) and not _wide_encoding(head)


def _pieces(path: Path) -> Iterator[bytes]:
    with contextlib.ExitStack() as stack:
        file: Any = stack.enter_context(path.open("rb"))
        if file.peek(8).startswith(b"PK\x03\x04"):
            raise ValueError(f"{path} is a zip archive; unpack it first")
        if compression := _look_up(file.peek(8), _COMPRESSED):
            file = stack.enter_context(compression.open(file))
        try:
            if encoding := _wide_encoding(file.peek(8)):
                text = stack.enter_context(io.TextIOWrapper(file, encoding))
                yield from (piece.encode() for piece in iter(lambda: text.read(BLOCK), ""))
            else:
                yield from iter(lambda: file.read(BLOCK), b"")
        except (EOFError, OSError, UnicodeError, zlib.error, lzma.LZMAError) as error:
            raise ValueError(f"{path} is damaged or cut short: {error}") from None


def _pieces_between(path: Path, start: int, stop: int) -> Iterator[bytes]:
    """The lines that start at or after byte `start`, and before `stop`."""
    with path.open("rb") as file:

        def next_line(at: int) -> int:
            file.seek(at - 1)
            ahead = file.read(LONGEST_LINE + 2)
            end = re.search(rb"[\r\n]|\Z", ahead)
            if end is None or end.start() > LONGEST_LINE:
                raise LongLineError
            return at - 1 + end.end()

        start, stop = start and next_line(start), next_line(stop)
        file.seek(start)
        for at in range(start, stop, BLOCK):
            yield file.read(min(BLOCK, stop - at))


def blocks(path: Path, span: tuple[int, int] | None = None) -> Iterator[bytes]:
    """ASCII-compatible text that ends with a line, in which every line ends with one LF."""
    rest = b""
    for piece in _pieces(path) if span is None else _pieces_between(path, *span):
        text = rest + piece
        # A CR at the very end may be half of a CRLF.
        end = max(text.rfind(b"\n"), text.rfind(b"\r", 0, -1)) + 1
        text, rest = text[:end], text[end:]
        if text:
            yield _normalised(text)
        if len(rest) > LONGEST_LINE:
            raise LongLineError
    if rest:
        yield _normalised(rest + b"\n")


def _normalised(text: bytes) -> bytes:
    if b"\r" in text:
        text = text.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    # Joined files have a mark at the start of each.
    return text if text.isascii() else text.replace(codecs.BOM_UTF8, b"")
