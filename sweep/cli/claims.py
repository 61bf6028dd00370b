"""`sweep claims`."""

from __future__ import annotations

import dataclasses
from typing import TYPE_CHECKING, Annotated

import typer

from sweep.cli.console import CubeArgument, JsonFlag, print_json, remark
from sweep.cli.cube_options import (
    Confidence,
    Names,
    Selection,
    read_selection,
)

if TYPE_CHECKING:
    pass


def claims(
    cube: CubeArgument,
    which: Annotated[
        Names,
        typer.Argument(metavar="[CLAIM]...", help="Names or expressions. Default: the study's."),
    ] = None,
    select: Selection = None,
    confidence: Confidence = 0.95,
    as_json: JsonFlag = False,
) -> None:
    """Where each claim holds, and where it breaks."""
    from sweep import analysis
    from sweep.analysis.tables.query import selected

    space = selected(cube, read_selection(select))
    verdicts = analysis.claims(space.cube, which or None, confidence=confidence)
    if as_json:
        print_json({name: dataclasses.asdict(verdict) for name, verdict in verdicts.items()})
    if not verdicts:
        remark('The study states no claims. Try one: sweep claims CUBE "OUTPUT > 0".')
    for name, verdict in () if as_json else verdicts.items():
        print(name if name == verdict.expression else f"{name}: {verdict.expression}")
        for sentence in filter(None, (verdict.text, *verdict.sentences)):
            print(f"  {sentence}")
        print()
