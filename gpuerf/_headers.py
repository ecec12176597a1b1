"""The C++ headers, as a folder and as one string."""

import functools
import re
from pathlib import Path

_PACKAGE = Path(__file__).parent
_INSTALLED = _PACKAGE / "include" / "gpuerf"
_FOLDER = _INSTALLED if _INSTALLED.exists() else _PACKAGE.parent / "kernels"


def get_include() -> str:
    """The folder to give a C++ or CUDA compiler with ``-I``, for ``#include <gpuerf.h>``.

    Examples
    --------
    >>> import os
    >>> "gpuerf.h" in os.listdir(gpuerf.get_include())
    True
    """
    return str(_FOLDER)


def cuda_source() -> str:
    """CUDA source that defines ``gpuerf::wofz``, ``gpuerf::erf`` and the rest as device functions.

    Use it as the `preamble` of a ``cupy.ElementwiseKernel``, or put it before the code of a
    ``cupy.RawKernel``. It needs C++17: on CuPy 13, pass ``options=("-std=c++17",)``.

    Examples
    --------
    >>> "namespace gpuerf" in gpuerf.cuda_source()
    True
    """
    return f"#ifndef GPUERF_SOURCE\n#define GPUERF_SOURCE\n{flattened('gpuerf.h')}#endif\n"


@functools.cache
def flattened(name: str) -> str:
    """A header with its includes written out, so that CuPy's cache of kernels sees all of it."""
    seen = set()

    def expand(path: Path) -> str:
        if path in seen:
            return ""
        seen.add(path)
        text = path.read_text(encoding="utf-8").replace("#pragma once\n", "")
        return re.sub(
            r'(?m)^#include "(.+)"$', lambda found: expand((path.parent / found[1]).resolve()), text
        )

    return expand((_FOLDER / name).resolve())
