"""Complex error functions over millions of points, on the GPU and the CPU."""

import importlib
from typing import TYPE_CHECKING, Any

from gpuerf._functions.batch import evaluate
from gpuerf._functions.special import (
    dawsn,
    erf,
    erfc,
    erfcx,
    erfi,
    fresnel,
    voigt_gradient,
    voigt_profile,
    wofz,
    wofz_derivative,
)
from gpuerf._functions.voigt_sum import voigt_sum
from gpuerf._runtime.headers import cuda_source, get_include
from gpuerf._runtime.info import __version__, info
from gpuerf._runtime.settings import using

if TYPE_CHECKING:
    from gpuerf import abrarov_quine, spectroscopy

__all__ = [
    "__version__",
    "abrarov_quine",
    "cuda_source",
    "dawsn",
    "erf",
    "erfc",
    "erfcx",
    "erfi",
    "evaluate",
    "fresnel",
    "get_include",
    "info",
    "spectroscopy",
    "using",
    "voigt_gradient",
    "voigt_profile",
    "voigt_sum",
    "wofz",
    "wofz_derivative",
]

# Pickles then name the public place of each function, which will not move.
for _name in set(__all__) & set(globals()) - {"__version__"}:
    globals()[_name].__module__ = __name__


def __getattr__(name: str) -> Any:
    if name in ("abrarov_quine", "spectroscopy"):  # loaded late, to keep the import quick
        return importlib.import_module(f"{__name__}.{name}")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
