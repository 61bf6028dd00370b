"""Showing a run's progress on standard error."""

from __future__ import annotations

import logging
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from time import monotonic

from sweep.terminal import printable

Report = Callable[[int, int], None]
"""Takes the points finished in this run, and how many of them failed."""

LINE_SECONDS = 10.0


class _ToStandardError(logging.Handler):
    """Looks the stream up each time, because a progress bar replaces it while it is shown."""

    def emit(self, record: logging.LogRecord) -> None:
        print(printable(self.format(record)), file=sys.stderr, flush=True)


def is_interactive() -> bool:
    return sys.stderr.isatty() or "ipykernel" in sys.modules


@contextmanager
def remarks(shown: bool) -> Iterator[None]:
    """Print what the package logs, such as that a model is being compiled."""
    logger = logging.getLogger("sweep")
    with ExitStack() as stack:
        if shown and not any(isinstance(h, _ToStandardError) for h in logger.handlers):
            handler = _ToStandardError()
            stack.callback(logger.removeHandler, handler)
            stack.callback(logger.setLevel, logger.level)
            logger.addHandler(handler)
            logger.setLevel(logging.INFO)
        yield


@contextmanager
def progress_bar(name: str, total: int, shown: bool) -> Iterator[Report]:
    """A live bar on a terminal; in a log file, a line every few seconds."""
    if not shown or not total:
        yield lambda done, failed: None
    elif sys.stderr.isatty():
        from rich import progress as rich
        from rich.console import Console

        columns = (
            rich.TextColumn("{task.description}", markup=False),
            rich.BarColumn(),
            rich.MofNCompleteColumn(),
            rich.TextColumn("{task.fields[failed]}", style="red"),
            rich.TimeRemainingColumn(elapsed_when_finished=True),
        )
        with rich.Progress(*columns, console=Console(stderr=True), refresh_per_second=4) as bar:
            task = bar.add_task(name, total=total, failed="")
            yield lambda done, failed: bar.update(
                task, completed=done, failed=f"{failed} failed" if failed else ""
            )
    else:
        yield _lines(name, total)


def _lines(name: str, total: int) -> Report:
    due, shown = monotonic() + 2, 0

    def report(done: int, failed: int) -> None:
        nonlocal due, shown
        if done > shown and (monotonic() > due or done == total):
            due, shown = monotonic() + LINE_SECONDS, done
            failures = f", {failed} failed" if failed else ""
            line = f"{name}: {done}/{total} points ({done / total:.0%}){failures}"
            print(line, file=sys.stderr, flush=True)

    return report
