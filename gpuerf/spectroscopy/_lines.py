"""The line list."""

from collections.abc import Iterable, KeysView
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpuerf._arrays.door import real_on_host

Array = NDArray[Any]

IDS = ("molec_id", "local_iso_id")
COLUMNS = (*IDS, "nu", "sw", "a", "gamma_air", "gamma_self", "elower", "n_air", "delta_air")
OPTIONAL = ("a", "gamma_self", "delta_air")
_SIGNED = ("elower", "n_air", "delta_air")


def check_column(name: str, values: Array) -> tuple[Array, str]:
    """Which values a column may not hold, and the rule that they break."""
    if name in IDS:
        return ~((values >= 1) & (values <= 999) & (values == np.rint(values))), "from 1 to 999"
    if name == "a":  # which no calculation uses
        return np.isinf(values), "finite"
    if name in _SIGNED:
        return ~np.isfinite(values), "finite"
    return ~(np.isfinite(values) & (values >= 0)), "finite and not negative"


def with_defaults(columns: dict[str, Array]) -> dict[str, Array]:
    """Every column, in its order and its type."""
    defaults = {"a": np.nan, "gamma_self": columns["gamma_air"], "delta_air": 0.0}
    size = columns["nu"].size
    return {
        name: columns[name].astype(np.int16 if name in IDS else float, copy=False)
        if name in columns
        else np.full(size, defaults[name])
        for name in COLUMNS
    }


class LineList:
    """Spectral lines, as NumPy columns with HITRAN's names and units.

    ``lines.nu`` or ``lines["nu"]`` is a column, ``lines[mask]`` filters, ``a + b`` joins, and
    ``dict(lines)`` gives all the columns.

    Parameters
    ----------
    table : DataFrame, mapping or structured array, optional
        The columns, by name. Others that it has are ignored.
    **columns : array_like
        Columns to add or replace. A scalar serves for every line.

    Attributes
    ----------
    molec_id, local_iso_id : ndarray
        HITRAN's numbers for the molecule and its isotopologue.
    nu : ndarray
        The position in vacuum, in cm^-1.
    sw : ndarray
        The intensity at 296 K in cm/molecule, times the isotopologue's abundance.
    a : ndarray
        Einstein's A in 1/s. It is not used, and defaults to NaN.
    gamma_air, gamma_self : ndarray
        Half widths at 296 K, in cm^-1/atm. `gamma_self` defaults to `gamma_air`.
    elower : ndarray
        The energy of the lower state in cm^-1, or -1 if it is unknown.
    n_air : ndarray
        The temperature exponent of the widths.
    delta_air : ndarray
        The pressure shift in cm^-1/atm. It defaults to 0.

    Examples
    --------
    >>> lines = gpuerf.spectroscopy.LineList(
    ...     molec_id=5, local_iso_id=1, nu=[2147.08, 2150.86], sw=[9.3e-20, 1.8e-19],
    ...     gamma_air=0.08, elower=[0.0, 3.85], n_air=0.76,
    ... )
    >>> lines[lines.sw > 1e-19].nu
    array([2150.86])
    """

    def __init__(self, table: Any = None, /, **columns: Any) -> None:
        if unknown := sorted(set(columns) - set(COLUMNS)):
            raise TypeError(f"a line list has no column {unknown[0]}; it has {', '.join(COLUMNS)}")
        if table is not None:
            names = table.keys() if hasattr(table, "keys") else np.asarray(table).dtype.names
            if names is None:
                raise TypeError(f"a {type(table).__name__} is not a table with named columns")
            columns = {name: table[name] for name in COLUMNS if name in names} | columns
        if missing := [name for name in COLUMNS if name not in (*columns, *OPTIONAL)]:
            raise ValueError(f"the line list lacks the columns {', '.join(missing)}")

        arrays = {name: real_on_host(name, columns[name]) for name in COLUMNS if name in columns}
        shapes = {name: array.shape for name, array in arrays.items() if array.ndim}
        shape = next(iter(shapes.values()), (1,))
        if len(shape) > 1 or any(other != shape for other in shapes.values()):
            raise ValueError(
                f"the columns must be 1-D and of one length; their shapes are {shapes}"
            )
        for name, array in arrays.items():
            bad, rule = check_column(name, array)
            if bad.any():
                at = int(np.argmax(bad))
                raise ValueError(f"line {at} has {name} = {array.flat[at]}; it must be {rule}")
        copies = {name: np.broadcast_to(array, shape).copy() for name, array in arrays.items()}
        self._columns = with_defaults(copies)

    @classmethod
    def _of(cls, columns: dict[str, Array]) -> "LineList":
        lines = cls.__new__(cls)
        lines._columns = columns
        return lines

    @classmethod
    def concatenate(cls, lists: Iterable["LineList"]) -> "LineList":
        """Join one or more line lists."""
        parts = list(lists)
        return cls._of({name: np.concatenate([part[name] for part in parts]) for name in COLUMNS})

    def keys(self) -> KeysView[str]:
        """The names of the columns."""
        return self._columns.keys()

    def __len__(self) -> int:
        return len(self._columns["nu"])

    def __getitem__(self, key: Any) -> Any:
        if isinstance(key, str):
            return self._columns[key]
        return self._of({name: np.atleast_1d(c[key]) for name, c in self._columns.items()})

    def __getattr__(self, name: str) -> Array:
        if name not in COLUMNS:
            raise AttributeError(f"a line list has no column {name}")
        return self._columns[name]

    def __setattr__(self, name: str, value: Any) -> None:
        if name in COLUMNS:
            name, value = "_columns", LineList(self, **{name: value})._columns
        super().__setattr__(name, value)

    def __add__(self, other: "LineList") -> "LineList":
        return self.concatenate([self, other]) if isinstance(other, LineList) else NotImplemented

    def __reduce__(self) -> tuple[Any, ...]:
        return LineList, (self._columns,)

    def __repr__(self) -> str:
        span = f" from {self.nu.min():g} to {self.nu.max():g} cm^-1" if len(self) else ""
        return f"<LineList of {len(self)} lines{span}>"
