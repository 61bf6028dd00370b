"""`sweep solve`."""

from __future__ import annotations

from typing import Annotated

import typer

from sweep.cli.console import JsonFlag, print_json, print_table, remark
from sweep.cli.options import importing, running_a_model, settings
from sweep.flags import Start, Status


def solve(
    model: Annotated[
        str, typer.Argument(help="A registered name, file.mod, file.py:name or module:name.")
    ],
    values: Annotated[
        list[str] | None, typer.Argument(metavar="[NAME=VALUE]...", help="Parameters to set.")
    ] = None,
    json: JsonFlag = False,
) -> None:
    """Solve a model at one point and print its outputs."""
    with importing():
        from sweep.workflow.solving import solve_point

    with running_a_model():
        variables, coords, _ = solve_point(model, settings(values or ()))
    status = Status(int(variables["solve_status"].values))
    outputs = {n: v for n, v in variables.items() if v.attrs["role"] != "diagnostic"}
    if json:
        everything = {name: variable.values for name, variable in (variables | coords).items()}
        start = Start(int(variables["solve_start"].values))
        print_json(everything | {"solve_status": status.label, "solve_start": start.label})
    elif status is Status.OK:
        rows = []
        for name, output in outputs.items():
            sizes = zip(output.dims, output.values.shape, strict=True)
            extent = " × ".join(f"{size} by {dim}" for dim, size in sizes)
            words = [output.attrs.get(key, "") for key in ("units", "long_name")]
            rows.append([name, f"[{extent}]" if extent else float(output.values), *words])
        width = 4 if any(any(row[2:]) for row in rows) else 2
        print_table(["output", "value", "units", "meaning"][:width], (r[:width] for r in rows))
        if any(output.dims for output in outputs.values()):
            remark("--json prints the arrays in full.")
    if status is not Status.OK:
        raise typer.Exit(3)
