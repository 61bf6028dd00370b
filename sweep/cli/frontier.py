"""`sweep frontier`."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated, Any

import typer

from sweep.cli.console import CubeArgument, JsonFlag, print_json, remark
from sweep.cli.cube_options import (
    By,
    Names,
    Selection,
    TableFile,
    Where,
    read_selection,
    split_lists,
)
from sweep.cli.frames import print_frame, records, write_frame


def frontier(
    cube: CubeArgument,
    name: Annotated[str | None, typer.Argument(help="One of the study's frontiers.")] = None,
    minimize: Annotated[Names, typer.Option(help="An output to keep low. Repeatable.")] = None,
    maximize: Annotated[Names, typer.Option(help="An output to keep high. Repeatable.")] = None,
    by: By = None,
    where: Where = None,
    select: Selection = None,
    plot: Annotated[Path | None, typer.Option(help="Save a figure: .pdf, .svg or .png.")] = None,
    out: TableFile = None,
    as_json: JsonFlag = False,
) -> None:
    """The trade-offs: points that no other point beats on every objective."""
    import sweep
    from sweep.analysis.tables.query import selected

    space = selected(cube, read_selection(select))
    asked: dict[str, Any] = {
        "minimize": split_lists(minimize),
        "maximize": split_lists(maximize),
        "by": split_lists(by),
        "where": where,
    }
    stated = list(space.info.study["frontiers"])
    everything = not (name or minimize or maximize or plot or out or as_json) and stated
    for each in stated if everything else [name]:
        table = sweep.frontier(space.cube, each, **asked)
        facts = table.attrs
        if as_json:
            print_json(facts | {"frontier": records(table)})
        else:
            aims = [
                f"{aim} {', '.join(facts[aim])}" for aim in ("minimize", "maximize") if facts[aim]
            ]
            title = f"{facts['name'] or 'Frontier'} ({'; '.join(aims)})"
            size = f"{len(table):,} of {facts['points']:,} points"
            if facts["refined"]:
                size = f"{len(table):,} points, traced by optimisation"
            hidden = ["sample", "refined"] if facts["refined"] else []
            print_frame(table.drop(columns=hidden, errors="ignore"), f"{title}: {size}")
        if facts["left_out"]:
            remark(f"Points left out for want of a value: {facts['left_out']:,}.")
        if facts["pending"]:
            remark("The study is unfinished, so the frontier may still move.")
    if out:
        write_frame(table, out)
    if plot:
        sweep.plot(space.cube, "frontier", out=plot, frontier={"name": name, **asked})
        remark(f"Wrote {plot}")
