"""Finds where a file keeps each column: in HITRAN's 160 characters, or as some header says."""

import itertools
import json
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from gpuerf.spectroscopy._formats import table
from gpuerf.spectroscopy._formats.table import Table
from gpuerf.spectroscopy._formats.text import BrokenRecordError, Rows
from gpuerf.spectroscopy._lines import COLUMNS, OPTIONAL, is_parameter

Fields = dict[str, tuple[int, int]]  # the first byte of each field, and the one after its last

_EDGES = itertools.accumulate((2, 1, 12, 10, 10, 5, 5, 10, 4, 8), initial=0)
HITRAN: Fields = dict(zip(COLUMNS, itertools.pairwise(_EDGES), strict=True))
RECORD_LENGTH = 160
_LARGEST_HEADER, _WIDEST_FIELD, _MOST_TITLES = 1 << 20, 40, 200
# The start of a record, or its run of numbers. A row with neither is no broken record.
_LIKE_A_RECORD = re.compile(
    r"^[ \d]?\d[\dA-Z] *\d+\.\d|\d\.\d+[eEdD]?-\d\d.*\.\d|(\.\d+[^.]{0,12}){5}"
)


class Layout(NamedTuple):
    """A record is some fixed-width fields, and then a table's columns. Either may be absent."""

    fields: Fields
    width: int = RECORD_LENGTH
    table: Table | None = None
    titles: frozenset[str] = frozenset()  # the rows above the first record
    header: Path | None = None


def layout_for(path: Path, first: Rows, extras: Sequence[str | None] | None) -> Layout:
    rows = [first.line(k) for k in range(min(first.ends.size, _MOST_TITLES + 20))]
    for at, row in enumerate(rows[:_MOST_TITLES]):
        try:
            named = table.named_by(row, rows[at + 1 : at + 21]) if "nu" in row.lower() else None
        except BrokenRecordError as error:
            raise BrokenRecordError(at, error.fault) from None
        if named:
            if extras is not None:
                raise ValueError(f"{path} names its own columns; leave out extras")
            return Layout({}, 0, named, frozenset(rows[: at + 1]))
        if _LIKE_A_RECORD.search(row) and not row.lstrip().startswith("#"):
            break
    else:
        at = 0
    layout = _by_header(path)._replace(titles=frozenset(rows[:at]))
    if extras is None:
        return layout
    names = tuple(name.lower() if name else None for name in extras)
    if isinstance(extras, str) or len(set(filter(None, names)) - set(layout.fields)) < len(
        list(filter(None, names))
    ):
        raise ValueError("extras must be a list that names each column after the record once")
    tail = rows[at][layout.width :].lstrip(" ")
    return layout._replace(table=Table(names, tail[0] if tail[:1] in tuple(",;\t") else " "))


def _by_header(path: Path) -> Layout:
    bare = path.with_suffix("") if path.suffix in (".gz", ".bz2", ".xz", ".zip") else path
    header = bare.with_name(f"{bare.stem}.header")
    if header == path:
        raise ValueError(f"{path} is a HAPI header; pass the .data file beside it")
    if not header.is_file():
        return Layout(HITRAN)
    try:
        with header.open("rb") as file:
            declared = json.loads(file.read(_LARGEST_HEADER))
        layout = Layout(*_declared_fields(declared), _declared_extras(declared), header=header)
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError) as error:
        raise ValueError(f"{header} is not a HAPI header that can be read: {error!r}") from None
    names = *layout.fields, *(layout.table.names if layout.table else ()), *OPTIONAL
    if missing := [name for name in COLUMNS if name not in names]:
        raise ValueError(f"{header} declares no column for {', '.join(missing)}")
    return layout


def _declared_extras(header: Any) -> Table | None:
    forms = {name.lower(): form for name, form in header.get("extra_format", {}).items()}
    names = [name.lower() for name in header.get("extra", [])]
    kept = tuple(
        n if (forms[n][-1] in "dfeEgG" if n in forms else n in COLUMNS or is_parameter(n)) else None
        for n in names
    )
    if len(separator := header.get("extra_separator", ",")) != 1:
        raise ValueError(f"its extra_separator is {separator!r}")
    return Table(kept, separator) if any(kept) else None


def _declared_fields(header: Any) -> tuple[Fields, int]:
    if header.get("table_type", "column-fixed") != "column-fixed":
        raise ValueError(f"its table_type is {header['table_type']}, not column-fixed")
    fields, end = {}, 0
    for name in header["order"]:
        width = re.match(r"%-?(\d+)", form := header["format"][name])
        start = header.get("position", {}).get(name, end)
        if not width or not isinstance(start, int) or not 0 <= start < 2000:
            raise ValueError(f"it gives {name} no width or position")
        end = start + int(width[1])
        # The 160 columns end in the states' weights, which a plain file does not give either.
        is_extra = is_parameter(name) and form[-1] != "s" and name.lower() not in ("gp", "gpp")
        if name.lower() in COLUMNS or is_extra:
            if not 0 < end - start <= _WIDEST_FIELD:
                raise ValueError(f"it makes {name} {end - start} columns wide")
            fields[name.lower()] = start, end
    return fields, end
