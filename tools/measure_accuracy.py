"""Search for each function's worst error, beside SciPy's, and draw the error maps.

    python tools/measure_accuracy.py [--points N] [--maps docs/error-maps.png]

It prints the table of docs/accuracy.md. It runs in the environment that tools/test makes.
"""

import argparse
import multiprocessing
import sys
from pathlib import Path

import numpy as np
import scipy.special
from matplotlib.figure import Figure

import gpuerf

sys.path.append(str(Path(__file__).parent.parent))  # last, so that the installed gpuerf is used
from tests.support import loops, reference, samples


def search(task: tuple[int, int]) -> str:
    loop, points = loops.PUBLIC[task[0]], task[1]
    name, arguments = loop.function.name, samples.ordinary(loop, points // 10, seed=1)
    values = reference.exact(name, *arguments)

    def errors(module: object, cpu: str | None = None) -> np.ndarray:
        with gpuerf.using(cpu=cpu):
            got = np.array(
                (loops.function_of(loop) if module is gpuerf else getattr(module, name))(
                    *arguments
                ),
                loop.dtype,
            )
        return reference.error_in_norm(name, arguments, got, values)

    ours = errors(gpuerf)
    where = ", ".join(f"{a[ours.argmax()]:.9g}" for a in arguments)
    theirs = " | "
    if hasattr(scipy.special, name) and loop.ctype == "double":
        error = errors(scipy.special)
        width = 1 if len(arguments) == 1 else 2**0.5 * arguments[1]
        near = error[abs(arguments[0]) < 10 * width].max()
        theirs = f"{near:.1e} | {error[error < 1].max():.1e}" + " †" * bool(error.max() >= 1)
    fallback = errors(gpuerf, "numpy").max()
    return f"| {name} | {loop.dtype} | {ours.max():.1e} | {where} | {fallback:.1e} | {theirs} |"


def draw_maps(path: Path) -> None:
    x, y = np.linspace(0.01, 15, 260), np.geomspace(1e-8, 15, 200)
    z = (x + 1j * y[:, None]).ravel()
    near = (np.linspace(-12, 12, 240) + 1j * np.linspace(-12, 12, 240)[:, None]).ravel()
    w, erf = reference.exact("wofz", z), reference.exact("erf", near)
    figure = Figure(figsize=(11, 6.4), dpi=100, layout="constrained")
    top, bottom = figure.subplots(2, 3, sharey="row")
    sources = {
        "gpuerf": gpuerf,
        "SciPy": scipy.special,
        "The paper's formula": gpuerf.abrarov_quine,
    }
    for upper, lower, (label, module) in zip(top, bottom, sources.items(), strict=True):
        style = {"norm": "log", "vmin": 1e-16, "vmax": 1e-12, "cmap": "magma_r"}
        error = reference.error_in_parts(module.wofz(z), w).clip(1e-17)
        image = upper.pcolormesh(x, y, error.reshape(y.size, x.size), **style)
        upper.set(yscale="log", title=f"{label}: worse part of w", xlabel="x")
        error = reference.error_in_norm("erf", [near], module.erf(near), erf).clip(1e-17)
        lower.imshow(
            error.reshape(240, 240),
            extent=(-12, 12, -12, 12),
            origin="lower",
            aspect="auto",
            **style,
        )
        lower.set(title=f"{label}: erf in norm", xlabel="x")
    top[0].set_ylabel("y")
    bottom[0].set_ylabel("y")
    figure.colorbar(image, ax=[*top, *bottom], label="Relative error", extend="max")
    figure.savefig(path)


def main() -> None:
    parser = argparse.ArgumentParser(description="Search for the worst errors.")
    parser.add_argument("--points", type=int, default=100_000, help="about, for each row")
    parser.add_argument("--maps", type=Path)
    options = parser.parse_args()
    print("| Function | Type | Worst error | At | NumPy back end | SciPy, near | SciPy, anywhere |")
    print("| --- " * 7 + "|")
    with multiprocessing.Pool() as pool:
        for row in pool.imap(search, [(k, options.points) for k in range(len(loops.PUBLIC))]):
            print(row, flush=True)
    if options.maps:
        draw_maps(options.maps)


if __name__ == "__main__":
    main()
