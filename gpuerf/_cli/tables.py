"""Compute Tables 1 and 2 of Abrarov and Quine's paper."""

import argparse

import numpy as np

from gpuerf import abrarov_quine

_STEPS = np.array([10, 5, 1, 0.5, 0.1, 0.05, 0.01, 0.005, 0.001]).repeat(2)
_POINTS = _STEPS[:-1] + 1j * _STEPS[1:]


def configure(parser: argparse.ArgumentParser) -> None:
    """It has no options."""


def run(options: argparse.Namespace) -> None:
    rational, reference = abrarov_quine.erf(_POINTS), abrarov_quine.erf_reference(_POINTS)
    for number, name, part in ((1, "Real", np.real), (2, "Imaginary", np.imag)):
        print("\n" * (number - 1) + f"Table {number}. {name} parts of erf(x + iy)")
        print(f"{'x':>6}{'y':>7}{'Equation 14':>25}{'Equation 16':>25}{'Relative error':>16}")
        for z, a, b in zip(_POINTS, part(rational), part(reference), strict=True):
            print(f"{z.real:6g}{z.imag:7g}{a:25.15E}{b:25.15E}{abs((a - b) / b):16.4E}")
