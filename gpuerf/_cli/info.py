"""Say which back ends are in use, and why anything better is not."""

import argparse

from gpuerf._runtime.info import info


def configure(parser: argparse.ArgumentParser) -> None:
    """It has no options."""


def run(options: argparse.Namespace) -> None:
    print(info())
