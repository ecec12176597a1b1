"""How speed and memory hold up: threads, layouts, odd values, size, the import and a 2 GB file.

python bench/scaling.py
"""

import timing  # isort: skip

import subprocess
import sys
import tempfile
import tracemalloc
from functools import partial
from pathlib import Path

import numpy as np
import scipy.special

import gpuerf
from gpuerf._backends.loop import FUNCTIONS

CORE = np.random.default_rng(0).uniform(0, 6, 1 << 21).view(complex)


def with_settings(z: np.ndarray, out: np.ndarray | None = None, **settings: object) -> None:
    with gpuerf.using(**settings):
        gpuerf.wofz(z, out)


def threads() -> None:
    for size, repeats in ((10_000_000, 1), (1000, 500)):
        z = np.resize(CORE, size)
        calls = [partial(with_settings, z, np.empty_like(z), threads=n) for n in (1, 2)]
        one, two = timing.best_times(calls, repeats=repeats)
        timing.print_row(f"Speed of two threads over one, {size:,} points", f"{one / two:.2f}")


def layouts() -> None:
    x, gamma = np.linspace(-9, 9, 1024), np.linspace(0.01, 3, 1024)[:, None]
    whole = [a.copy() for a in np.broadcast_arrays(x, 1.0, gamma)]
    for label, function, plain, other in (
        ("every second point", gpuerf.wofz, [CORE], [CORE.repeat(2)[::2]]),
        ("every second real point", gpuerf.erfc, [CORE.real.copy()], [CORE.real]),
        ("rows of three", gpuerf.wofz, [CORE[: CORE.size // 4 * 3]], [CORE.reshape(-1, 4)[:, :3]]),
        ("a broadcast Voigt profile", gpuerf.voigt_profile, whole, [x, 1.0, gamma]),
    ):
        contiguous, strided = timing.best_times(
            [partial(function, *plain), partial(function, *other)]
        )
        timing.print_row(f"Speed over contiguous input, {label}", f"{contiguous / strided:.2f}")


def odd_values() -> None:
    ordinary = CORE[: 1 << 17]
    public = [function for function in FUNCTIONS.values() if function.name in gpuerf.__all__]
    for label, scales in (
        ("NaN", [np.nan]),
        ("tiny", [0.4, 0.5, 1, 1.02]),
        ("huge", [-0.4, -0.98]),
    ):
        slowest = []
        for loop in (loop for function in public for loop in function.loops()):
            x = (ordinary if loop.parts == 2 else ordinary.real).astype(loop.dtype)
            widths, tiny = [1.0, 0.5][: loop.function.inputs - 1], float(np.finfo(x.dtype).tiny)
            inputs = [x, *(x * tiny**power for power in scales)]
            function = getattr(gpuerf, loop.function.name)
            usual, *odd = timing.best_times([partial(function, a, *widths) for a in inputs])
            slowest.append((max(odd) / usual, f"{loop.function.name}, {loop.dtype}"))
        timing.print_row(
            f"Time of {label} values over ordinary ones, at worst",
            "{:.2f} ({})".format(*max(slowest)),
        )


def fallback() -> None:
    ours, theirs = timing.best_times(
        [partial(with_settings, CORE, cpu="numpy"), partial(scipy.special.wofz, CORE)], 3
    )
    timing.print_row(
        "Speed of the NumPy back end over SciPy, wofz on [0, 6]²", f"{theirs / ours:.2f}"
    )


def sizes() -> None:
    for cpu, rounds in ((gpuerf.info().cpu, 3), ("numpy", 1)):
        cells = []
        for size in (10**6, 10**7, 10**8):
            z = np.resize(CORE, size)
            call = partial(with_settings, z, z.copy(), cpu=cpu)
            (seconds,) = timing.best_times([call], rounds)
            tracemalloc.start()
            call()
            cells.append(
                f"{seconds / size * 1e9:.1f} ns, {tracemalloc.get_traced_memory()[1] / 1e6:.1f} MB"
            )
            tracemalloc.stop()
        timing.print_row(
            f"Time a point and extra memory at 1e6, 1e7 and 1e8 points, {cpu}", "; ".join(cells)
        )


def in_new_python(code: str, folder: str) -> float:
    return float(subprocess.check_output([sys.executable, "-c", code], cwd=folder).split()[-1])


def processes() -> None:
    with tempfile.TemporaryDirectory() as folder:
        code = "import numpy, time; t = time.time(); import gpuerf; print(time.time() - t)"
        seconds = min(in_new_python(code, folder) for _ in range(7))
        timing.print_row("The import, after NumPy's", f"{seconds * 1e3:.0f} ms")

        z = np.lib.format.open_memmap(Path(folder, "z.npy"), "w+", complex, (128, CORE.size))
        z[:] = CORE
        z.flush()
        code = (
            "from gpuerf._cli import main; main('eval wofz z.npy -o w.npy'.split());"
            "print(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"
        )
        timing.print_row(
            f"Peak memory of `gpuerf eval` on a {z.nbytes / 1e9:.1f} GB file",
            f"{in_new_python(code, folder) * 1024 / 1e6:.0f} MB",
        )


if __name__ == "__main__":
    timing.print_machine()
    timing.print_header("Measure", "Result")
    for measure in (threads, layouts, odd_values, fallback, sizes, processes):
        measure()
