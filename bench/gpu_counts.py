"""Count the FP64 operations that gpuerf's and CuPy's wofz execute, on the emulator.

    python bench/gpu_counts.py

These are counts, not times. It runs in the environment that tools/test makes.
"""

import importlib
import sys
from pathlib import Path

import elementwise
import timing

import gpuerf

ROOT = Path(__file__).parent.parent
sys.path.append(str(ROOT))  # last, so that the installed gpuerf is used
driver = importlib.import_module("tests.support.emulator").install(ROOT / "build/emulator-cache")
cupy, peers = importlib.import_module("cupy"), importlib.import_module("cupyx.scipy.special")

timing.print_header(
    "wofz on", "A point: gpuerf", "CuPy", "Ratio", "A warp: gpuerf", "CuPy", "Ratio"
)
for name, label, (z, *_) in elementwise.workloads():
    if name == "wofz" and getattr(z, "size", 1) == elementwise.POINTS:
        z, counts = cupy.asarray(z[::32].copy()), []
        for function in (gpuerf.wofz, peers.wofz):
            driver.counters.fp64 = driver.counters.warp_fp64 = 0
            function(z)
            counts.append((driver.counters.fp64 / z.size, driver.counters.warp_fp64 * 32 / z.size))
        cells = [(f"{a:.0f}", f"{b:.0f}", f"{a / b:.2f}") for a, b in zip(*counts, strict=True)]
        timing.print_row(label, *cells[0], *cells[1])
if driver.faults:
    raise driver.faults[0]
