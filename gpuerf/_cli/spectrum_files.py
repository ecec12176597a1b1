"""Writes the result of `gpuerf xsec` as a table or a plot."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from gpuerf.spectroscopy._lines import Array
from gpuerf.spectroscopy._physics import Gas

_ROWS_A_WRITE = 1 << 16
_PLOTTED_BINS = 20_000


class Spectrum(NamedTuple):
    wavenumber: Array
    cross_sections: Array  # a row for each molecule
    molecules: list[str]
    gas: Gas
    sources: list[str]


def _write_csv(path: Path, spectrum: Spectrum) -> None:
    columns = ["wavenumber (cm-1)", *(f"{name} (cm2/molecule)" for name in spectrum.molecules)]
    row = "%.15g" + ",%r" * len(spectrum.molecules) + "\n"
    with path.open("w", encoding="ascii") as file:
        print(*columns, sep=",", file=file)
        for start in range(0, spectrum.wavenumber.size, _ROWS_A_WRITE):
            rows = slice(start, start + _ROWS_A_WRITE)
            block = np.vstack([spectrum.wavenumber[rows], spectrum.cross_sections[:, rows]]).T
            file.write(row * len(block) % tuple(block.ravel().tolist()))


def _write_npz(path: Path, spectrum: Spectrum) -> None:
    several = len(spectrum.molecules) > 1
    with path.open("wb") as file:
        np.savez(
            file,
            wavenumber=spectrum.wavenumber,
            cross_section=spectrum.cross_sections if several else spectrum.cross_sections[0],
            molecule=spectrum.molecules,
            **spectrum.gas._asdict(),
        )


WRITERS = {".csv": _write_csv, ".npz": _write_npz}
PLOTS = (".png", ".svg", ".pdf")


def plot(path: Path, spectrum: Spectrum) -> None:
    import matplotlib
    from matplotlib.figure import Figure

    # File names are text, not TeX.
    with matplotlib.rc_context({"text.usetex": False}):
        figure = Figure(figsize=(9, 4.5), dpi=120, layout="constrained")
        axes = figure.subplots()
        for name, values in zip(spectrum.molecules, spectrum.cross_sections, strict=True):
            axes.plot(*_envelope(spectrum.wavenumber, values), label=name, linewidth=0.6)
        if (peak := spectrum.cross_sections.max()) > 0:
            axes.set_yscale("log", nonpositive="mask")
            axes.set_ylim(max(spectrum.cross_sections.min(), peak * 1e-8) / 2, peak * 2)
        sources = ", ".join(spectrum.sources) or "A synthetic band from molecular constants"
        printable = "".join(c if c.isprintable() else "?" for c in sources)
        conditions = f"{spectrum.gas.temperature:g} K and {spectrum.gas.pressure:g} atm"
        axes.set_title(f"{printable[:80]}, at {conditions}", parse_math=False)
        axes.set(xlabel="Wavenumber (cm⁻¹)", ylabel="Cross-section (cm²/molecule)", xmargin=0)
        axes.ticklabel_format(axis="x", useOffset=False)
        axes.legend(loc="upper right")
        figure.savefig(path)


def _envelope(x: Array, y: Array) -> tuple[Array, Array]:
    """The lowest and highest value in each of a few bins, so that no peak is lost."""
    if x.size <= 2 * _PLOTTED_BINS:
        return x, y
    starts = np.arange(0, x.size, x.size // _PLOTTED_BINS)
    extremes = np.minimum.reduceat(y, starts), np.maximum.reduceat(y, starts)
    return x[starts].repeat(2), np.ravel(extremes, order="F")
