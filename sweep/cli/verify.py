"""`sweep verify`."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Annotated, Any

import typer

import sweep
from sweep.cli.console import CubeArgument, JsonFlag, print_json, print_table, remark
from sweep.cli.options import (
    AddressOption,
    EngineOption,
    WorkersOption,
    running_a_model,
    settings,
)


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
