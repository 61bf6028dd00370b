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
    if found["failures"]:
        print()
        header = ["status", "points", "first point", "its message"]
        print_table(header, (failure.values() for failure in found["failures"]))
    if found["runs"]:
        print()
        keys = ["started", "engine", "workers", "points", "seconds", "setups", "setup_seconds"]
        print_table(keys, ([run.get(key, "") for key in keys] for run in found["runs"][-10:]))


def print_heading(found: Mapping[str, Any]) -> None:
    sizes = " × ".join(f"{size} {dim}" for dim, size in found["dimensions"].items())
    print(f"Study:   {found['study']}\nModel:   {found['model']}")
    print(f"Points:  {found['points']}{f' ({sizes})' if sizes else ''}")
