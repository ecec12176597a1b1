"""What several subcommands share."""

import argparse
from typing import Any

from gpuerf._runtime import devices, settings


def add_device_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--device", default="auto", help="auto (the default), cpu, cuda or cuda:N")


def describe_device(device: str) -> str:
    gpu: Any = devices.choose(device)
    if gpu is not None:
        return devices.describe(gpu)
    cpu, threads = settings.current()
    threads = 1 if cpu == "numpy" else threads
    return f"the CPU ({cpu}, {threads} thread{'s' * (threads > 1)})"
