"""`sweep init`."""

from __future__ import annotations

from typing import Annotated

import typer

import sweep
from sweep.cli.console import remark
from sweep.terminal import shell_word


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
    remark(f"Next: sweep run {shell_word(str(files[0]))}")
