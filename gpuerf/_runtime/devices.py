"""Finds the CUDA devices, or says what is missing."""

import importlib
import re
from typing import Any

_NO_DEVICE, _NO_DRIVER = 100, (34, 35)  # CUDA's error codes


def gpu_count() -> int | str:
    """How many GPUs there are, or the reason why none can be used."""
    try:
        cupy: Any = importlib.import_module("cupy")
    except ImportError as error:
        if isinstance(error, ModuleNotFoundError) and error.name == "cupy":
            return "CuPy is not installed; gpuerf's extras cuda12 and cuda13 bring it"
        return f"CuPy did not import ({' '.join(str(error).split())[:200]})"
    try:
        count: int = cupy.cuda.runtime.getDeviceCount()
    except RuntimeError as error:
        status = getattr(error, "status", None)
        if status in _NO_DRIVER:
            return "there is no NVIDIA driver, or it is too old for this CuPy"
        if status != _NO_DEVICE:
            return f"CUDA did not start ({error})"
        count = 0
    return count or "the driver finds no CUDA device"


def check_name(device: str) -> None:
    if not isinstance(device, str) or not re.fullmatch(r"auto|cpu|cuda(:[0-9]+)?", device):
        raise ValueError(f"device is {device!r}; it must be 'auto', 'cpu', 'cuda' or 'cuda:N'")


def choose(device: str) -> Any:
    """The cupy.cuda.Device that "auto", "cpu", "cuda" or "cuda:N" means, or None for the CPU."""
    check_name(device)
    if device == "cpu":
        return None
    count = gpu_count()
    if isinstance(count, str):
        if device == "auto":
            return None
        raise RuntimeError(f"cannot run on {device}: {count}")
    index = int(device[5:]) if ":" in device else None
    if index is not None and index >= count:
        raise RuntimeError(f"cannot run on {device}: the last CUDA device is cuda:{count - 1}")
    return importlib.import_module("cupy").cuda.Device(index)


def describe(device: Any) -> str:
    runtime = importlib.import_module("cupy").cuda.runtime
    name = runtime.getDeviceProperties(device.id)["name"].decode()
    return f"cuda:{device.id} {name} (sm_{device.compute_capability})"
