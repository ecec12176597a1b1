"""Evaluate the real functions at every float32, against SciPy in double precision.

    python tools/sweep_float32.py [FUNCTION ...]

It takes a few minutes for each function, and exits 1 if an error is over the limit.
"""

import multiprocessing
import sys

import numpy as np
import scipy.special

import gpuerf

NAMES = (
    "erf",
    "erfc",
    "erfcx",
    "erfi",
    "dawsn",
    "fresnel",
    "ndtr",
    "log_ndtr",
    "erfinv",
    "erfcinv",
    "ndtri",
)
LIMIT, BLOCK = 5e-7, 1 << 20
TINY, LARGEST = float(np.finfo("f").tiny), float(np.finfo("f").max)


def worst_in_block(task: tuple[str, int]) -> tuple[float, float]:
    name, block = task
    x = (np.arange(BLOCK, dtype=np.uint32) + np.uint32(block * BLOCK)).view("f")
    with gpuerf.using(threads=1), np.errstate(all="ignore"):
        got = np.array(getattr(gpuerf, name)(x), float, ndmin=2)
        ends = np.array(getattr(scipy.special, name)(x[[0, -1]].astype(float)))
        if np.isnan(ends).all() and np.isnan(got).all():  # a block outside the domain
            return 0.0, float(x[0])
        exact = np.array(getattr(scipy.special, name)(x.astype(float)), ndmin=2)
        error = abs(got - exact) / np.maximum(abs(exact), TINY)
    overflows = np.isinf(got) & (exact * np.sign(got) > LARGEST * (1 - LIMIT))
    error[overflows | (np.isnan(got) & np.isnan(exact))] = 0
    error = np.nan_to_num(error, nan=np.inf).max(axis=0)
    return error.max(), float(x[error.argmax()])


def main() -> int:
    failed = False
    with multiprocessing.Pool() as pool:
        for name in sys.argv[1:] or NAMES:
            tasks = [(name, block) for block in range(2**32 // BLOCK)]
            error, x = max(pool.imap_unordered(worst_in_block, tasks, 16))
            print(f"{name:8} {error:.2e} at {x:.9g}", flush=True)
            failed |= error > LIMIT
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
