"""Options of the commands that read a cube."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from sweep.errors import InputError

if TYPE_CHECKING:
    pass

Names = list[str] | None
Selection = Annotated[
    Names,
    typer.Option(
        "--select", "--sel", "-s", help="DIM=LABEL, DIM=A,B,C or DIM=FROM:TO. Repeatable."
    ),
]
Where = Annotated[str | None, typer.Option(help='Keep the points where this holds: "kappa > 0.5".')]
By = Annotated[Names, typer.Option(help="Group by this dimension or parameter. Repeatable.")]
Confidence = Annotated[float, typer.Option(help="The level of the intervals.")]
TableFile = Annotated[
    Path | None,
    typer.Option("--out", "-o", help="Write the table: .csv, .json, .parquet, .dta or .tex."),
]


def split_lists(options: Names) -> list[str]:
    """Repeated options, each perhaps a list with commas. An expression keeps its commas."""
    lists = ([o] if "(" in o or "`" in o else o.split(",") for o in options or ())
    return [item.strip() for items in lists for item in items]


def read_selection(options: Names) -> dict[str, Any]:
    chosen: dict[str, Any] = {}
    for option in options or ():
        dim, equals, text = (part.strip() for part in option.partition("="))
        if not equals or not dim or not text:
            raise InputError(
                f"Write a selection as DIM=LABEL, DIM=A,B or DIM=FROM:TO, not {option!r}."
            )
        if dim in chosen:
            raise InputError(f"{dim} is selected twice. List its labels once: {dim}=A,B.")
        if text[0] == text[-1] == '"':
            chosen[dim] = text[1:-1]
        elif text.count(":") == 1:
            chosen[dim] = slice(*(end.strip() or None for end in text.split(":")))
        else:
            chosen[dim] = [label.strip() for label in text.split(",")] if "," in text else text
    return chosen
