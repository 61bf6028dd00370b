"""`sweep explore`."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from sweep.cli.console import JsonFlag, print_json, remark
from sweep.cli.cube_options import Names


def explore(
    cube: Annotated[str, typer.Argument(metavar="CUBE", help="The path or URL of a cube.")],
    out: Annotated[
        Path | None, typer.Option("--out", "-o", help="The page. Default: explore.html.")
    ] = None,
    output: Annotated[Names, typer.Option(help="Put this output on the page. Repeatable.")] = None,
    as_json: JsonFlag = False,
) -> None:
    """Write one interactive HTML page, which works offline and can be mailed."""
    from sweep import reporting

    written = reporting.explore(cube, out, outputs=output)
    if as_json:
        print_json(vars(written))
        return
    for note in written.notes:
        remark(note)
    print(written.path)
