"""How well the points were solved, and where they were not."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from sweep.flags import Start, Status
from sweep.reporting import labels, text, wording
from sweep.reporting.document import Block, Row, Table
from sweep.reporting.figures import regions
from sweep.reporting.sections.chapter import Chapter, cite, say
from sweep.reporting.view import NO_UNIQUE_SOLUTION

if TYPE_CHECKING:
    from sweep.reporting.view import View

_STARTS = {
    Start.WARM: "from a neighbour",
    Start.CONTINUATION: "by continuation",
    Start.COLD: "from a cold start",
}


def _table(chapter: Chapter) -> Table:
    view = chapter.view
    status, start = view.status.values, view.values("solve_start")
    solved = status == Status.OK
    kinds = {f"Solved {words}": solved & (start == flag) for flag, words in _STARTS.items()}
    kinds["Solved"] = solved & (start == Start.NONE)
    kinds["Found indeterminate"] = status == Status.INDETERMINATE
    kinds["Found to have no stable solution"] = status == Status.UNSTABLE
    failures = (s for s in Status if s > Status.OK and s not in NO_UNIQUE_SOLUTION)
    kinds |= {f"Failed: {s.label}": status == s for s in failures}
    kinds["Not yet run"] = status == Status.PENDING
    columns: dict[str, tuple[str, Callable[..., Any]]] = {
        "Mean steps": ("solve_steps", np.mean),
        "Largest residual": ("solve_residual", np.max),
    }
    # A plain function reports neither steps nor a residual.
    measured = {
        title: (values, summary)
        for title, (name, summary) in columns.items()
        if np.nan_to_num(values := view.values(name))[solved].any()
    }
    measured["Median time (ms)"] = (1000 * view.values("solve_seconds"), np.median)
    rows: list[Row] = []
    for title, among in kinds.items():
        if n := int(among.sum()):
            row = [title, f"{n:,}", text.percent(n / status.size)]
            for values, summary in measured.values():
                known = values[among & np.isfinite(values) & (status != Status.PENDING)]
                row.append(text.number(float(summary(known)), 2) if known.size else text.MISSING)
            rows.append(row)
    return Table(
        key=chapter.key("solver"),
        caption="Solver diagnostics",
        header=["Outcome", "Points", "Share", *measured],
        align="l" + "r" * (2 + len(measured)),
        rows=rows,
    )


def _effort(view: View) -> str:
    """In place of the table, where every point is solved."""
    starts = view.values("solve_start")
    counts = {words: int((starts == flag).sum()) for flag, words in _STARTS.items()}
    how = text.listing(f"{n:,} {words}" for words, n in counts.items() if n)
    how = f": {how}" if max(counts.values()) < starts.size and how else ""
    return f"Every point was solved{how}. {_median_time(view)}"


def _median_time(view: View) -> str:
    seconds = float(np.nanmedian(view.values("solve_seconds")))
    time, unit = (seconds, "s") if seconds >= 1 else (1000 * seconds, "ms")
    return f"The median time was {text.number(time, 2)}\u00a0{unit}."


def _accuracy(view: View) -> list[str]:
    solved = view.status.values == Status.OK
    residuals = np.nan_to_num(view.values("solve_residual"))[solved]
    sentences = []
    if residuals.any():
        tolerance = text.number(view.info.model["tolerance"], 2)
        sentences.append(
            f"The largest residual at a solved point is {text.number(residuals.max(), 2)}, against "
            f"the model's tolerance of {tolerance}."
        )
    elif view.solved and not view.conventions:
        sentences.append("The model reports no residual other than zero.")
    if retried := int((view.values("solve_attempts")[solved] > 1).sum()):
        sentences.append(
            f"The first start failed at {text.count(retried, 'point')} that a retry solved."
        )
    misses = [np.abs(view.values(n))[solved] for n in view.info.outputs if view.role(n) == "miss"]
    if misses and view.solved:
        sentences.append(
            f"The largest miss of a calibration target is {text.number(np.nanmax(misses), 2)}."
        )
    return sentences


def _clusters(view: View) -> list[str]:
    found = view.failures
    sentences = [
        f"Of the finished points, {found.failed:,} failed ({text.percent(found.share)}). A failed "
        "point has no outputs: nothing is filled in from its neighbours."
    ]
    places = []
    for name, extent in list(found.ranges.items())[:3]:
        shown = [labels.value(item, 4) for item in extent]
        between = view.continuous(name) and len(set(shown)) == 2
        span = (
            f"lies between {shown[0]} and {shown[1]}"
            if between
            else f"is {text.listing(dict.fromkeys(shown), 'or')}"
        )
        places.append(f"{view.labels[name].inline} {span}")
    if places:
        sentences.append(f"At every failed point, {text.listing(places)}.")
    if wording.describes(found.rule) and found.failed > 1:
        sentences.append(f"The solver {wording.tends(view, found.rule, 'fails', 'failures')}.")
    if not found.representative and view.drawn and view.solved:
        sentences.append("The solved points no longer represent the stated distribution.")
    return sentences


def _messages(chapter: Chapter) -> Table:
    messages = chapter.view.failures.messages
    return Table(
        key=chapter.key("messages"),
        caption="The commonest reasons for failure",
        header=["Points", "Message"],
        align="rl",
        rows=[
            [f"{n:,}", text.shorten(text.plain(message), 240)] for message, n in messages.items()
        ],
    )


def blocks(chapter: Chapter) -> list[Block]:
    view = chapter.view
    if view.solved == view.status.size:
        return [*say(_effort(view), *_accuracy(view))]
    if view.solved and view.solved + view.count(*NO_UNIQUE_SOLUTION) == view.status.size:
        said = f"The solver reached a verdict at every point. {_median_time(view)}"
        return [*say(said, *_accuracy(view))]
    table = _table(chapter)
    opening = say(f"{table.ref} counts the points by outcome.", *_accuracy(view))
    if not view.failed:
        return [*opening, table]
    messages = [_messages(chapter)] if view.failures.messages else []
    drawn = chapter.draw("failures", regions.failure_map) if view.solved else []
    pointers = [cite(messages, "give", "the reasons"), cite(drawn, "show", "where the points lie")]
    return [*opening, *say(*_clusters(view), *pointers), table, *messages, *drawn]
