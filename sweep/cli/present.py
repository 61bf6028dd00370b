"""The commands that make something to look at: `plot` and `report`."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from sweep.cli.analyse import Names, Selection, read_selection
from sweep.cli.console import CubeArgument, JsonFlag, print_json

_KINDS = (
    "indices, indices-over-time, convergence, tornado, response, distribution, heatmap, claim, "
    "failures, paths, fan or frontier. Default: what suits the cube."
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


def report(
    cubes: Annotated[list[str], typer.Argument(metavar="CUBE...", help="Paths or URLs of cubes.")],
    out: Annotated[Path, typer.Option("--out", "-o", help="The folder.")] = Path("report"),
    title: Annotated[str | None, typer.Option(help="Default: Robustness appendix.")] = None,
    output: Annotated[
        Names, typer.Option(help="Report on this output, not the headline ones. Repeatable.")
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Write the robustness appendix: LaTeX to \\input, a standalone wrapper and an HTML page."""
    from sweep import reporting

    written = reporting.report(cubes, out, title=title, outputs=output)
    if as_json:
        print_json(vars(written))
    else:
        print(written.html, written.fragment, written.standalone, sep="\n")
