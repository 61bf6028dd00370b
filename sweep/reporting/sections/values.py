"""Tables of the outputs: every value of a small grid, or the spread of a large design."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from sweep.reporting import labels, text
from sweep.reporting.document import Panel, Row, Table
from sweep.reporting.sections.chapter import Chapter, cite
from sweep.reporting.view import Cell, View

_MOST_ROWS = 40
_MOST_THINNED = 24
_MOST_COLUMNS = 6
_MOST_PANELS = 6
_GAPS = "A dash marks a point without a value."


def _listed(chapter: Chapter, most: int) -> list[str]:
    """The outputs for a table with one a row: those in the figures, and more if there is room."""
    view = chapter.view
    only = chapter.chosen or (view.conventions and view.drawn)
    others = [name for name in view.free_outputs if not view.own_dims(name) and not only]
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
    header = [
        labels.marked(
            text.upper_first(view.name({d: cell[d] for d in inner})), view.is_baseline(cell)
        )
        or "Value"
        for cell in cells
    ]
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


def _points_down(chapter: Chapter, view: View, outputs: Sequence[str], number: int) -> Table:
    columns = [text.aligned(view.values(name).ravel().tolist()) for name in outputs]
    outer, last = view.varied[:-1], view.varied[-1]
    notes = [_GAPS] * any(text.MISSING in column for column in columns)
    if view is not chapter.view:
        notes.append(f"{view.status.size} of the {chapter.view.status.size:,} points are shown.")
    rows: list[Row] = []
    for cell, values in zip(view.cells(view.varied), zip(*columns, strict=True), strict=True):
        if outer and cell[last] == 0:
            rows.append(Panel(text.upper_first(view.where({dim: cell[dim] for dim in outer}))))
        name = text.upper_first(view.tick(last, cell[last]))
        rows.append([labels.marked(name, view.is_baseline(cell)), *values])
    by = text.listing(view.labels[dim].phrase for dim in view.varied)
    return Table(
        key=chapter.key(f"values-{number}"),
        caption=f"{'Outputs' if number == 1 else 'Further outputs'} by {by}",
        header=[view.labels[last].within(24), *(view.labels[name].heading for name in outputs)],
        align="l" + "r" * len(outputs),
        rows=rows,
        notes=" ".join(notes),
    )


def _at_baseline(view: View, output: str, cell: Cell) -> float:
    value = view.at_baseline(output, cell) if view.sample else view.cube[output].isel(cell).values
    return math.nan if value is None else float(value)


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
    home = view.hold(view.grid, dims)
    pooled_in = {dim: at for dim, at in home.items() if dim in view.varied}
    on_grid = not pooled_in or view.is_baseline(pooled_in)
    based = on_grid and (view.baseline is not None or not view.sample)
    for name in _listed(chapter, 12 // len(cells)):
        numbers = []
        for cell in cells:
            if based:
                numbers.append(_at_baseline(view, name, home | cell))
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
    header = ["", *["Baseline"] * based, *(["Mean", "Std. dev."] if view.drawn else []), *levels]
    pooled = text.listing(view.labels[dim].inline for dim in view.varied if dim not in dims)
    return Table(
        key=chapter.key("spread"),
        caption=f"{'Distribution' if view.drawn else 'Range'} of the outputs",
        header=header,
        align="l" + "r" * (len(header) - 1),
        rows=rows,
        notes=f"Over the solved points{f', pooling all values of {pooled}' * bool(pooled)}.",
        dense=view.drawn and max(text.width(r[0]) for r in rows if not isinstance(r, Panel)) > 24,
    )


def _thinned(view: View) -> View | None:
    """A few values of each long axis, with the baseline's, if they make a short table."""
    long = [dim for dim in view.curves() if view.cube.sizes[dim] > 7]
    others = view.size(dim for dim in view.varied if dim not in long)
    each = min(int((_MOST_THINNED / others) ** (1 / (len(long) or 1))), 7)
    if not long or each < 4:
        return None
    kept = {}
    for dim in long:
        size = view.cube.sizes[dim]
        # Equal steps keep the values round.
        step = next(
            (s for s in range(-(-(size - 1) // (each - 1)), size) if (size - 1) % s == 0), 1
        )
        even = np.arange(0, size, step)
        even = even if len(even) >= 4 else np.linspace(0, size - 1, each).round().astype(int)
        home = [view.home(dim)] if view.is_baseline({dim: view.home(dim)}) else []
        kept[dim] = sorted({*even.tolist(), *home})
    return View(view.cube.isel(kept))


def tables(chapter: Chapter) -> tuple[str, list[Table]]:
    view = chapter.view
    outputs = _listed(chapter, _MOST_ROWS if view.study["outputs"] or not view.varied else 12)
    if not outputs:
        return "", []
    if not view.sample and view.status.size > _MOST_ROWS and (part := _thinned(view)):
        found = [_points_down(chapter, part, outputs[:_MOST_COLUMNS], 1)]
        return cite(found, "give", "the outputs at some of the points"), found
    if view.sample or view.status.size > _MOST_ROWS:
        found = [_spread(chapter)]
        return cite(found, "summarise", "the outputs over the design"), found
    if view.status.size <= _MOST_COLUMNS and (len(outputs) > 2 or not view.varied):
        found = [_outputs_down(chapter, outputs)]
    else:
        runs = np.array_split(np.array(outputs), math.ceil(len(outputs) / _MOST_COLUMNS))
        found = [_points_down(chapter, view, run.tolist(), i + 1) for i, run in enumerate(runs)]
    return cite(found, "give", "the outputs" + (" at every point" if view.varied else "")), found
