"""The commands `models`, `studies` and `init`."""

from __future__ import annotations

import math
import shlex
from collections.abc import Mapping
from typing import Annotated, Any

import typer

import sweep
from sweep.cli.console import JsonFlag, print_json, print_table, remark


def models(
    name: Annotated[str | None, typer.Argument(help="A model to describe in full.")] = None,
    json: JsonFlag = False,
) -> None:
    """List the installed models, or one model's parameters and outputs."""
    found = sweep.models(name)
    if json:
        print_json(found)
    elif name is None:
        print_table(["model", "title"], ([model["name"], model["title"]] for model in found))
    else:
        print("\n".join(filter(None, [found["title"], found["reference"]])), end="\n\n")
        print_table(
            ["parameter", "symbol", "default", "allowed", "meaning"],
            (
                [key, p["symbol"], p.get("default", "required"), _allowed(p), p["meaning"]]
                for key, p in found["parameters"].items()
            ),
        )
        if outputs := found["outputs"].values():
            print()
            print_table(
                ["output", "over", "units", "meaning"],
                ([o["name"], ", ".join(o["dims"]), o["units"], o["long_name"]] for o in outputs),
            )


def _allowed(parameter: Mapping[str, Any]) -> str:
    (low, high), ends = parameter["valid"], parameter["ends"]
    if parameter["choices"]:
        return ", ".join(map(str, parameter["choices"]))
    if math.isfinite(low) or math.isfinite(high):
        return f"{ends[0]}{low:g}, {high:g}{ends[1]}"
    return parameter["kind"]


def studies(json: JsonFlag = False) -> None:
    """List the shipped studies. `sweep run NAME` runs one from any folder."""
    found = sweep.studies()
    if json:
        return print_json(found)
    print_table(["study", "title"], ([study["name"], study["title"]] for study in found))


def init(
    folder: Annotated[str, typer.Argument(help="Where to write.")] = ".",
    like: Annotated[
        str | None, typer.Option(metavar="STUDY", help="Copy a shipped study instead.")
    ] = None,
) -> None:
    """Write a small model and a study of it, to edit into your own."""
    files = sweep.init(folder, like=like)
    print(*files, sep="\n")
    remark(f"Next: sweep run {shlex.quote(str(files[0]))}")
