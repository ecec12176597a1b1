"""Separated columns, as HAPI, HITRANonline, pandas and spreadsheets write them."""

import csv
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gpuerf.spectroscopy._formats.text import BrokenRecordError
from gpuerf.spectroscopy._lines import COLUMNS, OPTIONAL, Array, check_column, is_parameter

_SEPARATORS = "\t;,| "
_MISSING = {"", "#", "nan", "na", "n/a", "#n/a", "<na>", "null", "none", "--"}
_NUMBER = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+))(?:[ed]([-+]?\d+)|([-+]\d+))?", re.ASCII)
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([, '\u2019]\d{3})+(\.\d*)?", re.ASCII)
_PLAIN = str.maketrans("\u2212\u00a0\u202f", "-  ")
_SWAPPED = str.maketrans(",.", ".,")


class Table(NamedTuple):
    names: tuple[str | None, ...]  # None for a column that is not kept
    separator: str = ","
    has_decimal_commas: bool = False

    def split(self, row: str) -> list[str]:
        if '"' not in row:
            return row.split(None if self.separator == " " else self.separator)
        row = row.strip() if self.separator == " " else row
        try:
            return next(csv.reader([row], delimiter=self.separator, skipinitialspace=True))
        except csv.Error:
            return [row]

    def is_record(self, fields: list[str]) -> bool:
        """A lone # is a missing value, and not the start of a comment."""
        first = fields[0].strip() if fields else ""
        is_comment = first.startswith("#") and (
            first.lower() not in _MISSING or len(fields) < len(self.names)
        )
        return not is_comment and bool(first or any(map(str.strip, fields)))

    def parse(self, records: list[list[str]], lines: Sequence[int]) -> dict[str, Array]:
        count = len(self.names)
        for fields, line in zip(records, lines, strict=True):
            # Only separators that are always written can tell which of the fields are missing.
            is_short = len(fields) < count and self.separator == " "
            if is_short or (len(fields) > count and any(map(str.strip, fields[count:]))):
                raise BrokenRecordError(
                    line, f"it has {len(fields)} columns, where {count} are named"
                )
            fields += [""] * (count - len(fields))
        return {
            name: self._column(name, [fields[k] for fields in records], lines)
            for k, name in enumerate(self.names)
            if name
        }

    def _column(self, name: str, cells: list[str], lines: Sequence[int]) -> Array:
        try:
            if self.has_decimal_commas or "_" in "".join(cells):  # which float() would let pass
                raise ValueError
            values = np.array([np.nan if cell == "#" else float(cell) for cell in cells])
        except ValueError:
            values = np.array(
                [self._number(name, *each) for each in zip(cells, lines, strict=True)]
            )
        bad, rule = check_column(name, values)
        if bad.any():
            at = int(np.argmax(bad))
            raise BrokenRecordError(
                lines[at], f"{name} is {cells[at].strip()!r}; it must be {rule}"
            )
        return values

    def _number(self, name: str, cell: str, line: int) -> float:
        text = cell.translate(_PLAIN).strip().lower()
        if text in _MISSING:
            return np.nan
        text = text.translate(_SWAPPED) if self.has_decimal_commas else text
        text = re.sub(r"[, '\u2019]", "", text) if _GROUPED.fullmatch(text) else text
        if not (found := _NUMBER.fullmatch(text)):
            raise BrokenRecordError(line, f"{name} is {cell.strip()[:40]!r}, which is not a number")
        return float(f"{found[1]}e{found[2] or found[3] or 0}")


def named_by(row: str, following: Sequence[str]) -> Table | None:
    """The table that `row` is the header of, if it is one."""
    for separator in _SEPARATORS:
        table = Table((), separator)
        names = [name.strip().strip("'").lower() for name in table.split(row.lstrip("#"))]
        if not {"nu", "sw"} <= set(names):
            continue
        kept: list[str | None] = [n if n in COLUMNS or is_parameter(n) else None for n in names]
        if twice := [name for name in kept if name and kept.count(name) > 1]:
            raise BrokenRecordError(0, f"the column {twice[0]} is named twice")
        if missing := [name for name in COLUMNS if name not in (*kept, *OPTIONAL)]:
            if len(missing) > len(COLUMNS) - len(OPTIONAL) - 3:  # a title that mentions the two
                continue
            raise BrokenRecordError(0, f"the table lacks the columns {', '.join(missing)}")
        table = table._replace(names=tuple(kept))
        records = [fields for fields in map(table.split, following) if table.is_record(fields)]
        if records and all(
            len(fields) == len(kept) + 1 and fields[-1].strip() for fields in records
        ):
            table = table._replace(names=(None, *kept))  # An index has no name.
        # No strength or width is large enough to have its digits grouped.
        small = [k for k, name in enumerate(table.names) if name in ("sw", "gamma_air", "n_air")]
        commas = any("," in fields[k] for fields in records for k in small if k < len(fields))
        return table._replace(has_decimal_commas=commas)
    return None
