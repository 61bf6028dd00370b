"""The commands `run` and `solve`."""

from __future__ import annotations

import shlex
from typing import Annotated

import typer

from sweep.cli.console import JsonFlag, print_json, print_table, remark
from sweep.cli.options import (
    AddressOption,
    EngineOption,
    StudyArgument,
    WorkersOption,
    duration,
    running_a_model,
    settings,
)
from sweep.flags import Start, Status


def run(
    study: StudyArgument,
    out: Annotated[
        str | None,
        typer.Option("--out", "-o", metavar="CUBE", help="A path or URL. Default: NAME.zarr here."),
    ] = None,
    engine: EngineOption = "auto",
    workers: WorkersOption = None,
    address: AddressOption = None,
    retry_failed: Annotated[
        bool, typer.Option("--retry-failed", help="Solve the cube's failed points again.")
    ] = False,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Discard the cube's results and start afresh.")
    ] = False,
    keep_going: Annotated[
        bool, typer.Option("--keep-going", help="Go on even if every early point fails.")
    ] = False,
    quiet: Annotated[bool, typer.Option("--quiet", "-q", help="Show no progress.")] = False,
    json: JsonFlag = False,
) -> None:
    """Solve a study's points into a cube. Running it again solves only what is missing."""
    try:
        from sweep.runner.engines.choice import Choice
        from sweep.study import load_study
        from sweep.workflow.running import fill

        choice = Choice(engine=engine, workers=workers, address=address)
        with running_a_model(quiet):
            loaded = load_study(study)
            out = out or f"{loaded.name.replace('/', '-')}.zarr"
            outcome = fill(
                loaded,
                out,
                choice,
                retry_failed=retry_failed,
                overwrite=overwrite,
                keep_going=keep_going,
                progress=not quiet,
            )
    except KeyboardInterrupt:
        without = " without --overwrite" if overwrite else ""
        remark(
            f"Interrupted. Finished points are kept: run the same command again{without} to resume."
        )
        raise typer.Exit(1) from None

    record, total = outcome.record, len(outcome.status)
    failed = int((outcome.status > Status.OK).sum())
    if json:
        counts = {flag.label: int((outcome.status == flag).sum()) for flag in Status}
        print_json({"cube": out, "points": total, "status": counts, "run": record})
    else:
        print(f"{out}: {total - failed} of {total} points solved, {failed} failed.")
    if record["points"] and not quiet:
        remark(
            f"This run: {_count(record['points'], 'point')} in {duration(record['seconds'])} on "
            f"{_count(record['workers'], 'worker')} ({record['engine']}). Set-up and compilation: "
            f"{duration(record['setup_seconds'])} for {_count(record['setups'], 'set-up')}."
        )
    if failed:
        if outcome.traceback:
            remark(f"The first failure:\n{outcome.traceback}")
        remark(f"`sweep status {shlex.quote(out)}` lists the reasons. --retry-failed tries again.")
        raise typer.Exit(3)


def _count(number: int, noun: str) -> str:
    return f"{number} {noun}{'' if number == 1 else 's'}"


def solve(
    model: Annotated[
        str, typer.Argument(help="A registered name, file.py:name or package.module:name.")
    ],
    values: Annotated[
        list[str] | None, typer.Argument(metavar="[NAME=VALUE]...", help="Parameters to set.")
    ] = None,
    json: JsonFlag = False,
) -> None:
    """Solve a model at one point and print its outputs."""
    from sweep.workflow.solving import solve as solve_point

    with running_a_model():
        point = solve_point(model, **settings(values or ()))
    status = Status(int(point.solve_status))
    outputs = {str(n): v for n, v in point.data_vars.items() if v.attrs["role"] != "diagnostic"}
    if json:
        everything = {str(name): variable.values for name, variable in point.variables.items()}
        start = Start(int(point.solve_start))
        print_json(everything | {"solve_status": status.label, "solve_start": start.label})
    elif status is Status.OK:
        rows = []
        for name, output in outputs.items():
            extent = " × ".join(f"{size} by {dim}" for dim, size in output.sizes.items())
            words = [output.attrs.get(key, "") for key in ("units", "long_name")]
            rows.append([name, f"[{extent}]" if extent else float(output), *words])
        width = 4 if any(any(row[2:]) for row in rows) else 2
        print_table(["output", "value", "units", "meaning"][:width], (r[:width] for r in rows))
        if any(output.dims for output in outputs.values()):
            remark("--json prints the arrays in full.")
    if status is not Status.OK:
        raise typer.Exit(3)
