"""`sweep init`."""

from __future__ import annotations

import shlex
from typing import Annotated

import typer

import sweep
from sweep.cli.console import remark


def init(
    folder: Annotated[str, typer.Argument(help="Where to write.")] = ".",
    like: Annotated[
        str | None,
        typer.Option(metavar="STUDY", help="A shipped study to copy, or a .mod file to study."),
    ] = None,
) -> None:
    """Write a small model and a study of it, to edit into your own."""
    files = sweep.init(folder, like=like)
    print(*files, sep="\n")
    remark(f"Next: sweep run {shlex.quote(str(files[0]))}")
