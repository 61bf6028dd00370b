"""`sweep report`."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from sweep.cli.console import JsonFlag, print_json
from sweep.cli.cube_options import (
    Names,
)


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
    from sweep.workflow.cluster_indices import on_cluster

    with on_cluster():
        written = reporting.report(cubes, out, title=title, outputs=output)
    if as_json:
        print_json(vars(written))
    else:
        print(written.html, written.fragment, written.standalone, sep="\n")
