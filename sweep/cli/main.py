"""The commands, and their exit codes: 0 done, 2 bad input, 3 failed points, 1 anything else."""

from __future__ import annotations

import signal
import sys
from typing import Annotated, Any

import typer

import sweep
from sweep.cli import (
    check,
    claims,
    explore,
    frontier,
    indices,
    init,
    models,
    plot,
    query,
    report,
    run,
    solve,
    status,
    studies,
    verify,
)
from sweep.cli.console import prepare_streams, remark
from sweep.errors import InputError, SweepError

app = typer.Typer(
    name="sweep",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)

_PANELS: dict[str, list[Any]] = {
    "Start": [init.init, models.models, studies.studies],
    "Solve": [check.check, run.run, solve.solve, status.status, verify.verify],
    "Analyse": [indices.indices, claims.claims, frontier.frontier, query.query],
    "Present": [plot.plot, report.report, explore.explore],
}
for _panel, _commands in _PANELS.items():
    for _command in _commands:
        app.command(rich_help_panel=_panel)(_command)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"macrosweep {sweep.__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option(
            "--version", callback=_print_version, is_eager=True, help="Print the version."
        ),
    ] = False,
) -> None:
    """Sweep a model's parameters, and turn the results into a robustness appendix."""


def main() -> None:
    # A batch system ends a job with SIGTERM. It gets the same clean stop as Ctrl-C.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    prepare_streams()
    try:
        app()
    except SweepError as error:
        remark(f"error: {error}")
        sys.exit(2 if isinstance(error, InputError) else 1)
