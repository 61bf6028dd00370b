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
from sweep.reporting.figures.point_names import name_points

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

    from sweep.reporting.view import View

MOST_GROUPS = 16
MOST_NAMES = 16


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
    return draw(view, request, analysis.frontier(view.cube, **asked, dominated=True))


def baseline(view: View, table: pd.DataFrame) -> pd.DataFrame:
    """The baseline of each group that has one, in the columns of a frontier's table."""
    if view.sample and view.baseline is None:
        return table.iloc[:0]
    if "sample" in table:
        aims = {key: table.attrs[key] for key in ("minimize", "maximize")}
        if view.baseline is None or not set(table.attrs["by"]).isdisjoint(view.sampled):
            return table.iloc[:0]
        try:
            rows = analysis.frontier(view.baseline, **aims, by=table.attrs["by"], dominated=True)
        except InputError:
            return table.iloc[:0]
        table = rows.assign(**{name: view.baseline_value(name) for name in view.sampled})
    for dim in view.varied:
        if dim in table and dim not in table.attrs["by"]:
            home = view.home(dim)
            table = table[(table[dim] == view.values(dim)[home]) & view.is_baseline({dim: home})]
    return table


def policies(view: View, table: pd.DataFrame) -> list[str]:
    """The grid's labelled dimensions behind the points. Nothing lies between two labels."""
    behind = [name for name in table.attrs["parameters"] if name in view.varied]
    return [name for name in behind if not view.continuous(name)]


def _efficient(ax: Axes, rows: pd.DataFrame, pair: tuple[str, str], look: Any) -> Any:
    best = rows[rows["efficient"]].sort_values(pair[0])
    best = best.iloc[parts.thinned(np.arange(len(best)))]
    return ax.plot(best[pair[0]], best[pair[1]], **look, rasterized=len(best) > 500)[0]


def _name(canvas: Canvas, ax: Axes, table: pd.DataFrame, pair: list[str], dims: list[str]) -> None:
    """Name each policy once, and tie together its points in the different groups."""
    named = []
    for key, rows in table.groupby(dims, sort=False, observed=True):
        points = rows[pair].to_numpy(dtype=float)
        if len(points) > 1:
            ax.plot(*points.T, color=style.PALE, lw=0.8, zorder=0, gid="same policy")
        name = wording.group(canvas.view, dict(zip(dims, key, strict=True)))
        named.append((text.upper_first(name), points[0]))
    ax.margins(0.1)
    inches = (canvas.room / 16, canvas.height - 0.5)
    name_points(ax, inches, named, table[pair].to_numpy(dtype=float))


def draw(view: View, request: Request, table: pd.DataFrame) -> Drawing:
    """From a frontier's table with its dominated points."""
    if table.empty:
        raise NothingToDraw("There is nothing to draw: no point has a value of every objective.")
    goals, sets, labelled = objectives(table), groups(table), policies(view, table)
    if len(sets) > MOST_GROUPS:
        raise NothingToDraw(f"{len(sets)} frontiers are too many for a figure. Select some groups.")
    pairs = list(itertools.combinations(goals, 2))[: request.most(6)]
    beaten = np.flatnonzero(~table["efficient"].to_numpy())
    others, base = table.index[parts.thinned(beaten)], baseline(view, table)
    many, refined = len(others) > 500, int(table.attrs.get("refined", 0))
    named = bool(labelled) and all(
        len(rows) <= MOST_NAMES and not rows.duplicated(labelled).any() for _, rows in sets
    )
    height = 2.3 if len(pairs) > 1 else 3.2 if named else 3.1
    canvas = Canvas(view, request, len(pairs), height=height, wide=named)
    # With a third objective the set is a surface, and a line through it would mislead.
    joined = len(goals) == 2 and not labelled
    for ax, (x, y) in zip(canvas.axes, pairs, strict=True):
        for position, (group, rows) in enumerate(sets):
            colour, marker = style.series(position, len(sets))["color"], style.marker(position)
            rest = rows[rows.index.isin(others)]
            if named:
                ax.scatter(rest[x], rest[y], 16, "white", marker=marker, edgecolor=colour, lw=0.8)
            else:
                faint: dict[str, Any] = {
                    "alpha": 0.2 if many else 0.45,
                    "lw": 0,
                    "rasterized": many,
                }
                tint = colour if len(sets) > 1 else style.GREY
                ax.scatter(rest[x], rest[y], 5 if many else 10, color=tint, **faint)
            look = {"color": colour, "lw": 1.1, "ms": 4.5 if named else 2.8, "marker": marker}
            line = _efficient(ax, rows, (x, y), look | {"ls": "-" if joined else ""})
            canvas.key(line, text.upper_first(wording.group(view, group) or "Efficient points"))
        for group, rows in groups(base) if len(base) else ():
            at = next((i for i, (one, _) in enumerate(sets) if one == group), 0)
            fill = {"mfc": style.series(at, len(sets))["color"]} if len(sets) > 1 else {}
            canvas.key(ax.plot(rows[x], rows[y], **style.BASELINE_POINT | fill)[0], "Baseline")
        for axis, name in ((ax.xaxis, x), (ax.yaxis, y)):
            canvas.caption(axis, wording.objective(view, name).heading)
            canvas.shows(axis, name)
            canvas.sparse(axis)
            if table[name].min() < 0 < table[name].max():
                parts.zero_line(axis)
        if named:
            _name(canvas, ax, table, [x, y], labelled)
    if len(beaten):
        faded: dict[str, Any] = {"ms": 4, "mfc": "white"} if named else {"ms": 3, "alpha": 0.45}
        canvas.key(Line2D([], [], ls="", marker="o", color=style.GREY, **faded), "Dominated points")
    notes = f"A point is efficient if no other{' of its group' * (len(sets) > 1)} is at least as "
    notes += f"good in every objective and better in one. The aim is to {wording.aim(view, table)}."
    if refined:
        notes += " The frontier is traced by optimisation, and each point on it is a solve."
    if len(others) < len(beaten):
        notes += f" A random {len(others):,} of the {len(beaten):,} dominated points are drawn."
    caption = f"Frontier of {text.listing(wording.objective(view, name).named for name in goals)}"
    return canvas.done(caption, notes)
