"""The one table of elementwise functions. Every back end reads it, and so does the build."""

from typing import Any, NamedTuple

import numpy as np

_CTYPES = {"f": "float", "d": "double"}


class Function(NamedTuple):
    """A function, and the structs in kernels/ that compute it for real and for complex input."""

    name: str
    real: str | None
    complex: str | None
    inputs: int = 1
    outputs: int = 1
    precisions: str = "fd"

    def loops(self) -> list["Loop"]:
        codes = (self.precisions if self.real else "") + (
            self.precisions.upper() if self.complex else ""
        )
        return [Loop(self, np.dtype(code)) for code in codes]


class Loop(NamedTuple):
    """A function at the one dtype of all its inputs and outputs."""

    function: Function
    dtype: np.dtype[Any]
    table: bytes = b""  # the doubles of a kernel whose coefficients are chosen at run time

    @property
    def name(self) -> str:
        return f"gpuerf_{self.function.name}_{self.dtype.name}"

    @property
    def parts(self) -> int:
        return 2 if self.dtype.kind == "c" else 1

    @property
    def ctype(self) -> str:
        return _CTYPES[self.dtype.char.lower()]

    @property
    def kernel(self) -> str | None:
        return self.function.complex if self.parts == 2 else self.function.real


PUBLIC = (
    Function("wofz", None, "Wofz"),
    Function("wofz_derivative", None, "WofzDerivative"),
    Function("erf", "RealErf", "Erf"),
    Function("erfc", "RealErfc", "Erfc"),
    Function("erfcx", "RealErfcx", "Erfcx"),
    Function("erfi", "RealErfi", "Erfi"),
    Function("dawsn", "RealDawsn", "Dawsn"),
    Function("fresnel", "RealFresnel", "Fresnel", outputs=2),
    Function("voigt_profile", "VoigtProfile", None, inputs=3),
    Function("voigt_gradient", "VoigtGradient", None, inputs=3, outputs=3),
)
PAPER = tuple(
    Function(
        f"{formula.lower()}_{name}",
        None,
        f"Paper<{formula}Formula, PaperFunction::{name}>",
        precisions="d",
    )
    for formula in ("Rational", "Reference")
    for name in ("wofz", "erfc", "erf")
)
FUNCTIONS = {function.name: function for function in PUBLIC + PAPER}
