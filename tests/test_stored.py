"""What users stored with a release still opens. The files in stored/version1 are from aefb498."""

import functools
import pickle
from pathlib import Path

import numpy as np

import gpuerf
from gpuerf._cli import main
from gpuerf.spectroscopy import read_hitran
from tests.support.hitran_files import assert_same

STORED = Path(__file__).parent / "stored/version1"


def test_a_line_list():
    lines = pickle.loads((STORED / "line_list.pickle").read_bytes())
    assert lines.nu.tolist() == [2147.08, 2150.86, 2149.5]
    assert len(lines.keys()) == 10
    assert_same(lines, read_hitran(STORED / "lines.par"))


def test_every_public_function():
    functions = pickle.loads((STORED / "functions.pickle").read_bytes())
    assert len(functions) == 31
    for name, function in functions.items():
        assert function is functools.reduce(getattr, name.split(".")[1:], gpuerf)


def test_xsec_writes_the_files_that_it_wrote(tmp_path):
    options = "--range 2147 2151 --step 0.25 --temperature 250 --pressure 5 --device cpu -o"
    for name in ("xsec.csv", "xsec.npz"):
        assert (
            main(["xsec", str(STORED / "lines.par"), *options.split(), str(tmp_path / name)]) == 0
        )
    old, new = ((folder / "xsec.csv").read_text().splitlines() for folder in (STORED, tmp_path))
    assert new[0] == old[0]
    np.testing.assert_allclose(*(np.loadtxt(rows[1:], delimiter=",") for rows in (new, old)), 2e-6)
    with np.load(STORED / "xsec.npz") as old, np.load(tmp_path / "xsec.npz") as new:
        assert new.files == old.files
        for name in old.files:
            assert (new[name].shape, new[name].dtype) == (old[name].shape, old[name].dtype)
            if name == "molecule":
                assert new[name].tolist() == old[name].tolist()
            else:
                np.testing.assert_allclose(new[name], old[name], 2e-6)
