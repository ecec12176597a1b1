"""The time and peak memory of read_exomol, on generated lists of 1e7 and 1e8 transitions.

    python bench/exomol.py

It writes up to 4 GB into the temporary folder. A threshold keeps about one line in a hundred.
"""

import timing  # isort: skip

import tempfile
import time
from pathlib import Path

import numpy as np

from gpuerf.spectroscopy import read_exomol

STATES, BLOCK = 200_000, 10**6
OPTIONS = {"mass": 28, "gamma": 0.07, "exponent": 0.5, "partition_sums": ([1, 9000], [1, 9000])}


def write_list(folder: Path) -> bytes:
    """Writes the states, and returns a block of transitions."""
    rng, ids = np.random.default_rng(0), np.arange(1, STATES + 1)
    states = np.transpose([ids, ids * 0.15, ids % 50 * 2 + 1, ids % 50])
    np.savetxt(folder / "12C-16O__Bench.states", states, "%12d %12.6f %6d %7d")
    lower = rng.integers(1, STATES // 2, BLOCK)
    rows = zip(
        lower + rng.integers(1, STATES // 2, BLOCK),
        lower,
        10 ** rng.uniform(-9, 2, BLOCK),
        strict=True,
    )
    return "".join(f"{u:12d} {k:12d} {a:10.4e}\n" for u, k, a in rows).encode()


timing.print_machine()
timing.print_header(
    "Transitions",
    "Kept",
    "Millions a second",
    "Over a plain read's time",
    "Peak MB",
    "Of which the lines",
)
with tempfile.TemporaryDirectory() as name:
    folder = Path(name)
    block, path = write_list(folder), folder / "12C-16O__Bench.trans"
    for count in (10**7, 10**8):
        with path.open("wb") as file:
            file.writelines([block] * (count // BLOCK))
        start = time.perf_counter()
        with path.open("rb") as file:
            while file.read(1 << 22):
                pass
        raw, start = time.perf_counter() - start, time.perf_counter()
        lines = read_exomol(folder, threshold=1e-23, **OPTIONS)
        seconds = time.perf_counter() - start
        peak = int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) / 1e3
        held = sum(column.nbytes for column in dict(lines).values()) / 1e6
        timing.print_row(
            f"{count:.0e}",
            f"{len(lines):,}",
            f"{count / seconds / 1e6:.2f}",
            f"{seconds / raw:.0f}",
            f"{peak:.0f}",
            f"{held:.0f}",
        )
