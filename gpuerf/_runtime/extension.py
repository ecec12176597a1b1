"""Loads the compiled kernels, or says why it cannot."""

import functools
import importlib
import os
from types import ModuleType


@functools.cache
def extension() -> ModuleType | str:
    """The compiled module, or the reason why there is none."""
    try:
        return importlib.import_module("gpuerf._native")
    except ModuleNotFoundError:
        root = os.path.normpath(os.path.join(__file__, "../../.."))
        if os.path.exists(os.path.join(root, "meson.build")):
            return (
                f"gpuerf was imported from its source folder {root}, where nothing is compiled; "
                "run `pip install .` there, and start Python in another folder"
            )
        return "gpuerf was installed without its compiled kernels; reinstall it with GCC or Clang"
    except ImportError as error:
        return f"the compiled kernels did not load ({error})"
