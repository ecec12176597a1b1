"""The C++ headers, as a folder and as one string."""

import functools
import os  # not pathlib, which would double the time that importing gpuerf takes
import re

_PACKAGE = os.path.dirname(os.path.dirname(__file__))
_FOLDER = os.path.join(_PACKAGE, "include", "gpuerf")
if not os.path.isdir(_FOLDER):  # in a checkout
    _FOLDER = os.path.join(os.path.dirname(_PACKAGE), "kernels")


def get_include() -> str:
    """The folder to give a C++ or CUDA compiler with ``-I``, for ``#include <gpuerf.h>``.

    Examples
    --------
    >>> import os
    >>> "gpuerf.h" in os.listdir(gpuerf.get_include())
    True
    """
    return _FOLDER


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

    def expand(folder: str, name: str) -> str:
        path = os.path.normpath(os.path.join(folder, name))
        if path in seen:
            return ""
        seen.add(path)
        with open(path, encoding="utf-8") as file:
            text = file.read().replace("#pragma once\n", "")
        here = os.path.dirname(path)
        return re.sub(r'(?m)^#include "(.+)"$', lambda found: expand(here, found[1]), text)

    return expand(_FOLDER, name)
