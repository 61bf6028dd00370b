"""Outputs against parameters, and their distribution."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from sweep.analysis.common.parameter_space import Space
from sweep.analysis.common.sample_units import read_units
from sweep.analysis.sensitivity.estimators.oat import own_rows
from sweep.errors import InputError
from sweep.reporting import labels, text
from sweep.reporting.figures import canvas as parts
from sweep.reporting.figures import style
from sweep.reporting.figures.canvas import Canvas, Drawing, Request

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from sweep.reporting.view import Cell, View

_BINS = 12


def choose_series(view: View, dims: Sequence[str], by: str | None) -> tuple[list[Cell], str]:
    """The cells that each get a line, and a note if some are left out."""
    if by:
        chosen = [view.check(by, dims, "a dimension that is left for the lines")]
    else:
        most = len(style.COLOURS)
        ordered = sorted(dims, key=lambda dim: (view.size([dim]) > most, view.continuous(dim)))
        chosen = list(dims) if view.size(dims) <= 6 else ordered[:1]
    cells = view.cells(chosen)
    if len(cells) <= len(style.COLOURS) or (len(cells) <= 16 and not view.continuous(chosen[0])):
        return cells, ""
    kept = np.unique(np.linspace(0, len(cells) - 1, 5).round().astype(int))
    label = view.labels[chosen[0]].inline
    return [cells[i] for i in kept], f"{len(kept)} of the {len(cells)} values of {label} are shown."


def series_legend(canvas: Canvas, handles: Sequence[Any], cells: Sequence[Cell]) -> None:
    if cells[0]:
        names = [text.upper_first(canvas.view.name(cell)) for cell in cells]
        canvas.legend(list(zip(handles, names, strict=True)), legend_title(canvas.view, cells[0]))


def legend_title(view: View, dims: Iterable[str]) -> str:
    """What the entries are values of, unless they say so themselves."""
    bare = (dim for dim in dims if any(map(labels.speaks, view.values(dim).ravel().tolist())))
    return text.upper_first(text.listing(view.labels[dim].phrase for dim in bare))


def response(view: View, request: Request) -> Drawing:
    outputs = parts.numbers(view, request)
    if not view.sampled and not view.varied:
        raise InputError("A response needs a parameter that varies, and this cube has one point.")
    if request.x:
        view.check(request.x, [*view.sampled, *view.grid], "a parameter that this cube varies")
    if view.sample and request.x not in view.grid:
        return _over_sample(view, request, outputs)
    x = request.x or next(
        (dim for dim in view.curves() if dim != request.by),
        max(view.varied, key=lambda dim: (dim != request.by, view.cube.sizes[dim])),
    )
    return _over_grid(view, request, outputs, x)


def _over_grid(view: View, request: Request, outputs: Sequence[str], x: str) -> Drawing:
    cells, notes = choose_series(view, [dim for dim in view.varied if dim != x], request.by)
    held = view.hold(view.grid, [x, *cells[0]])
    size, curve = view.cube.sizes[x], view.continuous(x)
    wrapped = not curve and any(text.width(view.tick(x, at)) > 34 for at in range(size))
    pitch = max(0.16 + 0.05 * len(cells), 0.36 * wrapped)
    canvas = Canvas(view, len(outputs), height=None if curve else 0.95 + pitch * min(size, 25))
    seen = []
    for ax, output in zip(canvas.axes, outputs, strict=True):
        array = view.cube[output].isel(held)
        if view.sample:
            array = array.mean("sample") if view.drawn else array.isel(sample=0)
        at = canvas.scale(ax.xaxis, x) if curve else np.arange(size)
        rising, handles = np.argsort(at), []
        for position, cell in enumerate(cells):
            values, look = array.isel(cell).values[rising], style.series(position, len(cells))
            seen.append(values)
            if curve:
                dots = size <= 12 or np.isnan(values).any()
                handles += ax.plot(
                    at[rising], values, marker=style.marker(position) if dots else "", ms=3, **look
                )
            else:
                shift = 0.5 * (position - (len(cells) - 1) / 2) / len(cells)
                handles += ax.plot(values, at + shift, style.marker(position), color=look["color"])
        if curve:
            canvas.output(ax, output)
            parts.level_out(ax)
            parts.zero_line(ax)
        else:
            canvas.title(ax, view.labels[output].title)
            canvas.caption(ax.xaxis, view.labels[output].axis_units)
            ax.grid(axis="y", color=style.PALE, lw=0.5)
            ax.margins(x=0.1)
    parts.need_values(seen, outputs[0])
    if not curve:
        canvas.rows([text.upper_first(view.tick(x, position)) for position in range(size)])
    series_legend(canvas, handles, cells)
    if view.sample:
        notes += " Values are means over the solved points of the sample." if view.drawn else ""
        notes += " The sampled parameters are at the baseline." if not view.drawn else ""
    if np.isnan(seen).any():
        notes += " Points without a value are left out."
    label = view.labels[x]
    against = f"against {label.introduced}" if curve else f"by {label.phrase}"
    caption = f"{text.upper_first(parts.subject(view, outputs, 'outputs'))} {against}"
    return Drawing(canvas.figure, caption, notes.strip(), view.where(held))


def _cloud(ax: Axes, x: np.ndarray, y: np.ndarray, *, joined: bool) -> list[Any]:
    solved = np.isfinite(y)
    x, y = x[solved], y[solved]
    some = parts.thinned(np.arange(len(x)), 1500)
    dots = ax.scatter(x[some], y[some], 4, style.SKY, alpha=0.5, lw=0, rasterized=True)
    levels, bins = np.unique(x, return_inverse=True)
    if len(levels) > _BINS and joined:
        slices = int(np.clip(len(x) // 10, 2, _BINS))
        bins = np.searchsorted(np.quantile(x, np.linspace(0, 1, slices + 1)[1:-1]), x)
    groups = [bins == group for group in np.unique(bins)]
    means = np.array([(x[group].mean(), y[group].mean()) for group in groups]).reshape(-1, 2)
    return [dots, *ax.plot(*means.T, "o-" if joined else "o", color="black", ms=2.5, lw=1)]


def _over_sample(view: View, request: Request, outputs: Sequence[str]) -> Drawing:
    if request.by:
        raise InputError("`by` splits a response over the grid. Name a grid dimension as `x` too.")
    held = view.hold(view.grid)
    outputs = outputs if request.outputs or request.x else outputs[:3]
    across = 1 if request.x else min(len(view.sampled), 6 if len(outputs) == 1 else 3)
    panels = [
        (output, name)
        for output in outputs
        for name in ([request.x] if request.x else view.ranked(output)[:across])
    ]
    canvas = Canvas(view, len(panels), columns=across if len(outputs) > 1 and across > 1 else None)
    for position, (ax, (output, name)) in enumerate(zip(canvas.axes, panels, strict=True)):
        x, y = canvas.scale(ax.xaxis, name), view.cube[output].isel(held).values
        parts.need_values(y, output)
        if view.drawn:
            handles = _cloud(ax, x, y, joined=view.continuous(name))
        else:
            rows = own_rows(read_units(Space(view.cube, view.info)))[name]
            handles = ax.plot(
                x[rows], y[rows], "o" + ("-" if view.continuous(name) else ""), color=style.BLUE
            )
            handles += ax.plot(x[0], y[0], "D", color=style.RED)
        if position % across:
            ax.sharey(canvas.axes[position - position % across])
        if across == 1 or position % canvas.columns == 0:
            canvas.caption(ax.yaxis, view.labels[output].heading)
        else:
            ax.tick_params(labelleft=False)
    for ax in canvas.axes[::across]:
        ax.autoscale(axis="y")
        parts.level_out(ax)
    if view.drawn:
        names = ["Solved points", "Mean, given the parameter"]
        notes = (
            "All sampled parameters vary at once. At most 1,500 points are drawn; means use all."
        )
    else:
        names = ["One parameter moved", "Baseline"]
        notes = "The other parameters stay at the baseline."
    canvas.legend(list(zip(handles, names, strict=True)))
    against = "the most influential parameters" if across < len(view.sampled) else "each parameter"
    against = view.labels[request.x].introduced if request.x else against
    caption = f"{text.upper_first(parts.subject(view, outputs, 'outputs'))} against {against}"
    return Drawing(canvas.figure, caption, notes, view.where(held))


def distribution(view: View, request: Request) -> Drawing:
    outputs = parts.numbers(view, request)
    if not view.sample and not view.varied:
        raise InputError("A distribution needs a sample or a grid, and this cube has one point.")
    cells, notes = choose_series(view, view.varied if view.sample or request.by else [], request.by)
    held = view.hold(view.grid, cells[0]) if view.sample else {}
    canvas = Canvas(view, len(outputs), height=2.4 if len(outputs) == 1 else 1.8)
    for ax, output in zip(canvas.axes, outputs, strict=True):
        array = view.cube[output].isel(held)
        groups = [values[np.isfinite(values)] for values in (array.isel(c).values for c in cells)]
        pooled = np.concatenate(groups)
        parts.need_values(pooled, output)
        low, high = pooled.min(), pooled.max()
        if high - low <= 1e-9 * abs(high):
            low, high = low - (0.05 * abs(low) or 1), high + (0.05 * abs(high) or 1)
        edges = np.linspace(low, high, int(np.clip(np.sqrt(len(pooled) / len(cells)), 5, 40)) + 1)
        handles = []
        for position, values in enumerate(groups):
            shares = 100 * np.histogram(values, edges)[0] / max(len(values), 1)
            look = style.series(position, len(cells))
            handles.append(ax.stairs(shares, edges, fill=len(cells) == 1, lw=1.1, **look))
        canvas.title(ax, view.labels[output].title)
        canvas.caption(ax.xaxis, view.labels[output].axis_units)
        canvas.sparse(ax.xaxis)
    for ax in canvas.axes[:: canvas.columns]:
        canvas.caption(ax.yaxis, "Percent of points")
    series_legend(canvas, handles, cells)
    caption = f"Distribution of {parts.subject(view, outputs)} over the solved points"
    return Drawing(canvas.figure, caption, notes, view.where(held))
