"""`sweep run`."""

from __future__ import annotations

import shlex
from typing import Annotated

import typer

from sweep.cli.console import JsonFlag, print_json, remark
from sweep.cli.options import (
    AddressOption,
    EngineOption,
    StudyArgument,
    WorkersOption,
    duration,
    running_a_model,
)
from sweep.flags import Status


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
        from sweep.workflow.running import Options, complete

        choice = Choice(engine=engine, workers=workers, address=address)
        with running_a_model(quiet):
            loaded = load_study(study)
            out = out or f"{loaded.name.replace('/', '-')}.zarr"
            options = Options(
                retry_failed=retry_failed,
                overwrite=overwrite,
                keep_going=keep_going,
                progress=not quiet,
            )
            outcome = complete(loaded, out, choice, options)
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
