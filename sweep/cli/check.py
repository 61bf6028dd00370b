"""`sweep check`."""

from __future__ import annotations

from typing import Annotated

import typer

import sweep
from sweep.cli.console import JsonFlag, print_json, remark
from sweep.cli.options import (
    StudyArgument,
    duration,
    running_a_model,
)
from sweep.cli.status import print_heading


def check(
    study: StudyArgument,
    solve: Annotated[bool, typer.Option(help="Time a few points for the estimate.")] = True,
    json: JsonFlag = False,
) -> None:
    """Check a study, count its points, and estimate its time and disk space."""
    with running_a_model():
        found = sweep.check(study, solve=solve)
    trial = found["trial"]
    if json:
        print_json(found)
    else:
        print_heading(found)
        if seconds := found["cpu_seconds"]:
            cores, each = found["cores"], duration(found["seconds_a_point"])
            shared = f", {duration(seconds / cores)} on {cores}" if cores > 1 else ""
            basis = f"{each} a point over {trial['points']} tried, set-up apart"
            print(f"Time:    about {duration(seconds)} on one core{shared} ({basis})")
        else:
            print(f"Time:    unknown ({'no point ended in time' if solve else 'nothing solved'})")
        size = found["disk_bytes"]
        disk = f"at most about {_bytes(size)}" if size else "unknown until a point solves"
        print(f"Disk:    {disk}")
    if trial["failed"]:
        remark(
            f"{trial['failed']} of {trial['points']} trial points failed: {trial['messages'][0]}"
        )


def _bytes(size: float) -> str:
    units = [("TB", 1e12), ("GB", 1e9), ("MB", 1e6), ("kB", 1e3)]
    unit, scale = next((pair for pair in units if size >= pair[1]), units[-1])
    return f"{size / scale:.3g} {unit}"
