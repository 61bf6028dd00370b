"""The scenarios' shock paths, and a user's own in their place."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from sweep import InputError, InvalidPoint, Point

SHOCKS = ("u_gam", "u_lock", "u_g", "u_tax")

_LOCKDOWN = {
    "u_gam": (0.0007, 0.00137, 0.001, 0.0005, 0.0001),
    "u_lock": (0.0012, 0.00624, 0.0023, 0.001),
}
SCENARIOS: dict[str, Mapping[str, Sequence[float]]] = {
    "PP": {"u_gam": (0.0007, 0.0136, 0.0136, 0.0007)},
    "PL": _LOCKDOWN,
    "PLG": {
        **_LOCKDOWN,
        "u_g": (0.1, 0.12, 0.12, 0.12, 0.5, 0.55, 0.58, 0.55, 0.5, 0.3, 0.25, 0.2, 0.1, 0.1),
        "u_tax": (1.8, 1.6, 0.3, 0.1),
    },
}


def scenario_paths(
    p: Point, from_file: Mapping[str, Sequence[float]]
) -> Mapping[str, Sequence[float]]:
    """The scenario's paths from quarter 1, each replaced by the user's where there is one."""
    listed = {name: p[name] for name in SHOCKS if p[name] is not None}
    if not (listed or from_file):
        return SCENARIOS[p["scenario"]]
    if twice := sorted(listed.keys() & from_file.keys()):
        raise InvalidPoint(f"{twice[0]} is given both as a list and in shock_file. Keep one.")
    return {**SCENARIOS[p.scenario], **from_file, **listed}


def read_shock_file(path: str) -> dict[str, Sequence[float]]:
    """Columns named after shocks, one row a quarter. A column `quarter` is optional."""
    from sweep.inputs.table import read_known

    known = (*SHOCKS, "quarter")
    table = read_known(path, "|".join(known))
    given = list(filter(table.has, known))
    table.set_aside(given, known)
    columns: dict[str, Sequence[float]] = {}
    for name in given:
        if not table.is_numeric(name):
            raise InputError(f"{path}: the column {name!r} must hold numbers.")
        columns[name] = tuple(table.numbers(name))
    quarters = columns.pop("quarter", ())
    if quarters != tuple(range(1, len(quarters) + 1)):
        raise InputError(f"{path}: the quarters must run 1, 2, 3, ... without a gap.")
    if not columns:
        raise InputError(f"{path}: no column is a shock. Name one of {', '.join(SHOCKS)}.")
    return columns
