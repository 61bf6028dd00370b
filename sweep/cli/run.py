"""`sweep run`."""

from __future__ import annotations

from typing import Annotated

import typer

import sweep
from sweep.cli.console import JsonFlag, print_json, remark
from sweep.cli.options import (
    AddressOption,
    EngineOption,
    StudyArgument,
    WorkersOption,
    duration,
    running_a_model,
)
from sweep.flags import VERDICTS, Status
from sweep.terminal import shell_word


def run(
    study: StudyArgument,
    out: Annotated[
        str | None,
        typer.Option("--out", "-o", metavar="CUBE", help="A path or URL. Default: NAME.zarr here."),
    ] = None,
    report: Annotated[
        str | None, typer.Option(metavar="DIR", help="Then write the appendix in this folder.")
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

    counts = {flag.label: int((outcome.status == flag).sum()) for flag in Status}
    verdicts = {flag.label: counts[flag.label] for flag in VERDICTS if counts[flag.label]}
    record, total, solved = outcome.record, len(outcome.status), counts[Status.OK.label]
    failed = int((outcome.status > Status.OK).sum()) - sum(verdicts.values())
    if not json:
        found = "".join(f", {count} {label}" for label, count in verdicts.items())
        ending = f", {failed} failed" if failed or not verdicts else ""
        print(f"{out}: {solved} of {total} points solved{found}{ending}.", flush=True)
    if record["points"] and not quiet:
        remark(
            f"This run: {_count(record['points'], 'point')} in {duration(record['seconds'])} on "
            f"{_count(record['workers'], 'worker')} ({record['engine']}). Set-up and compilation: "
            f"{duration(record['setup_seconds'])} for {_count(record['setups'], 'set-up')}."
        )
    if verdicts and not quiet:
        remark(
            f"At {sum(verdicts.values()) / total:.1%} of the points the model has no unique stable "
            "solution. That is a property of the model, not a failure of the solver."
        )
    if failed:
        if outcome.traceback and not verdicts:  # or it may be one of those
            remark(f"The first failure:\n{outcome.traceback}")
        remark(f"`sweep status {shell_word(out)}` lists the reasons. --retry-failed tries again.")
    summary = {"cube": out, "points": total, "status": counts, "run": record}
    if report is not None:
        written = sweep.report(out, report)
        summary["report"] = {"html": written.html, "standalone": written.standalone}
        if not json:
            print(f"The appendix: {written.html}, and for LaTeX {written.standalone}")
    if json:
        print_json(summary)
    if failed or not solved:
        raise typer.Exit(3)


def _count(number: int, noun: str) -> str:
    return f"{number} {noun}{'' if number == 1 else 's'}"
