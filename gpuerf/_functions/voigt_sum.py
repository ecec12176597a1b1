"""The sum of many Voigt lines over a grid."""

import contextlib
from typing import Any

import numpy as np

from gpuerf._arrays import plain
from gpuerf._arrays.door import real_on_host
from gpuerf._backends.plan import Array, Lines
from gpuerf._backends.summation import Grid, Summation


def voigt_sum(
    grid: Any,
    center: Any,
    strength: Any,
    sigma: Any,
    gamma: Any,
    *,
    cutoff: Any = None,
    rtol: float = 1e-6,
) -> Any:
    """The sum over lines of ``strength * voigt_profile(grid - center, sigma, gamma)``.

    The cost grows as lines * log(points) + points, so no cut-off is needed for speed.

    Parameters
    ----------
    grid : array_like
        The points, in any order and shape.
    center, strength, sigma, gamma : array_like
        One value for each line, or one for all. The widths are those of `voigt_profile`.
    cutoff : array_like, optional
        A line counts only where ``center - cutoff < grid <= center + cutoff``.
    rtol : float
        The largest error at any point, relative to the sum of the terms' sizes there. A Gaussian
        tail below 1e-300 of its line's peak may be left out. Below 1e-12 the sum is direct, and
        costs lines * points.

    Returns
    -------
    array
        float64, with the shape of `grid`. It is a CuPy array if the arguments are.

    Raises
    ------
    ValueError
        For a value that is not finite or a negative width. The message names the first such line.

    Examples
    --------
    >>> gpuerf.voigt_sum([0, 1], center=[0, 1], strength=[1, 2], sigma=0.1, gamma=0.1).round(4)
    array([2.1521, 4.2067])
    """
    given = {"center": center, "strength": strength, "sigma": sigma, "gamma": gamma}
    if cutoff is not None:
        given["cutoff"] = cutoff
    operands = [grid, *given.values()]
    on_gpu = any(map(plain.is_cupy, operands))
    with plain.common_device("voigt_sum", operands) if on_gpu else contextlib.nullcontext():
        columns = _checked({name: real_on_host(name, value) for name, value in given.items()})
        lines = Lines(*columns[:4])
        if cutoff is not None:
            with np.errstate(over="ignore"):
                lines = lines._replace(
                    low=lines.center - columns[4], high=lines.center + columns[4]
                )
        total = Summation(Grid(real_on_host("grid", grid)), rtol, on_gpu=on_gpu)
        total.add(lines)
        return total.finish()


def _checked(columns: dict[str, Array]) -> list[Array]:
    shapes = {name: column.shape for name, column in columns.items() if column.size != 1}
    if len(set(shapes.values())) > 1 or any(column.ndim > 1 for column in columns.values()):
        found = ", ".join(f"{name} {column.shape}" for name, column in columns.items())
        raise ValueError(f"the lines need 1-D arrays of one length, or scalars; got {found}")
    faults = []
    for name, column in columns.items():
        good = np.isfinite(column) if name != "cutoff" else np.True_
        signed = name in ("center", "strength")
        if not (good := good if signed else good & (column >= 0)).all():
            at = int(np.argmin(good))
            rule = "finite" if signed else "finite and not negative"
            faults.append((at, f"line {at} has {name} = {column.flat[at]}; it must be {rule}"))
    if faults:
        raise ValueError(min(faults)[1])
    shape = next(iter(shapes.values()), (1,))
    return [np.broadcast_to(column, shape) for column in columns.values()]
