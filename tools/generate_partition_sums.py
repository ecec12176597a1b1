"""Generate gpuerf/spectroscopy/_isotopologues.npz from the hitran-api package.

    python tools/generate_partition_sums.py           rewrite the committed table
    python tools/generate_partition_sums.py --check   exit 1 if it differs

The table is read at run time in place of hitran-api, which prints a banner and changes the
warning filters when it is imported.
"""

import argparse
import contextlib
import io
import sys
from pathlib import Path

import numpy as np

with contextlib.redirect_stdout(io.StringIO()):
    import hapi

TABLE = Path(__file__).resolve().parent.parent / "gpuerf/spectroscopy/_isotopologues.npz"
CREDIT = (
    "Partition sums: TIPS-2025, Gamache et al., JQSRT 345, 109568 (2025). Masses and names: "
    "HITRAN. Both as distributed in HAPI, Kochanov et al., JQSRT 177, 15 (2016), MIT licence."
)


def arrays() -> dict[str, np.ndarray]:
    keys = sorted(hapi.ISO)
    result = {
        "credit": np.array(CREDIT),
        "ids": np.array(keys, np.int16),
        "mass": np.array([hapi.ISO[key][hapi.ISO_INDEX["mass"]] for key in keys]),
        "molecule": np.array([hapi.ISO[key][hapi.ISO_INDEX["mol_name"]] for key in keys]),
    }
    for molecule, isotopologue in keys:
        temperature = hapi.TIPS_2025_ISOT_HASH[molecule, isotopologue]
        q = hapi.TIPS_2025_ISOQ_HASH[molecule, isotopologue]
        # A few tables start with Q <= 0, and atomic oxygen's is all zeros.
        result[f"q_{molecule}_{isotopologue}"] = np.array([temperature[q > 0], q[q > 0]])
    return result


def main() -> int:
    parser = argparse.ArgumentParser(description="Generate the table of partition sums.")
    parser.add_argument("--check", action="store_true", help="compare instead of writing")
    fresh = arrays()
    if not parser.parse_args().check:
        np.savez_compressed(TABLE, **fresh)
        return 0
    with np.load(TABLE) as kept:
        if set(kept) == set(fresh) and all(np.array_equal(kept[k], fresh[k]) for k in fresh):
            return 0
    print(f"{TABLE.name} differs from the generator's output")
    return 1


if __name__ == "__main__":
    sys.exit(main())
