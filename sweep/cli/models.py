"""`sweep models`."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Annotated, Any

import typer

import sweep
from sweep.cli.console import JsonFlag, print_json, print_table


def models(
    name: Annotated[str | None, typer.Argument(help="A model or .mod file to describe.")] = None,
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
        for note in found["notes"]:
            print(f"\nNote: {note}")


def _allowed(parameter: Mapping[str, Any]) -> str:
    (low, high), ends = parameter["valid"], parameter["ends"]
    if parameter["choices"]:
        return ", ".join(map(str, parameter["choices"]))
    if math.isfinite(low) or math.isfinite(high):
        return f"{ends[0]}{low:g}, {high:g}{ends[1]}"
    return parameter["kind"]
