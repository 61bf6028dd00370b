"""Paths and profiles: as lines, and as a fan over many points."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from sweep import analysis
from sweep.errors import InputError
from sweep.reporting import text
from sweep.reporting.figures import canvas as parts
from sweep.reporting.figures import style
from sweep.reporting.figures.canvas import Canvas, Drawing, Request
from sweep.reporting.figures.responses import choose_series, series_legend

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from sweep.reporting.view import View


def _canvas(view: View, panels: int) -> Canvas:
    """Paths need width."""
    if 4 <= panels <= 8:
        return Canvas(view, panels, columns=2, height=1.85)
    return Canvas(view, panels)


def _finish(canvas: Canvas, ax: Axes, output: str, dim: str, detail: str) -> None:
    canvas.output(ax, output, detail)
    if canvas.view.continuous(dim):
        ax.margins(x=0.01)
    parts.level_out(ax)
    parts.zero_line(ax)


def _zoom(canvas: Canvas, request: Request, lines: list[tuple[str, Any]]) -> str:
    """Leave flat tails out of sight, though in the figure. Returns the note that says so."""
    sizes = parts.active_part(canvas.view, request, lines)
    for ax, (dim, _) in zip(canvas.axes, lines, strict=True):
        if dim in sizes:
            first, last = canvas.view.values(dim)[[0, sizes[dim] - 1]]
            ax.set_xlim(
                None if canvas.view.logarithmic(dim) else first - (last - first) / 100, last
            )
    return parts.cut_note(canvas.view, sizes, "every line")


def _over(view: View, outputs: list[str], request: Request) -> str:
    dims = (parts.along(view, output, request) for output in outputs)
    return text.listing(dict.fromkeys(view.labels[dim].phrase for dim in dims))


def paths(view: View, request: Request) -> Drawing:
    outputs = parts.paths(view, request)
    inner = {
        output: [dim for dim in view.own_dims(output) if dim != parts.along(view, output, request)]
        for output in outputs
    }
    common = [dim for dim in inner[outputs[0]] if all(dim in dims for dims in inner.values())]
    cells, notes = choose_series(view, [*view.varied, *common], request.by)
    held = view.hold(view.grid, cells[0])
    canvas, seen = _canvas(view, len(outputs)), []
    lines: list[tuple[str, Any]] = []
    for ax, output in zip(canvas.axes, outputs, strict=True):
        dim = parts.along(view, output, request)
        x, rest = canvas.scale(ax.xaxis, dim), view.hold(inner[output], cells[0])
        handles = []
        for position, cell in enumerate(cells):
            part = view.cube.isel(held | rest | cell)
            if view.drawn:
                line = analysis.quantiles(part, output, [0.5])[0]
            else:
                line = part[output].isel(sample=0, missing_dims="ignore")
            look = style.series(position, len(cells))
            look["marker"] = style.marker(position) if len(x) <= 12 else ""
            look["ls"] = look["ls"] if view.continuous(dim) else ""
            handles += ax.plot(x, line.values, **look)
            seen.append(np.isfinite(line.values).any())
        lines.append((dim, [handle.get_ydata() for handle in handles]))
        _finish(canvas, ax, output, dim, view.name(rest))
    if not any(seen):
        parts.need_values(np.nan, outputs[0])
    series_legend(canvas, handles, cells)
    if view.sample:
        notes += " Lines are medians over the solved points of the sample." if view.drawn else ""
        notes += " The sampled parameters are at the baseline." if not view.drawn else ""
    if not all(seen):
        notes += " Points without a solution have no line."
    notes += _zoom(canvas, request, lines)
    shown = text.upper_first(parts.subject(view, outputs, "outputs"))
    caption = f"{shown} by {_over(view, outputs, request)}"
    return Drawing(canvas.figure, caption, notes.strip(), view.where(held))


def fan(view: View, request: Request) -> Drawing:
    outputs = parts.paths(view, request)
    pooled = ["sample"] if view.sample else [dim for dim in view.varied if dim != request.by]
    if not pooled:
        raise InputError("A fan chart needs many points. Draw the 'paths' of this cube.")
    held = view.hold(view.grid, [request.by, *pooled])
    panels = parts.split(view, request, outputs)
    canvas = _canvas(view, len(panels))
    lines: list[tuple[str, Any]] = []
    for position, (ax, (output, cell)) in enumerate(zip(canvas.axes, panels, strict=True)):
        dim = parts.along(view, output, request)
        rest = view.hold(view.own_dims(output), [dim])
        levels = analysis.quantiles(view.cube.isel(held | cell | rest), output, over=pooled)
        bands = levels.transpose("quantile", dim).values
        if not request.by:
            parts.need_values(bands, output)
        x = canvas.scale(ax.xaxis, dim)
        outer = ax.fill_between(x, bands[0], bands[4], color="#CFE4F2", lw=0)
        inner = ax.fill_between(x, bands[1], bands[3], color="#7FB8DC", lw=0)
        (median,) = ax.plot(x, bands[2], color="#003F63")
        if position and panels[position - 1][0] == output:
            ax.sharey(canvas.axes[position - 1])
            ax.autoscale(axis="y")
        lines.append((dim, bands))
        _finish(canvas, ax, output, dim, view.name(cell | rest))
    canvas.legend([(median, "Median"), (inner, "Central 50%"), (outer, "Central 90%")])
    shown = parts.subject(view, outputs, "the outputs")
    notes = (
        f"Quantiles over the solved points of the {'sample' if view.sample else 'grid'}, taken "
        "separately at each position along the axis: no one point need follow a band's edge."
    )
    notes += _zoom(canvas, request, lines)
    caption = f"Range of {shown}, by {_over(view, outputs, request)}"
    return Drawing(canvas.figure, caption, notes, view.where(held))
