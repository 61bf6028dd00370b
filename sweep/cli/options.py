"""Arguments that several commands share."""

from __future__ import annotations

import gc
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, redirect_stdout
from typing import Annotated, Any

import typer

from sweep.errors import InputError

StudyArgument = Annotated[
    str,
    typer.Argument(
        metavar="STUDY", help="A study file, a shipped study's name, or a Dynare .mod file."
    ),
]
EngineOption = Annotated[
    str,
    typer.Option(
        metavar="auto|inline|ray",
        help="auto starts Ray when the work repays it. inline runs in this process, for debugging.",
    ),
]
WorkersOption = Annotated[
    int | None, typer.Option(help="The most workers to use. Default: every core.")
]
AddressOption = Annotated[
    str | None, typer.Option(help="A running Ray cluster. Default: RAY_ADDRESS, if it is set.")
]


def settings(pairs: Iterable[str]) -> dict[str, Any]:
    """Values by name, from `name=value` words."""
    from sweep.study import parse_value

    found = {}
    for pair in pairs:
        name, equals, text = pair.partition("=")
        if not equals or not name.strip():
            raise InputError(f"Expected name=value, not {pair!r}.")
        if name.strip() in found:
            raise InputError(f"{name} is given twice.")
        found[name.strip()] = parse_value(text)
    return found


@contextmanager
def importing() -> Iterator[None]:
    """What an import makes is never garbage, so the collector skips it: now, later and at exit."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()


@contextmanager
def running_a_model(quiet: bool = False) -> Iterator[None]:
    """Remarks are shown, and whatever the model prints stays out of the results."""
    from sweep.workflow.progress import remarks

    with remarks(not quiet), redirect_stdout(sys.stderr):
        yield


def duration(seconds: float) -> str:
    units = (
        ("days", 86400, 2),
        ("hours", 3600, 2),
        ("minutes", 60, 2),
        ("s", 1, 1),
        ("ms", 1e-3, 1),
    )
    for unit, size, least in units:
        if seconds >= least * size:
            return f"{seconds / size:.3g} {unit}"
    return f"{seconds * 1e6:.3g} µs"
