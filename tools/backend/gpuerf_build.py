"""meson-python's build back end, which refuses an editable install that could not be imported."""

import os
import sys
from typing import Any

import mesonpy
from mesonpy import (
    build_sdist,
    build_wheel,
    get_requires_for_build_sdist,
    get_requires_for_build_wheel,
)

__all__ = [
    "build_editable",
    "build_sdist",
    "build_wheel",
    "get_requires_for_build_editable",
    "get_requires_for_build_sdist",
    "get_requires_for_build_wheel",
]

_ADVICE = """\
An editable gpuerf compiles at import, so it needs build tools that stay. Run:

    pip install meson-python ninja numpy
    pip install --no-build-isolation -e .
"""


def get_requires_for_build_editable(config_settings: Any = None) -> list[str]:
    """pip and uv throw away the isolated environments that have these names."""
    if any(word in mesonpy.__file__ for word in ("pip-build-env", f"builds-v0{os.sep}")):
        sys.exit(_ADVICE)
    return mesonpy.get_requires_for_build_editable(config_settings)


build_editable = mesonpy.build_editable
