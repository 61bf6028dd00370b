"""`sweep check`."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Annotated, Any

import typer

import sweep
from sweep.cli.console import JsonFlag, print_json, remark
from sweep.cli.options import (
    StudyArgument,
    duration,
    running_a_model,
)
from sweep.cli.status import print_heading

_LINES = 40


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
        _print_remarks(found)
    if trial["failed"]:
        remark(
            f"{trial['failed']} of {trial['points']} trial points failed: {trial['messages'][0]}"
        )


def _print_remarks(found: Mapping[str, Any]) -> None:
    if count := found["no_unique_solution"]:
        print(f"Tried:   {count} of {found['trial']['points']} have no unique stable solution")
    for note in found["notes"]:
        print(f"Note:    {note}")
    if found["unused"]:
        from sweep.workflow.unread import unread_warning

        print(f"Note:    {unread_warning(found['unused'])}")
    if unread := found["unread"]:
        print("Unread:  all that follows the file's first computing command")
        print(*(f"  {line}" for line in unread[:_LINES]), sep="\n")
        if len(unread) > _LINES:
            print(f"  and {len(unread) - _LINES} more, which --json lists")


def _bytes(size: float) -> str:
    units = [("TB", 1e12), ("GB", 1e9), ("MB", 1e6), ("kB", 1e3)]
    unit, scale = next((pair for pair in units if size >= pair[1]), units[-1])
    return f"{size / scale:.3g} {unit}"
