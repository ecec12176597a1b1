"""Reads HITRAN, HITEMP and HAPI line lists."""

import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from gpuerf.spectroscopy._formats import numbers
from gpuerf.spectroscopy._formats.layout import HITRAN, RECORD_LENGTH, Layout, layout_for
from gpuerf.spectroscopy._formats.text import LONGEST_LINE, LongLineError, blocks
from gpuerf.spectroscopy._lines import Array, LineList, check_column, with_defaults

Range = tuple[float, float]

# Isotopologues 10, 11, 12, ... are written 0, A, B, ...
_CODES = np.full(256, np.nan)
_CODES[list(b"1234567890ABCDEFGHIJKLMNOPQRSTUVWXYZ")] = np.arange(1, 37)
_TRANSPOSED = 512  # records at a time, which stay in the cache


class _BrokenRecordError(Exception):
    def __init__(self, line: int, fault: str) -> None:
        self.line, self.fault = line, fault


def read_hitran(path: str | os.PathLike[str], *, wavenumber_range: Range | None = None) -> LineList:
    """Read a line list in HITRAN's 160-column format, or a HAPI table.

    The file may be compressed with gzip, bzip2 or xz, and have any line endings, a byte-order
    mark, UTF-16, blank rows and ``#`` comments. All after column 67 is ignored.

    Parameters
    ----------
    path : str or path-like
        The file. A HAPI ``.header`` beside it is honoured.
    wavenumber_range : (float, float), optional
        Keep only the lines with ``low <= nu <= high``. The file may then be larger than memory.

    Returns
    -------
    LineList

    Raises
    ------
    ValueError
        For a broken record. The message gives the file, the line's number and the field.
    """
    return LineList.concatenate(read_blocks(Path(path), wavenumber_range))


def read_blocks(
    path: Path, wavenumber_range: Range | None = None, span: tuple[int, int] | None = None
) -> Iterator[LineList]:
    """The file a block at a time, or just the records that start within a span of its bytes."""
    low, high = (-np.inf, np.inf) if wavenumber_range is None else wavenumber_range
    if not low <= high:
        raise ValueError(f"the range runs from {low} to {high}; the low end must come first")
    layout, lines_before, records = layout_for(path), 0, 0
    try:
        for rows in blocks(path, span):
            lines = _parse(*rows, layout)
            lines_before, records = lines_before + rows.ends.size, records + len(lines)
            yield (
                lines if wavenumber_range is None else lines[(lines.nu >= low) & (lines.nu <= high)]
            )
    except (_BrokenRecordError, LongLineError) as error:
        if span and span[0]:  # Only a reading from the start knows the line's number.
            for _ in read_blocks(path):
                pass
        broken = error if isinstance(error, _BrokenRecordError) else _too_long(0)
        raise ValueError(f"{path}, line {lines_before + broken.line + 1}: {broken.fault}") from None
    if not records and span is None:
        raise ValueError(f"{path} holds no lines")


def _too_long(line: int) -> _BrokenRecordError:
    fault = f"it is over {LONGEST_LINE} characters long, so this is not a line list"
    return _BrokenRecordError(line, fault)


def _parse(text: bytes, starts: Array, ends: Array, layout: Layout) -> LineList:
    data = np.frombuffer(text, np.uint8)
    if (ends - starts).max() > LONGEST_LINE:
        raise _too_long(int(np.argmax(ends - starts > LONGEST_LINE)))
    rows = np.flatnonzero(_are_records(text, data, starts, ends))
    starts, lengths = starts[rows], (ends - starts)[rows]

    columns = _fields(data, starts, layout)
    faults = {
        name: check_column(name, values)[0] | np.isnan(values) | (lengths < layout[name][1])
        for name, values in columns.items()
    }
    joined = (
        _holds_another(data, starts, lengths) if layout == HITRAN else np.zeros(rows.size, bool)
    )
    broken = np.any([*faults.values(), joined], axis=0)
    if broken.any():
        at = int(np.argmax(broken))
        name = next((name for name, bad in faults.items() if bad[at]), None)
        fault = "a second record follows on the same line; put a line break between them"
        if name:
            record = text[starts[at] : starts[at] + lengths[at]]
            fault = _describe(record, name, layout[name], columns[name][at])
        raise _BrokenRecordError(int(rows[at]), fault)
    return LineList._of(with_defaults(columns))


def _are_records(text: bytes, data: Array, starts: Array, ends: Array) -> Array:
    """Which rows are neither blank nor comments. Most records show it in two characters."""
    first = data[starts + (data[starts] == ord(" "))]
    is_record: Array = (first >= ord("0")) & (first <= ord("9"))
    for row in np.flatnonzero(~is_record & (starts < ends)):
        content = text[starts[row] : ends[row]].decode(errors="replace").strip().strip("\x1a")
        is_record[row] = content[:1] not in ("", "#")
    return is_record


def _fields(data: Array, starts: Array, layout: Layout) -> dict[str, Array]:
    width = max(end for _, end in layout.values())
    records, by_column = sliding_window_view(data, width), np.empty((width, starts.size), np.uint8)
    for at in range(0, starts.size, _TRANSPOSED):
        by_column[:, at : at + _TRANSPOSED] = records[starts[at : at + _TRANSPOSED]].T
    return {
        name: _CODES[by_column[start]]
        if name == "local_iso_id" and end == start + 1
        else numbers.parse(by_column[start:end])
        for name, (start, end) in layout.items()
    }


def _holds_another(data: Array, starts: Array, lengths: Array) -> Array:
    """Joining files that lack a final line break would otherwise lose a record."""
    found = np.zeros(starts.size, bool)
    shortest = HITRAN["delta_air"][1]
    near_the_end = range(RECORD_LENGTH - 3, RECORD_LENGTH + 4)
    offsets: list[Any] = [shortest, lengths - RECORD_LENGTH, *near_the_end]
    for offset in offsets:
        suspects = np.flatnonzero((offset >= shortest) & (lengths >= offset + shortest))
        second = starts + offset
        for decimal_point in (8, 17):
            suspects = suspects[data[second[suspects] + decimal_point] == ord(".")]
        if suspects.size:
            values = _fields(data, second[suspects], HITRAN).values()
            found[suspects] |= ~np.isnan(list(values)).any(axis=0)
    return found


def _describe(record: bytes, name: str, span: tuple[int, int], value: Any) -> str:
    field = f"{name} (columns {span[0] + 1} to {span[1]})"
    written = record[span[0] : span[1]].decode(errors="replace")
    if len(record) < span[1]:
        return f"the record ends after {len(record)} characters, short of {field}"
    if np.isnan(value):
        return f"{field} is {written!r}, which is not a number; is this a HITRAN line list?"
    return f"{field} is {written!r}; it must be {check_column(name, value)[1]}"
