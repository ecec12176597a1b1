"""Made-up line lists, and their records as HITRAN writes them."""

import json

import numpy as np

from gpuerf.spectroscopy import LineList
from tests.support.direct import hapi

TAIL = f"{'1':>15}{'0':>15}{'':15}{'R  7':>9}{'':6}467663 2 2 2 2 1 6 {17:7.1f}{15:7.1f}"


def made_up(count, molecule=5, seed=0):
    """Every value has only the digits that a record can hold."""
    rng = np.random.default_rng(seed)

    def rounded(form, low, high):
        return [float(format(value, form)) for value in rng.uniform(low, high, count)]

    return LineList(
        molec_id=molecule,
        local_iso_id=rng.integers(1, 4, count),
        nu=sorted(rounded(".6f", 2100, 2110)),
        sw=[float(f"{10**power:.3E}") for power in rng.uniform(-24, -19, count)],
        a=rounded(".3E", 0, 50),
        gamma_air=rounded(".4f", 0.03, 0.09),
        gamma_self=rounded(".3f", 0.05, 0.4),
        elower=rounded(".4f", 0, 900),
        n_air=rounded(".2f", -0.3, 0.9),
        delta_air=rounded(".6f", -0.02, 0.01),
    )


def _without_zero(value, decimals, width):
    text = f"{value:.{decimals}f}"
    return (text if len(text) <= width else text.replace("0.", ".", 1)).rjust(width)


def records(lines):
    return [
        f"{molecule:2}{'1234567890AB'[iso - 1]}{nu:12.6f}{sw:10.3E}{a:10.3E}"
        f"{_without_zero(air, 4, 5)}{own:5.3f}{elower:10.4f}"
        f"{_without_zero(n, 2, 4)}{_without_zero(delta, 6, 8)}{TAIL}"
        for molecule, iso, nu, sw, a, air, own, elower, n, delta in zip(
            *list(dict(lines).values())[:10], strict=True
        )
    ]


def write(path, lines):
    path.write_text("\n".join(records(lines)) + "\n")
    return path


def assert_same(got, expected):
    for name, column in dict(expected).items():
        np.testing.assert_array_equal(got[name], column, name)


def write_hapi_table(path, lines, extras):
    """`extras` are the columns after the 160, by name."""
    cells = zip(
        *(["#" if v != v else str(v) for v in column] for column in extras.values()), strict=True
    )
    rows = (",".join([record, *each]) for record, each in zip(records(lines), cells, strict=True))
    path.write_text("\n".join(rows) + "\n")
    forms = {name: "%256s" if isinstance(c[0], str) else "%10.3e" for name, c in extras.items()}
    header = hapi.HITRAN_DEFAULT_HEADER | {
        "extra": list(extras),
        "extra_format": forms,
        "extra_separator": ",",
    }
    path.with_suffix(".header").write_text(json.dumps(header | {"table_name": path.stem}))
    return path


def colliding(lines, gamma2, delta2, narrowing, eta, mixing):
    names = "gamma_ht_2_air_296", "delta_ht_2_air_296", "nu_ht_air", "eta_ht_air", "y_ht_air_296"
    return LineList(
        lines, **dict(zip(names, (gamma2, delta2, narrowing, eta, mixing), strict=True))
    )
