"""The line list."""

import re
from collections.abc import Iterable, KeysView, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpuerf._arrays import units
from gpuerf._arrays.door import aligned, real_on_host
from gpuerf.spectroscopy._isotopologues import Speciary, Species

Array = NDArray[Any]

IDS = ("molec_id", "local_iso_id")
COLUMNS = (*IDS, "nu", "sw", "a", "gamma_air", "gamma_self", "elower", "n_air", "delta_air")
OPTIONAL = ("a", "gamma_self", "delta_air")
_SIGNED = ("elower", "n_air", "delta_air")
# HAPI's names for the parameters of line shapes, by their first word, and ExoMol's for a state.
_PARAMETER = re.compile(
    r"(gamma|n|delta|deltap|y|sd|eta|nu|kappa|sw|beta)_\w+|[gj]pp?|trans_id|global_iso_id"
)
_UNITS = {
    "nu": units.WAVENUMBER,
    "elower": units.INTERVAL,
    "sw": units.Unit("cm/molecule", units.CM.ways | units.exactly("cm/molecule").ways),
    "a": units.exactly("1/s"),
    "y": units.Unit("1/atm", {"1/Pa": lambda y: y * 101325}),
    "deltap": units.Unit("1/(cm atm K)", {"1/(cm*Pa*K)": lambda slope: slope * 101325}),
    **dict.fromkeys(("gamma", "delta", "nu_ht"), units.PER_ATM),
}


def is_parameter(name: Any) -> bool:
    return isinstance(name, str) and bool(_PARAMETER.fullmatch(name.lower()))


def _unit(name: str) -> units.Unit:
    starts = name, name[:5], name.partition("_")[0]
    return next((_UNITS[start] for start in starts if start in _UNITS), units.NUMBER)


def check_column(name: str, values: Array) -> tuple[Array, str]:
    """Which values a column may not hold, and the rule that they break."""
    if name in IDS:
        return ~((values >= 1) & (values <= 999) & (values == np.rint(values))), "from 1 to 999"
    if name == "a" or name not in COLUMNS:  # In these, NaN means unknown.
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
    } | {name: column for name, column in columns.items() if name not in COLUMNS}


class LineList:
    """Spectral lines, as NumPy columns with HITRAN's names and units.

    ``lines.nu`` or ``lines["nu"]`` is a column, ``lines[mask]`` filters, ``a + b`` joins, and
    ``dict(lines)`` gives all the columns.

    Parameters
    ----------
    table : DataFrame, mapping or structured array, optional
        The columns, by name, in any letter case. Of the others that it has, those that are named
        as HAPI names a line's parameters are kept, such as ``gamma_H2``.
    **columns : array_like
        Columns to add or replace. A scalar serves for every line, and NaN marks a missing value
        in a column beyond these ten. Quantities are converted.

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
    dropped_share : float
        Of the intensity, by the threshold of the `read_exomol` that returned this list.

    Examples
    --------
    >>> lines = gpuerf.spectroscopy.LineList(
    ...     molec_id=5, local_iso_id=1, nu=[2147.08, 2150.86], sw=[9.3e-20, 1.8e-19],
    ...     gamma_air=0.08, elower=[0.0, 3.85], n_air=0.76,
    ... )
    >>> lines[lines.sw > 1e-19].nu
    array([2150.86])
    """

    _species: Speciary = {}  # noqa: RUF012 (It is replaced, never changed.)
    _resident: Any = None
    dropped_share = 0.0

    def __init__(self, table: Any = None, /, **columns: Any) -> None:
        if unknown := sorted(
            name for name in columns if name.lower() not in COLUMNS and not is_parameter(name)
        ):
            raise TypeError(
                f"a line list has no column {unknown[0]}; it has {', '.join(COLUMNS)}, and "
                "parameters that are named as in HAPI, such as gamma_H2"
            )
        given = {name.lower(): column for name, column in columns.items()}
        if table is not None:
            given = {name: c for name, c in _columns_of(table) if name not in given} | given
            self._species = table._species if isinstance(table, LineList) else {}
        if missing := [name for name in COLUMNS if name not in (*given, *OPTIONAL)]:
            raise ValueError(f"the line list lacks the columns {', '.join(missing)}")

        arrays = {name: real_on_host(name, c, _unit(name)) for name, c in aligned(given).items()}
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
    def _of(cls, columns: dict[str, Array], species: Speciary | None = None) -> "LineList":
        lines = cls.__new__(cls)
        lines._columns, lines._species = columns, species or {}
        return lines

    @classmethod
    def concatenate(cls, lists: Iterable["LineList"]) -> "LineList":
        """Join one or more line lists. A column is NaN for the lines of a list that lacks it."""
        parts = list(lists)
        if not parts:
            raise ValueError("there is no line list to join")
        parts, species = _renumbered(parts)
        names = dict.fromkeys(name for part in parts for name in part._columns)
        return cls._of(
            {name: np.concatenate([p._column(name) for p in parts]) for name in names}, species
        )

    def keys(self) -> KeysView[str]:
        """The names of the columns, in lower case."""
        return self._columns.keys()

    def to_device(self, device: str = "cuda", **options: Any) -> "LineList":
        """A read-only copy whose lines stay on a GPU, where its spectra then run.

        Parameters
        ----------
        device : {"cuda", "cuda:N"}
        **options
            The `broadeners`, `shape`, `line_mixing` and `wings` of the spectra to come. Calls with
            others work too, but send the lines up again. The broadeners' fractions may change.
        """
        from gpuerf.spectroscopy._catalogue import Resident

        copy = self._of(
            {name: column.copy() for name, column in self._columns.items()}, self._species
        )
        for column in copy._columns.values():
            column.flags.writeable = False
        copy._resident = Resident(copy, device, **options)
        return copy

    def _column(self, name: str) -> Array:
        return self._columns[name] if name in self._columns else np.full(len(self), np.nan)

    def __len__(self) -> int:
        return len(self._columns["nu"])

    def __getitem__(self, key: Any) -> Any:
        if isinstance(key, str):
            return self._columns[key.lower()]
        return self._of(
            {name: np.atleast_1d(c[key]) for name, c in self._columns.items()}, self._species
        )

    def __getattr__(self, name: str) -> Array:
        if name.startswith("_") or name.lower() not in self._columns:
            raise AttributeError(f"this line list has no column {name}")
        return self._columns[name.lower()]

    def __setattr__(self, name: str, value: Any) -> None:
        if not name.startswith("_") and (name.lower() in self._columns or is_parameter(name)):
            self[name] = value
        else:
            super().__setattr__(name, value)

    def __setitem__(self, name: str, value: Any) -> None:
        if self._resident:
            raise ValueError("a line list on a GPU is read-only; change the one that it came from")
        changed = self._of(self._columns | {name.lower(): value}, self._species)
        self._columns = LineList(changed)._columns

    def __add__(self, other: "LineList") -> "LineList":
        return self.concatenate([self, other]) if isinstance(other, LineList) else NotImplemented

    def __reduce__(self) -> tuple[Any, ...]:
        """The ten columns, as in every release, and then whatever else the list has."""
        extras = {name: column for name, column in self._columns.items() if name not in COLUMNS}
        species = {ids: tuple(each) for ids, each in self._species.items()}
        arguments = ({name: self._columns[name] for name in COLUMNS},)
        return (
            LineList,
            arguments,
            {"extras": extras, "species": species} if extras or species else None,
        )

    def __setstate__(self, state: Mapping[str, Any]) -> None:
        self._columns = self._columns | {name: np.array(c) for name, c in state["extras"].items()}
        self._species = {ids: Species(*each) for ids, each in state["species"].items()}

    def __repr__(self) -> str:
        span = f" from {self.nu.min():g} to {self.nu.max():g} cm^-1" if len(self) else ""
        return f"<LineList of {len(self)} lines{span}>"


def _columns_of(table: Any) -> list[tuple[str, Any]]:
    if isinstance(table, LineList):
        return list(table._columns.items())
    names = table.keys() if hasattr(table, "keys") else getattr(table, "columns", None)
    if (names := np.asarray(table).dtype.names if names is None else names) is None:
        raise TypeError(f"a {type(table).__name__} is not a table with named columns")
    found: dict[str, Any] = {}
    for name in sorted((n for n in names if isinstance(n, str)), key=lambda n: n != n.lower()):
        # Columns of text, such as references, may be named like parameters.
        is_extra = (
            is_parameter(name)
            and getattr(getattr(table[name], "dtype", None), "kind", "f") in "iuf"
        )
        if name.lower() in COLUMNS or is_extra:
            found.setdefault(name.lower(), table[name])
    return list(found.items())


def _renumbered(parts: list[LineList]) -> tuple[list[LineList], Speciary]:
    """Lists that bring their own species get numbers that tell those apart."""
    known: dict[tuple[int, int], Species] = {}
    result = []
    for part in parts:
        ids, changed = part.local_iso_id, None
        for (molecule, number), species in part._species.items():
            new = number
            while not known.setdefault((molecule, new), species).is_same(species):
                new += 1
            if new != number:
                changed = ids.copy() if changed is None else changed
                changed[(part.molec_id == molecule) & (ids == number)] = new
        result.append(
            part if changed is None else LineList._of(part._columns | {"local_iso_id": changed})
        )
    return result, known
