"""`sweep plot`."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from sweep.cli.console import CubeArgument
from sweep.cli.cube_options import (
    Names,
    Selection,
    read_selection,
)

_KINDS = (
    "indices, indices-over-time, convergence, drivers, tornado, response, distribution, heatmap, "
    "claim, failures, determinacy, paths, fan, impulses or frontier. Default: what suits the cube."
)


def plot(
    cube: CubeArgument,
    kind: Annotated[str | None, typer.Argument(help=_KINDS)] = None,
    outputs: Annotated[Names, typer.Argument(help="By default the headline outputs.")] = None,
    out: Annotated[
        Path | None,
        typer.Option("--out", "-o", help="A .pdf, .svg or .png file. Default: CUBE-KIND.pdf."),
    ] = None,
    x: Annotated[str | None, typer.Option("--x", "-x", help="The horizontal axis.")] = None,
    y: Annotated[str | None, typer.Option("--y", "-y", help="A map's vertical axis.")] = None,
    by: Annotated[str | None, typer.Option(help="A line or a panel for each value.")] = None,
    select: Selection = None,
    claim: Annotated[str | None, typer.Option(help="A claim's name, or an expression.")] = None,
    frontier: Annotated[str | None, typer.Option(help="One of the study's frontiers.")] = None,
    method: Annotated[str | None, typer.Option(help="As for `sweep indices`.")] = None,
) -> None:
    """Draw one figure, and print the name of its file."""
    from sweep.reporting import plotting

    figure = plotting.plot(
        cube,
        kind,
        outputs,
        out=out,
        x=x,
        y=y,
        by=by,
        select=read_selection(select),
        claim=claim,
        frontier=frontier,
        method=method,
    )
    if out is None:
        out = Path(f"{Path(cube).stem}-{figure.get_label()}.pdf")
        plotting.save(figure, out)
    print(out)
