"""The trade-offs."""

from __future__ import annotations

import contextlib
from typing import TYPE_CHECKING

import numpy as np

from sweep import analysis
from sweep.errors import InputError
from sweep.reporting import labels, text, wording
from sweep.reporting.document import Block, Panel, Picture, Row, Table
from sweep.reporting.figures import tradeoffs
from sweep.reporting.figures.canvas import NothingToDraw
from sweep.reporting.sections.chapter import Chapter, cite, say

if TYPE_CHECKING:
    import pandas as pd

    from sweep.reporting.view import View

_MOST_ROWS = 24
_MOST_PARAMETERS = 6


def _parameters(view: View, points: pd.DataFrame) -> tuple[list[str], int]:
    """The parameters to print, and how many there are."""
    names = [n for n in points.attrs["parameters"] if n != "sample" and points[n].nunique() > 1]
    if len(names) <= _MOST_PARAMETERS:
        return names, len(names)
    goals = [name for name in tradeoffs.objectives(points) if view.sample and name in view.cube]
    by_rank = zip(*(view.ranked(goal) for goal in goals), strict=True)
    leading = [*view.varied, *(name for rank in by_rank for name in rank), *names]
    return [n for n in dict.fromkeys(leading) if n in names][:_MOST_PARAMETERS], len(names)


def _table(view: View, key: str, points: pd.DataFrame) -> Table:
    goals, sets = tradeoffs.objectives(points), tradeoffs.groups(points)[:_MOST_ROWS]
    parameters, varied = _parameters(view, points)
    picks = []
    for _, members in sets:
        best = members.index[members["efficient"]]
        most = min(len(best), max(min(_MOST_ROWS // len(sets), 12), 2))
        picks.append(best[np.linspace(0, len(best) - 1, most).round().astype(int)])
    shown = points.loc[np.concatenate(picks)]
    columns = [
        text.aligned(shown[name].tolist())
        if shown[name].dtype.kind == "f"
        else [view.labels.value(name, item) for item in shown[name]]
        for name in [*goals, *parameters]
    ]
    lines = zip(*columns, strict=True)
    rows: list[Row] = []
    for (group, _), picked in zip(sets, picks, strict=True):
        rows += [Panel(text.upper_first(view.labels.settings(group, 4)))] if group else []
        rows += [next(lines) for _ in picked]
    efficient, notes = int(points["efficient"].sum()), []
    if len(shown) < efficient:
        notes.append(f"{len(shown)} of the {efficient:,} efficient points, evenly spaced by rank.")
    if len(parameters) < varied:
        notes.append(f"{len(parameters)} of the {varied} parameters that vary are shown.")
    return Table(
        key=key,
        caption="Efficient points and the parameters behind them",
        header=[wording.objective(view, n).heading for n in goals]
        + [text.upper_first(view.labels[n].short) for n in parameters],
        groups=[("Objectives", len(goals)), ("Parameters", len(parameters))] if parameters else (),
        align="".join("r" if shown[n].dtype.kind in "fi" else "l" for n in [*goals, *parameters]),
        rows=rows,
        notes=" ".join(notes),
    )


def _frontier(chapter: Chapter, number: int, name: str) -> list[Block]:
    view, opening = chapter.view, text.emphasis(text.sentence(labels.spoken(name)))
    try:
        points = analysis.frontier(view.cube, name, dominated=True)
    except InputError as refusal:
        return [*say(opening, "This frontier was not computed.", text.plain(str(refusal)))]
    if points.empty:
        return [*say(opening, "No point has a value of every objective.")]
    pictures: list[Picture] = []
    with contextlib.suppress(NothingToDraw):
        pictures.append(tradeoffs.draw(view, points).picture(chapter.key(f"frontier-{number}")))
    table = _table(view, chapter.key(f"frontier-{number}-table"), points)
    by = text.listing(view.labels[dim].phrase for dim in points.attrs["by"])
    efficient, left_out = int(points["efficient"].sum()), points.attrs["left_out"]
    paragraph = say(
        opening,
        f"The aim is to {wording.aim(view, points)}{f', separately by {by}' * bool(by)}.",
        f"The efficient set has {efficient:,} of {text.count(len(points), 'point')}.",
        f"Left out for want of a value: {text.count(left_out, 'point')}." if left_out else "",
        cite(pictures, "show", "the frontier"),
        cite([table], "give", "the parameters behind it"),
    )
    return [*paragraph, *pictures, table]


def blocks(chapter: Chapter) -> list[Block]:
    names = enumerate(chapter.view.study["frontiers"], 1)
    return [block for number, name in names for block in _frontier(chapter, number, name)]
