"""The commands `check`, `status` and `verify`."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Annotated, Any

import typer

import sweep
from sweep.cli.console import CubeArgument, JsonFlag, print_json, print_table, remark
from sweep.cli.options import (
    AddressOption,
    EngineOption,
    StudyArgument,
    WorkersOption,
    duration,
    running_a_model,
    settings,
)


def _heading(found: Mapping[str, Any]) -> None:
    sizes = " × ".join(f"{size} {dim}" for dim, size in found["dimensions"].items())
    print(f"Study:   {found['study']}\nModel:   {found['model']}")
    print(f"Points:  {found['points']}{f' ({sizes})' if sizes else ''}")


def _bytes(size: float) -> str:
    units = [("TB", 1e12), ("GB", 1e9), ("MB", 1e6), ("kB", 1e3)]
    unit, scale = next((pair for pair in units if size >= pair[1]), units[-1])
    return f"{size / scale:.3g} {unit}"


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
        _heading(found)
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


def status(cube: CubeArgument, json: JsonFlag = False) -> None:
    """Show how many of a cube's points are solved, and why the others failed."""
    found = sweep.status(cube)
    if json:
        return print_json(found)
    _heading(found)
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


def verify(
    cube: CubeArgument,
    n: Annotated[int, typer.Option("-n", "--n", help="How many random points to solve.")] = 20,
    point: Annotated[
        list[str] | None,
        typer.Option(
            "--point",
            "-p",
            help="A flat index, or labels as in sample=17,rule=standard. Repeatable.",
        ),
    ] = None,
    seed: Annotated[int, typer.Option(help="For the random choice.")] = 0,
    tolerance: Annotated[
        float | None, typer.Option(help="The largest relative gap. Default: from the model's.")
    ] = None,
    folder: Annotated[str | None, typer.Option(help="Where the study's files now are.")] = None,
    engine: EngineOption = "auto",
    workers: WorkersOption = None,
    address: AddressOption = None,
    json: JsonFlag = False,
) -> None:
    """Solve stored points again from a cold start, and report any that differ.

    This runs the model that the cube names. The exit code is 3 unless all points agree.
    """
    named: list[int | Mapping[str, Any]] = [
        int(p) if p.isdecimal() else settings(p.split(",")) for p in point or ()
    ]
    with running_a_model():
        found = sweep.verify(
            cube,
            n,
            points=named or None,
            seed=seed,
            tolerance=tolerance,
            folder=folder,
            engine=engine,
            workers=workers,
            address=address,
        )
    if json:
        print_json(found)
    else:
        _print_verdicts(found, everything=bool(named))
    if found["agree"] < found["checked"]:
        raise typer.Exit(3)


def _pairs(values: Mapping[str, Any]) -> str:
    shown = list(values.items())[:12]
    return ", ".join(f"{k}={v:.6g}" if isinstance(v, float) else f"{k}={v}" for k, v in shown)


def _print_verdicts(found: Mapping[str, Any], everything: bool) -> None:
    print(f"{found['agree']} of {found['checked']} points agree with a cold start.")
    rows = []
    for entry in found["points"]:
        gaps = entry["differences"]
        details = [f"{g['output']}: stored {g['stored']:.9g}, cold {g['cold']:.9g}" for g in gaps]
        more = f"; {len(gaps) - 3} more" if len(gaps) > 3 else ""
        detail = "; ".join(details[:3]) + more or entry["message"] or _pairs(entry["outputs"])
        if everything or entry["verdict"] != "agrees":
            rows.append([entry["point"], _pairs(entry["labels"]), entry["verdict"], detail])
    if rows:
        print_table(["point", "at", "verdict", "detail"], rows)
    if found["differ"]:
        remark("Where a point differs, the model has several solutions or is not deterministic.")
