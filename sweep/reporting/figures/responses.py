"""Outputs against the parameters of a grid, and their distribution."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from sweep.errors import InputError
from sweep.reporting import labels, text
from sweep.reporting.figures import canvas as parts
from sweep.reporting.figures import main_effects, panels, series, style
from sweep.reporting.figures.canvas import Canvas, Drawing, Request

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from sweep.reporting.view import Cell, View

_PROMINENT = 0.02
"""By what part of a curve's range a turning point must stand out from both ends."""
_BASELINE_RULE: dict[str, Any] = {"color": "black", "lw": 0.7, "ls": ":", "gid": "baseline"}


def response(view: View, request: Request) -> Drawing:
    outputs = panels.numbers(view, request)
    if not view.sampled and not view.varied:
        raise InputError("A response needs a parameter that varies, and this cube has one point.")
    if request.x:
        view.check(request.x, [*view.sampled, *view.grid], "a parameter that this cube varies")
    if view.sample and request.x not in view.grid:
        return main_effects.draw(view, request, outputs)
    x = request.x or next(
        (dim for dim in view.curves() if dim != request.by),
        max(view.varied, key=lambda dim: (dim != request.by, view.cube.sizes[dim])),
    )
    chosen = series.choose(view, [dim for dim in view.varied if dim != x], request.by, outputs)
    held = view.hold(view.grid, [x, *chosen.dims])
    lines = {o: np.array([_along(view, o, held | cell) for cell in chosen.cells]) for o in outputs}
    parts.need_values(list(lines.values()), outputs[0])
    draw = _curves if view.continuous(x) else _dots
    canvas, handles = draw(view, request, x, lines, chosen)
    notes = chosen.note
    if view.drawn:
        notes += " Values are means over the solved points of the sample."
    elif view.sample:
        notes += " The sampled parameters are at the baseline."
    if np.isnan(list(lines.values())).any():
        notes += " Points without a value are left out."
    label = view.labels[x]
    against = f"against {label.introduced}" if view.continuous(x) else f"by {label.phrase}"
    caption = f"{text.upper_first(panels.subject(view, outputs, 'outputs'))} {against}"
    return canvas.done(caption, notes, view.where(held), chosen.legend(canvas, handles, held))


def _along(view: View, output: str, cell: Cell) -> np.ndarray:
    array = view.cube[output].isel(cell)
    if view.sample:
        array = array.mean("sample") if view.drawn else array.isel(sample=0)
    return np.asarray(array.values)


def turning_point(values: np.ndarray) -> tuple[int, str] | None:
    """Where a curve has its highest point, or else its lowest, well inside its range."""
    known = np.flatnonzero(np.isfinite(values))
    for sign, name in ((1, "Peak"), (-1, "Trough")) if len(known) >= 5 else ():
        signed = sign * values[known]
        if signed.max() - signed[[0, -1]].max() > _PROMINENT * np.ptp(signed):
            return int(known[signed.argmax()]), name
    return None


def _curves(
    view: View, request: Request, x: str, lines: dict[str, np.ndarray], chosen: series.Series
) -> tuple[Canvas, list[Any]]:
    canvas, base = Canvas(view, request, len(lines)), view.baseline_value(x)
    for ax, (output, rows) in zip(canvas.axes, lines.items(), strict=True):
        at = canvas.scale(ax.xaxis, x)
        rising, handles, varies = np.argsort(at), [], view.varies(output)
        for position, (values, look) in enumerate(zip(rows[:, rising], chosen.looks, strict=True)):
            known = np.pad(np.isfinite(values), 1)
            alone = (known[1:-1] & ~known[:-2] & ~known[2:]).any()
            marker = style.marker(position) if len(at) <= 12 or alone else ""
            handles += ax.plot(at[rising], values, marker=marker, ms=3, **look)
            if varies and (turn := turning_point(values)):
                _mark_turn(canvas, ax, at[rising][turn[0]], values[turn[0]], turn[1])
        if isinstance(base, int | float) and at.min() <= base <= at.max():
            name = f"Baseline, {view.labels.setting(x, base, 4)}"
            canvas.key(parts.rule(ax.xaxis, base, **_BASELINE_RULE), name)
        canvas.output(ax, output)
        parts.level_out(ax.yaxis, view.tolerance, constant=not varies)
        parts.zero_line(ax.yaxis)
    return canvas, handles


def _mark_turn(canvas: Canvas, ax: Axes, x: float, y: float, name: str) -> None:
    look: dict[str, Any] = {"ms": 5, "mfc": "white", "mec": "black", "mew": 0.8, "zorder": 4}
    canvas.key(ax.plot(x, y, "^" if name == "Peak" else "v", gid=name.lower(), **look)[0], name)
    ax.margins(y=0.08)


def _dots(
    view: View, request: Request, x: str, lines: dict[str, np.ndarray], chosen: series.Series
) -> tuple[Canvas, list[Any]]:
    """A row for each label."""
    size, count = view.cube.sizes[x], len(chosen.cells)
    names = [
        labels.marked(text.upper_first(view.tick(x, at)), view.is_baseline({x: at}))
        for at in range(size)
    ]
    pitch = max(0.13 + 0.025 * count, 0.33 * (max(map(text.width, names)) > 34))
    canvas = Canvas(view, request, len(lines), height=0.9 + pitch * min(size, 25))
    canvas.room -= min(max(map(text.width, names)), 34) // canvas.columns - 4
    canvas.rows(names)
    for ax, (output, rows) in zip(canvas.axes, lines.items(), strict=True):
        handles = []
        for position, (values, look) in enumerate(zip(rows, chosen.looks, strict=True)):
            places = np.arange(size) + 0.5 * (position - (count - 1) / 2) / count
            handles += ax.plot(values, places, style.marker(position), color=look["color"], ms=3.5)
        _horizontal(canvas, ax, output)
        ax.grid(axis="y", color=style.PALE, lw=0.5)
        ax.margins(x=0.1)
        parts.level_out(ax.xaxis, view.tolerance, constant=not view.varies(output))
        parts.zero_line(ax.xaxis)
    return canvas, handles


def _horizontal(canvas: Canvas, ax: Axes, output: str) -> None:
    """Say which output a panel's horizontal axis shows."""
    canvas.title(ax, canvas.view.labels[output].title)
    canvas.caption(ax.xaxis, canvas.view.labels[output].axis_units)
    canvas.shows(ax.xaxis, output)
    canvas.sparse(ax.xaxis)


def _edges(values: np.ndarray, groups: int, *, varies: bool) -> Sequence[float]:
    low, high = values.min(), values.max()
    if not varies:
        half = 0.05 * abs(round(high, 9)) or 1
        low, high = low - half, high + half
    return list(np.linspace(low, high, int(np.clip(np.sqrt(len(values) / groups), 5, 40)) + 1))


def distribution(view: View, request: Request) -> Drawing:
    outputs = panels.numbers(view, request)
    if not view.sample and not view.varied:
        raise InputError("A distribution needs a sample or a grid, and this cube has one point.")
    dims = view.varied if view.sample or request.by else []
    chosen = series.choose(view, dims, request.by, outputs)
    held = view.hold(view.grid, chosen.dims) if view.sample else {}
    canvas = Canvas(view, request, len(outputs), height=2.3 if len(outputs) == 1 else 1.7)
    alone, notes = len(chosen.cells) == 1, chosen.note
    for ax, output in zip(canvas.axes, outputs, strict=True):
        groups = [view.cube[output].isel(held | cell).values for cell in chosen.cells]
        groups = [values[np.isfinite(values)] for values in groups]
        pooled = np.concatenate(groups)
        parts.need_values(pooled, output)
        low, high = np.quantile(pooled, [0.005, 0.995])
        if np.ptp(pooled) > 3 * (high - low) > 0:
            pooled = pooled[(pooled >= low) & (pooled <= high)]
            notes = f"{chosen.note} Where a long tail would hide the rest, the outer 1% is cut off."
        edges, handles = _edges(pooled, len(groups), varies=view.varies(output)), []
        for values, cell, look in zip(groups, chosen.cells, chosen.looks, strict=True):
            shares = 100 * np.histogram(values, edges)[0] / max(len(values), 1)
            filled = {"color": style.INNER_BAND, "fill": True} if alone else look
            handles.append(ax.stairs(shares, edges, lw=1.1, **filled))
            if (base := view.at_baseline(output, held | cell)) is not None:
                drawn = style.BASELINE_LINE if alone else _BASELINE_RULE | {"color": look["color"]}
                canvas.key(parts.rule(ax.xaxis, float(base), **drawn), "Baseline")
        _horizontal(canvas, ax, output)
    for ax in canvas.axes[:: canvas.columns]:
        canvas.caption(ax.yaxis, "Percent of points")
    caption = f"Distribution of {panels.subject(view, outputs)} over the solved points"
    return canvas.done(caption, notes, view.where(held), chosen.legend(canvas, handles, held))
