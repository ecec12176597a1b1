"""The report on what gpuerf runs on."""

import sys
from typing import NamedTuple

import numpy as np

from gpuerf._runtime import devices, settings

__version__ = "0.1.0"


class Info(NamedTuple):
    cpu: str
    threads: int
    gpus: tuple[str, ...]
    unused: dict[str, str]

    def __repr__(self) -> str:
        python = ".".join(map(str, sys.version_info[:3]))
        lines = [
            f"gpuerf {__version__}, NumPy {np.__version__}, Python {python}",
            f"CPU: {self.cpu}, on {self.threads} thread{'s' * (self.threads > 1)}",
            *(f"GPU: {gpu}" for gpu in self.gpus),
            *(f"Not {name}: {reason}" for name, reason in self.unused.items()),
        ]
        return "\n".join(lines)


def info() -> Info:
    """Say what is in use, and why anything better is not. This imports CuPy if it is installed.

    Returns
    -------
    report
        It prints as a few lines. Its attributes are `cpu`, the back end for NumPy arrays;
        `threads`; `gpus`, a description of each CUDA device; and `unused`, which gives the
        reason for each better back end.

    Examples
    --------
    >>> gpuerf.info().threads >= 1
    True
    """
    cpu, threads = settings.current()
    unused = {
        better: settings.obstacle(better) or "GPUERF_CPU or gpuerf.using chose another"
        for better in settings.CPU_BACKENDS[: settings.CPU_BACKENDS.index(cpu)]
    }
    gpus, reasons = devices.usable()
    described = tuple(map(devices.describe, gpus))
    return Info(cpu, 1 if cpu == "numpy" else threads, described, unused | reasons)
