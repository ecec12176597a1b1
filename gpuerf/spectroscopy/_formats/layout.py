"""Where each field of a record is: in HITRAN's 160 columns, or as a HAPI header declares."""

import itertools
import json
import re
from pathlib import Path
from typing import Any

from gpuerf.spectroscopy._lines import COLUMNS, OPTIONAL

Layout = dict[str, tuple[int, int]]  # the first byte of each field, and the one after its last

_EDGES = itertools.accumulate((2, 1, 12, 10, 10, 5, 5, 10, 4, 8), initial=0)
HITRAN: Layout = dict(zip(COLUMNS, itertools.pairwise(_EDGES), strict=True))
RECORD_LENGTH = 160
_LARGEST_HEADER, _WIDEST_FIELD = 1 << 20, 40


def layout_for(path: Path) -> Layout:
    table = path.with_suffix("") if path.suffix in (".gz", ".bz2", ".xz") else path
    header = table.with_name(f"{table.stem}.header")
    if header == path:
        raise ValueError(f"{path} is a HAPI header; pass the .data file beside it")
    if not header.is_file():
        return HITRAN
    try:
        with header.open("rb") as file:
            declared = json.loads(file.read(_LARGEST_HEADER))
        layout, extras = _declared_layout(declared), [n.lower() for n in declared.get("extra", [])]
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError) as error:
        raise ValueError(f"{header} is not a HAPI header that can be read: {error!r}") from None
    if missing := [n for n in COLUMNS if n not in layout and (n not in OPTIONAL or n in extras)]:
        raise ValueError(f"{header} declares no fixed-width column for {', '.join(missing)}")
    return layout


def _declared_layout(header: Any) -> Layout:
    if header.get("table_type", "column-fixed") != "column-fixed":
        raise ValueError(f"its table_type is {header['table_type']}, not column-fixed")
    layout, end = {}, 0
    for name in header["order"]:
        width = re.match(r"%-?(\d+)", header["format"][name])
        start = header.get("position", {}).get(name, end)
        if not width or not isinstance(start, int) or not 0 <= start < 1000:
            raise ValueError(f"it gives {name} no width or position")
        end = start + int(width[1])
        if name.lower() in COLUMNS:
            if not 0 < end - start <= _WIDEST_FIELD:
                raise ValueError(f"it makes {name} {end - start} columns wide")
            layout[name.lower()] = start, end
    return layout
