"""`sweep status`."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import sweep
from sweep.cli.console import CubeArgument, JsonFlag, print_json, print_table
from sweep.cli.options import (
    duration,
)


def status(cube: CubeArgument, json: JsonFlag = False) -> None:
    """Show how many of a cube's points are solved, and why the others failed."""
    found = sweep.status(cube)
    if json:
        return print_json(found)
    print_heading(found)
    print("Status:  " + ", ".join(f"{n} {label}" for label, n in found["status"].items() if n))
    if found["status"]["ok"]:
        starts = ", ".join(f"{n} {label}" for label, n in found["start"].items() if n)
        print(f"Starts:  {starts}; {found['retried']} needed more than one")
        each, residual = duration(found["seconds_a_point"]), found["largest_residual"]
        print(f"Solves:  {each} a point; largest residual {residual:.2g}")
    if found["audit"]:
        _print_audit(found["audit"])
    if found["failures"]:
        print()
        header = ["status", "points", "first point", "its message"]
        print_table(header, (failure.values() for failure in found["failures"]))
    if found["runs"]:
        print()
        keys = ["started", "engine", "workers", "points", "seconds", "setups", "setup_seconds"]
        print_table(keys, ([run.get(key, "") for key in keys] for run in found["runs"][-10:]))


def _print_audit(audit: Mapping[str, Any]) -> None:
    parts = [f"{audit['checked']} solved again from cold", f"{audit['differ']} differ"]
    if audit["unconfirmed"]:
        parts.append(f"{audit['unconfirmed']} could not be solved from cold")
    print(f"Audit:   {', '.join(parts) if audit['checked'] else 'no point was solved again'}")
    for sentence in filter(None, [audit["note"], *audit["warnings"]]):
        print(f"\n{sentence}")


def print_heading(found: Mapping[str, Any]) -> None:
    sizes = " × ".join(f"{size} {dim}" for dim, size in found["dimensions"].items())
    print(f"Study:   {found['study']}\nModel:   {found['model']}")
    print(f"Points:  {found['points']}{f' ({sizes})' if sizes else ''}")
