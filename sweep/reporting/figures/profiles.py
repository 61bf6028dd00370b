"""Paths and profiles: as lines, and as a fan over many points."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from sweep import analysis
from sweep.errors import InputError
from sweep.reporting import text
from sweep.reporting.figures import canvas as parts
from sweep.reporting.figures import matrix, panels, series, style, time_axis
from sweep.reporting.figures.canvas import Canvas, Drawing, Request

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from sweep.reporting.view import Cell, View

_MOST_MARKERS = 4
"""With more cases than this over labelled groups, dots pile up and a shaded table is clearer."""
_MOST_IN_MEMORY = 30_000_000


def _canvas(view: View, request: Request, count: int) -> Canvas:
    """Paths need width."""
    if 4 <= count <= 8:
        return Canvas(view, request, count, columns=2, height=1.75)
    return Canvas(view, request, count)


def _finish(canvas: Canvas, ax: Axes, output: str, dim: str, detail: str) -> None:
    canvas.output(ax, output, detail)
    if canvas.view.continuous(dim):
        ax.margins(x=0.01)
    parts.level_out(ax.yaxis, canvas.view.tolerance)
    parts.zero_line(ax.yaxis)


def _over(view: View, outputs: list[str], request: Request) -> str:
    dims = (panels.along(view, output, request) for output in outputs)
    return text.listing(dict.fromkeys(view.labels[dim].phrase for dim in dims))


def line(view: View, output: str, cell: Cell) -> np.ndarray:
    """A path in one cell of the grid. Over a sample, its median."""
    if view.drawn:
        return np.asarray(analysis.quantiles(view.cube.isel(cell), output, [0.5])[0].values)
    return np.asarray(view.cube[output].isel(cell | {"sample": 0}, missing_dims="ignore").values)


def sample_note(view: View) -> str:
    if view.drawn:
        return " Values are medians over the solved points of the sample."
    return " The sampled parameters are at the baseline." if view.sample else ""


def paths(view: View, request: Request) -> Drawing:
    outputs = panels.paths(view, request)
    along = {output: panels.along(view, output, request) for output in outputs}
    inner = {o: [dim for dim in view.own_dims(o) if dim != along[o]] for o in outputs}
    common = [dim for dim in inner[outputs[0]] if all(dim in dims for dims in inner.values())]
    chosen = series.choose(view, [*view.varied, *common], request.by, outputs)
    held = view.hold(view.grid, chosen.dims)
    rests = {output: view.hold(inner[output], chosen.dims) for output in outputs}
    rows = {
        o: np.array([line(view, o, held | rests[o] | c) for c in chosen.cells]) for o in outputs
    }
    parts.need_values([np.isfinite(r).any() or np.nan for r in rows.values()], outputs[0])
    shown = text.upper_first(panels.subject(view, outputs, "outputs"))
    caption, notes = f"{shown}, by {_over(view, outputs, request)}", chosen.note + sample_note(view)
    grouped = all(not view.continuous(d) and view.size([d]) <= 8 for d in along.values())
    if grouped and len(chosen.cells) > _MOST_MARKERS:
        canvas = _shaded(view, request, rows, chosen.names(view, held))
        return canvas.done(caption, f"{notes} Blue is positive and red negative.", view.where(held))
    canvas = _canvas(view, request, len(outputs))
    for ax, output in zip(canvas.axes, outputs, strict=True):
        x, handles = canvas.scale(ax.xaxis, along[output]), []
        for position, (values, look) in enumerate(zip(rows[output], chosen.looks, strict=True)):
            look = look | {"marker": style.marker(position) if len(x) <= 12 else ""}
            look |= {} if view.continuous(along[output]) else {"ls": ""}
            handles += ax.plot(x, values, **look)
        _finish(canvas, ax, output, along[output], view.name(rests[output]))
    legend = chosen.legend(canvas, handles, held)
    if not all(np.isfinite(lines).any(axis=1).all() for lines in rows.values()):
        notes += " Points without a solution have no line."
    notes += time_axis.frame(canvas, request, [(along[o], rows[o]) for o in outputs], "every line")
    return canvas.done(caption, notes, view.where(held), legend)


def _shaded(
    view: View, request: Request, rows: dict[str, np.ndarray], names: Sequence[str]
) -> Canvas:
    height, columns = 0.85 + 0.17 * len(names), min(len(rows), 2)
    canvas = Canvas(view, request, len(rows), height=height, columns=columns)
    canvas.room -= min(max(map(text.width, names)), 34) // columns - 12
    canvas.rows(names, width=44)
    for ax, (output, values) in zip(canvas.axes, rows.items(), strict=True):
        dim = panels.along(view, output, request)
        largest = np.nan_to_num(np.abs(values)).max() or 1
        decimals = int(np.clip(1 - np.floor(np.log10(largest)), 0, 4)) + (1 <= largest < 10)
        printed = [[text.fixed(value, decimals) for value in row] for row in values]
        ticks = [text.upper_first(view.tick(dim, at)) for at in range(values.shape[1])]
        matrix.paint(canvas, ax, values, printed, ticks)
        canvas.title(ax, view.labels[output].heading)
        canvas.name(ax.xaxis, dim)
    return canvas


def _steady_state(canvas: Canvas, output: str, cell: Cell) -> str | None:
    """Of a Dynare file's path, if it differs so much between points as to hide the transition."""
    view, name = canvas.view, f"{output}_ss"
    if not (view.conventions and view.drawn and name in view.info.outputs):
        return None
    if output in canvas.windows or view.cube[output].size > _MOST_IN_MEMORY:
        return None
    if not view.has_values(name) or not view.varies(name):
        return None
    low, high = np.nanquantile(view.cube[name].isel(cell).values, [0.05, 0.95])
    return name if high - low > np.ptp(line(view, output, cell)) else None


def bands(
    canvas: Canvas,
    ax: Axes,
    x: np.ndarray,
    output: str,
    cell: Cell,
    over: Any,
    less: str | None = None,
) -> Any:
    """Draw the quantiles of a path, less another output, and its baseline. Returns them as rows."""
    view = canvas.view
    cube = view.cube.isel(cell) if cell else view.cube
    if less:
        cube = cube.assign({output: cube[output].copy(data=(cube[output] - cube[less]).values)})
    rows = analysis.quantiles(cube, output, over=over).values
    outer = ax.fill_between(x, rows[0], rows[4], color=style.OUTER_BAND, lw=0)
    inner = ax.fill_between(x, rows[1], rows[3], color=style.INNER_BAND, lw=0)
    (median,) = ax.plot(x, rows[2], color=style.NAVY, lw=1.1)
    if view.sample:
        base = view.at_baseline(output, cell)
        if less and base is not None:
            base = base - view.at_baseline(less, cell)
    else:
        home = view.hold(over)
        base = line(view, output, cell | home) if view.is_baseline(home) else None
    if base is not None:
        canvas.key(ax.plot(x, base, **style.BASELINE_LINE)[0], "Baseline")
    for handle, name in ((median, "Median"), (inner, "Central 50%"), (outer, "Central 90%")):
        canvas.key(handle, name)
    return rows if base is None else np.vstack([rows, base])


def fan(view: View, request: Request) -> Drawing:
    outputs = panels.paths(view, request)
    pooled = ["sample"] if view.sample else [dim for dim in view.varied if dim != request.by]
    if not pooled:
        raise InputError("A fan chart needs many points. Draw the 'paths' of this cube.")
    held = view.hold(view.grid, [request.by, *pooled])
    shown = panels.split(view, request, outputs)
    canvas = _canvas(view, request, len(shown))
    lines: list[tuple[str, Any]] = []
    deviations = ""
    for position, (ax, (output, cell)) in enumerate(zip(canvas.axes, shown, strict=True)):
        dim = panels.along(view, output, request)
        rest = view.hold(view.own_dims(output), [dim])
        x, steady = canvas.scale(ax.xaxis, dim), _steady_state(canvas, output, held | cell)
        rows = bands(canvas, ax, x, output, held | cell | rest, pooled, steady)
        if not request.by:
            parts.need_values(rows, output)
        if position and shown[position - 1][0] == output:
            ax.sharey(canvas.axes[position - 1])
            ax.autoscale(axis="y")
        lines.append((dim, rows))
        _finish(canvas, ax, output, dim, view.name(cell | rest))
        if steady:
            canvas.caption(ax.yaxis, "Deviation")
            deviations = " A deviation is from the point's own final steady state."
    notes = (
        f"Quantiles over the solved points of the {'sample' if view.sample else 'grid'}, taken "
        "separately at each position along the axis: no one point need follow a band's edge."
    )
    notes += deviations + time_axis.frame(canvas, request, lines, "every line")
    caption = f"Range of {panels.subject(view, outputs)}, by {_over(view, outputs, request)}"
    return canvas.done(caption, notes, view.where(held))
