"""What a user's type checker sees."""

import re

PROGRAM = """\
import numpy as np
import gpuerf

reveal_type(gpuerf.wofz(np.zeros(3)))
reveal_type(gpuerf.erf(0.5))
reveal_type(gpuerf.fresnel([1.0]))
reveal_type(gpuerf.hartmann_tran(np.zeros(3), 1, 1, eta=0.1))
gpuerf.spectroscopy.read_exomol("folder")
gpuerf.wofzz(1)
gpuerf.erf(1, order=2)
"""


def test_real_names_and_arrays_for_arrays(python, tmp_path):
    (tmp_path / "program.py").write_text(PROGRAM)
    (tmp_path / "mypy.ini").write_text(
        "[mypy]\n[mypy-torch.*,jax.*,numba.*,xarray.*,dask.*,pandas.*,"
        "polars.*,pint.*,astropy.*,cupy.*,matplotlib.*]\nfollow_imports = skip"
    )
    report = python("-m", "mypy", "program.py", check=False).stdout
    kinds = re.findall(r'Revealed type is "((?:tuple\[)?[\w.]+)', report)
    assert kinds == ["numpy.ndarray", "numpy.inexact", "tuple[numpy.ndarray", "numpy.ndarray"], (
        report
    )
    assert set(re.findall(r"program.py:(\d+): error", report)) == {"9", "10"}
