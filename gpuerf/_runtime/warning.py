"""gpuerf's own class of warning."""

import os
import sys
import warnings
from typing import Any

_PACKAGE = os.path.dirname(os.path.dirname(__file__)) + os.sep


class InputWarning(UserWarning):
    """The input is allowed, but is probably not what was meant. The message says what to do."""


def warn(message: str) -> None:
    """Point at the code that called gpuerf."""
    frame: Any = sys._getframe()
    level = 1
    while frame.f_back and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, InputWarning, stacklevel=level)
