"""The outputs themselves: every value of a small grid, or the spread of a large design."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from sweep.reporting import text
from sweep.reporting.document import Block, Panel, Picture, Row, Table
from sweep.reporting.figures import maps, profiles, responses
from sweep.reporting.sections.chapter import Chapter, cite, say

if TYPE_CHECKING:
    from sweep.reporting.view import View

_MOST_ROWS = 40
_MOST_COLUMNS = 6
_MOST_PANELS = 6
_GAPS = "A dash marks a point without a value."


def _listed(chapter: Chapter, most: int) -> list[str]:
    """The outputs for a table with one a row: those in the figures, and more if there is room."""
    view = chapter.view
    others = [name for name in view.free_outputs if not view.own_dims(name) and not chapter.chosen]
    names = list(dict.fromkeys([*chapter.numbers, *others]))
    return [n for n in (names if len(names) <= most else chapter.numbers) if view.has_values(n)]


def _outputs_down(chapter: Chapter, outputs: Sequence[str]) -> Table:
    view = chapter.view
    rows = [
        [view.labels[name].heading, *text.aligned(view.values(name).ravel().tolist())]
        for name in outputs
    ]
    outer, inner = (view.varied[:1], view.varied[1:]) if len(view.varied) > 1 else ([], view.varied)
    cells = view.cells(view.varied)
    header = [text.upper_first(view.name({d: cell[d] for d in inner})) or "Value" for cell in cells]
    groups = [(text.upper_first(view.name(cell)), view.size(inner)) for cell in view.cells(outer)]
    return Table(
        key=chapter.key("values"),
        caption="Outputs",
        header=["", *header],
        groups=[("", 1), *groups] if outer else (),
        align="l" + "r" * len(cells),
        rows=rows,
        notes=_GAPS if any(text.MISSING in row for row in rows) else "",
    )


def _points_down(chapter: Chapter, outputs: Sequence[str], number: int) -> Table:
    view = chapter.view
    columns = [text.aligned(view.values(name).ravel().tolist()) for name in outputs]
    outer, last = view.varied[:-1], view.varied[-1]
    rows: list[Row] = []
    for cell, values in zip(view.cells(view.varied), zip(*columns, strict=True), strict=True):
        if outer and cell[last] == 0:
            rows.append(Panel(text.upper_first(view.where({dim: cell[dim] for dim in outer}))))
        rows.append([text.upper_first(view.tick(last, cell[last])), *values])
    by = text.listing(view.labels[dim].phrase for dim in view.varied)
    return Table(
        key=chapter.key(f"values-{number}"),
        caption=f"{'Outputs' if number == 1 else 'Further outputs'} by {by}",
        header=[view.labels[last].within(24), *(view.labels[name].heading for name in outputs)],
        align="l" + "r" * len(outputs),
        rows=rows,
        notes=_GAPS if any(text.MISSING in column for column in columns) else "",
    )


def _spread(chapter: Chapter) -> Table:
    view = chapter.view
    labelled = [dim for dim in view.varied if view.sample or not view.continuous(dim)]
    dims = labelled if view.size(labelled) <= _MOST_PANELS else []
    dims = dims if view.sample or dims != view.varied else []
    cells = view.cells(dims)
    levels = {"Minimum": 0, "5%": 0.05, "Median": 0.5, "95%": 0.95, "Maximum": 1}
    if not view.drawn:
        del levels["5%"], levels["95%"]
    rows: list[Row] = []
    for name in _listed(chapter, 12 // len(cells)):
        numbers = []
        for cell in cells:
            values = view.cube[name].isel(cell).values
            values = (
                values[np.isfinite(values)] if np.isfinite(values).any() else np.array([math.nan])
            )
            numbers += [np.mean(values), np.std(values)] if view.drawn else []
            numbers += list(np.quantile(values, list(levels.values())))
        shown = np.reshape(text.aligned(numbers), (len(cells), -1)).tolist()
        heading = view.labels[name].heading
        rows += [Panel(heading)] if dims else []
        for cell, row in zip(cells, shown, strict=True):
            rows.append([text.upper_first(view.name(cell)) or heading, *row])
    header = ["", *(["Mean", "Std. dev."] if view.drawn else []), *levels]
    pooled = text.listing(view.labels[dim].inline for dim in view.varied if dim not in dims)
    return Table(
        key=chapter.key("spread"),
        caption=f"{'Distribution' if view.drawn else 'Range'} of the outputs",
        header=header,
        align="l" + "r" * (len(header) - 1),
        rows=rows,
        notes=f"Over the solved points{f', pooling all values of {pooled}' * bool(pooled)}.",
    )


def _tables(chapter: Chapter) -> tuple[str, list[Table]]:
    view = chapter.view
    outputs = _listed(chapter, _MOST_ROWS if view.study["outputs"] or not view.varied else 12)
    if not outputs:
        return "", []
    if view.sample or view.status.size > _MOST_ROWS:
        tables = [_spread(chapter)]
        return cite(tables, "summarise", "the outputs over the design"), tables
    if view.status.size <= _MOST_COLUMNS and (len(outputs) > 2 or not view.varied):
        tables = [_outputs_down(chapter, outputs)]
    else:
        runs = np.array_split(np.array(outputs), math.ceil(len(outputs) / _MOST_COLUMNS))
        tables = [_points_down(chapter, run.tolist(), i + 1) for i, run in enumerate(runs)]
    return cite(tables, "give", "the outputs" + (" at every point" if view.varied else "")), tables


def _extremes(view: View, output: str) -> str:
    values, label = view.values(output), view.labels[output]
    if not np.isfinite(values).any():
        return ""
    low, high = np.nanmin(values), np.nanmax(values)
    if low == high:
        return f"{label.heading}: {text.number(low)} at every solved point."
    if view.sample:
        return ""
    places = [
        view.where(dict(zip(view.grid, map(int, np.unravel_index(at, values.shape)), strict=True)))
        for at in (np.nanargmin(values), np.nanargmax(values))
    ]
    return (
        f"{label.heading} ranges from {text.number(low)} ({places[0]}) "
        f"to {text.number(high)} ({places[1]})."
    )


def _figures(chapter: Chapter) -> list[tuple[list[Picture], str]]:
    view, figures = chapter.view, []
    numbers, paths = chapter.numbers[:_MOST_PANELS], chapter.paths[:_MOST_PANELS]
    curves, spread_out = view.curves(), view.drawn and view.cube.sizes["sample"] >= 10
    if numbers and curves:
        drawn = chapter.draw("response", responses.response, outputs=numbers, x=curves[0])
        figures.append((drawn, f"the outputs against {view.labels[curves[0]].inline}"))
    elif numbers and not view.sample and view.status.size > _MOST_COLUMNS:
        drawn = chapter.draw("response", responses.response, outputs=numbers)
        figures.append((drawn, "the outputs side by side"))
    if numbers and len(curves) > 1:
        drawn = chapter.draw("heatmap", maps.heatmap, outputs=numbers[:4])
        names = text.listing(view.labels[dim].inline for dim in curves[:2])
        figures.append((drawn, f"the outputs over {names} together"))
    moving = [name for name in numbers if view.cube[name].max() > view.cube[name].min()]
    if moving and view.drawn and view.solved >= 50:
        drawn = chapter.draw("distribution", responses.distribution, outputs=moving)
        figures.append((drawn, "the distributions"))
    if paths:
        own = dict.fromkeys(view.labels[d].phrase for name in paths for d in view.own_dims(name))
        name, kind = ("fan", profiles.fan) if spread_out else ("paths", profiles.paths)
        drawn = chapter.draw(name, kind, outputs=paths)
        figures.append((drawn, f"the results by {text.listing(own)}"))
    return figures


def blocks(chapter: Chapter) -> list[Block]:
    view = chapter.view
    summary, tables = _tables(chapter)
    figures = _figures(chapter)
    extremes = [
        _extremes(view, name) for name in chapter.numbers[:2] if view.solved > _MOST_COLUMNS
    ]
    return [
        *say(summary, *(cite(drawn, "show", what) for drawn, what in figures), *extremes),
        *tables,
        *(picture for drawn, _ in figures for picture in drawn),
    ]
