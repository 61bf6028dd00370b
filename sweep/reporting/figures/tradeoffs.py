"""Frontiers."""

from __future__ import annotations

import itertools
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.lines import Line2D

from sweep import analysis
from sweep.errors import InputError
from sweep.names import did_you_mean
from sweep.reporting import text, wording
from sweep.reporting.figures import canvas as parts
from sweep.reporting.figures import style
from sweep.reporting.figures.canvas import Canvas, Drawing, NothingToDraw, Request

if TYPE_CHECKING:
    import pandas as pd

    from sweep.reporting.view import View

MOST_GROUPS = 16


def groups(table: pd.DataFrame) -> list[tuple[dict[str, Any], pd.DataFrame]]:
    by = list(table.attrs["by"])
    if not by:
        return [({}, table)]
    grouped = table.groupby(by, sort=False, observed=True)
    return [(dict(zip(by, key, strict=True)), rows) for key, rows in grouped]


def objectives(table: pd.DataFrame) -> list[str]:
    return [*table.attrs["minimize"], *table.attrs["maximize"]]


def frontier(view: View, request: Request) -> Drawing:
    stated = request.frontier
    asked: dict[str, Any] = dict(stated) if isinstance(stated, Mapping) else {"name": stated}
    known = ("name", "minimize", "maximize", "by", "where")
    for key in asked.keys() - known:
        raise InputError(f"A frontier has no {key!r}.{did_you_mean(key, known)}")
    asked |= {"by": request.by} if request.by else {}
    return draw(view, analysis.frontier(view.cube, **asked, dominated=True))


def draw(view: View, table: pd.DataFrame) -> Drawing:
    """From a frontier's table with its dominated points."""
    if table.empty:
        raise NothingToDraw("There is nothing to draw: no point has a value of every objective.")
    goals, sets = objectives(table), groups(table)
    if len(sets) > MOST_GROUPS:
        raise NothingToDraw(f"{len(sets)} frontiers are too many for a figure. Select some groups.")
    pairs = list(itertools.combinations(goals, 2))[:6]
    canvas = Canvas(view, len(pairs), height=3.4 if len(pairs) == 1 else 2.3)
    beaten = np.flatnonzero(~table["efficient"].to_numpy())
    others = table.index[parts.thinned(beaten)]
    faint: dict[str, Any] = {"alpha": 0.25 if len(others) > 500 else 0.45, "lw": 0}
    for ax, (x, y) in zip(canvas.axes, pairs, strict=True):
        lines = []
        for position, (_, rows) in enumerate(sets):
            colour = style.series(position, len(sets))["color"]
            rest, many = rows[rows.index.isin(others)], len(others) > 500
            tint = colour if len(sets) > 1 else style.GREY
            ax.scatter(rest[x], rest[y], 5 if many else 10, color=tint, **faint, rasterized=many)
            best = rows[rows["efficient"]].sort_values(x)
            best = best.iloc[parts.thinned(np.arange(len(best)))]
            look = {"color": colour, "lw": 1, "ms": 3.2}
            # With a third objective the set is a surface, and a line through it would mislead.
            shape = style.marker(position) + ("-" if len(goals) == 2 else "")
            lines += ax.plot(best[x], best[y], shape, **look, rasterized=len(best) > 500)
        for axis, name in ((ax.xaxis, x), (ax.yaxis, y)):
            canvas.caption(axis, wording.objective(view, name).heading)
            canvas.sparse(axis)
    names = [wording.group(view, group) or "Efficient points" for group, _ in sets]
    entries: list[tuple[Any, str]] = list(zip(lines, map(text.upper_first, names), strict=True))
    if len(beaten):
        key = Line2D([], [], ls="", marker="o", ms=3, mew=0, color=style.GREY, alpha=0.45)
        entries.append((key, "Dominated points"))
    canvas.legend(entries)
    notes = f"A point is efficient if no other{' of its group' * (len(sets) > 1)} is at least as "
    notes += f"good in every objective and better in one. The aim is to {wording.aim(view, table)}."
    if len(others) < len(beaten):
        notes += f" A random {len(others):,} of the {len(beaten):,} dominated points are drawn."
    caption = f"Frontier of {text.listing(wording.objective(view, name).phrase for name in goals)}"
    return Drawing(canvas.figure, caption, notes)
