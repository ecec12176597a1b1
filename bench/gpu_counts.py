"""Count what gpuerf's and CuPy's wofz, and a stack of layers, ask of a GPU, on the emulator.

    python bench/gpu_counts.py [CH4_FILE]

These are counts, not times, apart from the host's own. It needs the environment of tools/test.
"""

import importlib
import sys
from functools import partial
from pathlib import Path

import elementwise
import layers
import timing

import gpuerf
from gpuerf.spectroscopy import cross_section, read_hitran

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


def count_layers(lines: object, count: int) -> None:
    conditions = {**layers.atmosphere(count), "cutoff": 25}
    on_cpu = partial(cross_section, lines, layers.GRID, **conditions)
    on_gpu = partial(cross_section, lines, cupy.asarray(layers.GRID), **conditions)
    driver.runs_kernels = False
    on_gpu()
    driver.calls.clear()
    driver.uploaded = driver.seconds = 0
    (host,) = timing.best_times([on_gpu], 1)
    host, uploaded, kinds = host - driver.seconds, driver.uploaded, [c.kind for c in driver.calls]
    (cpu,) = timing.best_times([on_cpu], 3)
    # Every layer's blocks are alike, so the arithmetic is counted on a tenth of a middle one.
    driver.runs_kernels, driver.counters.warp_fp64 = True, 0
    some = lines[(lines.nu > 3715) & (lines.nu < 3785)]
    middle = {name: values[count // 2] for name, values in layers.atmosphere(count).items()}
    cross_section(some, cupy.asarray(layers.GRID[31_500:38_500]), **middle, cutoff=25)
    timing.print_row(
        count, kinds.count("launch"), kinds.count("download"), f"{uploaded:,}", f"{host * 1e3:.1f}",
        f"{host / cpu:.3f}", f"{driver.counters.warp_fp64 / len(some):.0f}",
    )  # fmt: skip


for path in sys.argv[1:]:
    timing.print_header(
        "Layers",
        "Launches",
        "Downloads",
        "Bytes up",
        "Host, ms",
        "Over the CPU's time",
        "Warp FP64 a line and layer",
    )
    for count in (1, 50):
        count_layers(read_hitran(path), count)
if driver.faults:
    raise driver.faults[0]
