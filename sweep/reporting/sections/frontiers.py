"""The trade-offs."""

from __future__ import annotations

import contextlib
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from sweep import analysis
from sweep.errors import InputError
from sweep.reporting import labels, text, wording
from sweep.reporting.document import Block, Panel, Picture, Row, Table
from sweep.reporting.figures import tradeoffs
from sweep.reporting.figures.canvas import NothingToDraw, Request
from sweep.reporting.sections.chapter import Chapter, cite_all, say

if TYPE_CHECKING:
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
        most = min(len(best), max(min(_MOST_ROWS // len(sets), 8), 2))
        picks.append(best[np.linspace(0, len(best) - 1, most).round().astype(int)])
    listed, base = sum(map(len, picks)), tradeoffs.baseline(view, points)
    homes = {tuple(group.values()): rows for group, rows in tradeoffs.groups(base)}
    parts = [
        (group, points.loc[picked], homes.get(tuple(group.values()), base.iloc[:0]))
        for (group, _), picked in zip(sets, picks, strict=True)
    ]
    shown = pd.concat([rows for _, *pair in parts for rows in pair if len(rows)])
    columns = [
        text.aligned(shown[name].tolist())
        if shown[name].dtype.kind == "f"
        else [view.labels.value(name, item) for item in shown[name]]
        for name in [*goals, *parameters]
    ]
    lines = zip(*columns, strict=True)
    rows: list[Row] = []
    first = [""] if len(base) else []
    for group, best, home in parts:
        rows += [Panel(text.upper_first(view.labels.settings(group, 4)))] if group else []
        rows += [[*first, *next(lines)] for _ in range(len(best))]
        rows += [["Baseline", *next(lines)] for _ in range(len(home))]
    efficient, notes = int(points["efficient"].sum()), []
    if listed < efficient:
        notes.append(f"{listed} of the {efficient:,} efficient points, evenly spaced by rank.")
    if len(parameters) < varied:
        notes.append(f"{len(parameters)} of the {varied} parameters that vary are shown.")
    groups = [("Objectives", len(goals)), ("Parameters", len(parameters))]
    return Table(
        key=key,
        caption="Efficient points and the parameters behind them",
        header=first
        + [wording.objective(view, n).heading for n in goals]
        + [text.upper_first(view.labels[n].short) for n in parameters],
        groups=[("", 1)] * len(first) + groups if parameters else (),
        align="l" * len(first)
        + "".join("r" if shown[n].dtype.kind in "fi" else "l" for n in [*goals, *parameters]),
        rows=rows,
        notes=" ".join(notes),
    )


def _gains(view: View, points: pd.DataFrame) -> list[str]:
    """What the best point that is no worse than the baseline gains in the first objective."""
    sentences, goals, by = [], tradeoffs.objectives(points), points.attrs["by"]
    signs = np.array([1 if goal in points.attrs["minimize"] else -1 for goal in goals])
    label = wording.objective(view, goals[0])
    for _, base in tradeoffs.baseline(view, points).head(3).iterrows():
        group = {name: base[name] for name in by}
        rows = points[(points[by] == base[by]).all(axis=1)] if by else points
        costs, own = rows[goals].to_numpy(float) * signs, base[goals].to_numpy(float) * signs
        better = costs[(costs <= own).all(axis=1) & (costs[:, 0] < own[0]), 0]
        subject = f"The baseline{f' ({wording.group(view, group)})' * bool(group)}"
        if len(better):
            old, new = (wording.amount(label, signs[0] * x) for x in (own[0], better.min()))
            sentences.append(
                f"{subject} is not efficient: {label.named} can go from {old} to {new} with "
                "no loss in another objective."
            )
        elif not ((costs <= own).all(axis=1) & (costs < own).any(axis=1)).any():
            sentences.append(f"{subject} is efficient: no point beats it.")
    return sentences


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
        drawing = tradeoffs.draw(view, Request(), points)
        pictures.append(chapter.keep(f"frontier-{number}", drawing))
    table = _table(view, chapter.key(f"frontier-{number}-table"), points)
    by = text.listing(view.labels[dim].phrase for dim in points.attrs["by"])
    efficient, left_out = int(points["efficient"].sum()), points.attrs["left_out"]
    refined = int(points.attrs.get("refined", 0))
    paragraph = say(
        opening,
        f"The aim is to {wording.aim(view, points)}{f', separately by {by}' * bool(by)}.",
        f"Optimisation traced the frontier through {text.count(refined, 'solved point')}."
        if refined
        else f"The efficient set has {efficient:,} of {text.count(len(points), 'point')}.",
        "There is thus no trade-off within the design." * (efficient == 1 < len(points)),
        *_gains(view, points),
        f"Left out for want of a value: {text.count(left_out, 'point')}." if left_out else "",
        cite_all([(pictures, "shows the frontier"), ([table], "gives the parameters behind it")]),
    )
    return [*paragraph, *pictures, table]


def blocks(chapter: Chapter) -> list[Block]:
    names = enumerate(chapter.view.study["frontiers"], 1)
    return [block for number, name in names for block in _frontier(chapter, number, name)]
