"""An output over two parameters, as a heat map."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import matplotlib as mpl
import numpy as np
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import Normalize
from matplotlib.patches import Patch
from matplotlib.patheffects import withStroke

from sweep import analysis
from sweep.errors import InputError
from sweep.reporting import text, wording
from sweep.reporting.figures import canvas as parts
from sweep.reporting.figures import panels, style
from sweep.reporting.figures.canvas import Canvas, Drawing, Request

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis

    from sweep.reporting.view import View

BLANK = "#EEEEEE"


@dataclass(frozen=True)
class Bins:
    """The cells along one axis of a map."""

    name: str
    edges: np.ndarray
    places: np.ndarray
    cell: np.ndarray
    """For each of the coordinate's values, the cell that it falls in."""


def bins(canvas: Canvas, axis: Axis, name: str) -> Bins:
    view = canvas.view
    along = canvas.scale(axis, name).astype(float)
    places = np.log(along) if view.logarithmic(name) else along
    levels, cell = np.unique(places, return_inverse=True)
    slices = int(np.clip(np.sqrt(len(places) / 12), 3, 16))
    if name in view.sampled and view.continuous(name) and len(levels) > slices:
        edges = np.linspace(levels[0], levels[-1], slices + 1)
        cell = np.searchsorted(edges[1:-1], places)
    else:
        steps = np.diff(levels) if len(levels) > 1 else np.ones(1)
        rim = steps.min() / 2
        edges = np.r_[levels[0] - rim, (levels[1:] + levels[:-1]) / 2, levels[-1] + rim]
    return Bins(name, np.exp(edges) if view.logarithmic(name) else edges, along, cell)


def flat(view: View, array: xr.DataArray, name: str, values: np.ndarray) -> np.ndarray:
    """What goes with a coordinate's values, at every element of the array."""
    along = view.cube[name].variable.copy(data=values)
    return (
        along.set_dims(dict(array.sizes) | dict(along.sizes)).transpose(*array.dims).values.ravel()
    )


def means(view: View, array: xr.DataArray, x: Bins, y: Bins) -> np.ndarray:
    """The mean of what is known in each cell, as rows of y."""
    for name in (x.name, y.name):
        dim = view.cube[name].dims[0]
        array = array if dim in array.dims else array.expand_dims({dim: view.cube.sizes[dim]})
    shape = (len(y.edges) - 1, len(x.edges) - 1)
    cells = flat(view, array, y.name, y.cell) * shape[1] + flat(view, array, x.name, x.cell)
    values = array.values.ravel()
    known = np.isfinite(values)
    counts = np.bincount(cells[known], minlength=shape[0] * shape[1])
    sums = np.bincount(cells[known], values[known], minlength=len(counts))
    return (sums / np.where(counts, counts, np.nan)).reshape(shape)


def paint(ax: Axes, x: Bins, y: Bins, values: np.ndarray, colours: Any, norm: Normalize) -> Any:
    colours = colours.with_extremes(bad=BLANK)
    return ax.pcolormesh(x.edges, y.edges, values, cmap=colours, norm=norm, rasterized=True)


def _outline(ax: Axes, x: Bins, y: Bins, holding: np.ndarray) -> None:
    """Hatch the failing cells and draw their border with the others, with no interpolation."""
    fails, holds = holding < 0.5, holding >= 0.5
    u, v = x.edges, y.edges
    boxes = []
    for j, row in enumerate(fails):
        runs = np.flatnonzero(np.diff(np.r_[False, row, False])).reshape(-1, 2)
        boxes += [[(u[a], v[j]), (u[b], v[j]), (u[b], v[j + 1]), (u[a], v[j + 1])] for a, b in runs]
    ax.add_collection(
        PolyCollection(boxes, facecolor="none", edgecolor="white", hatch="////", lw=0)
    )
    beside = (fails[:, 1:] & holds[:, :-1]) | (holds[:, 1:] & fails[:, :-1])
    above = (fails[1:] & holds[:-1]) | (holds[1:] & fails[:-1])
    border = [[(u[i + 1], v[j]), (u[i + 1], v[j + 1])] for j, i in np.argwhere(beside)]
    border += [[(u[i], v[j + 1]), (u[i + 1], v[j + 1])] for j, i in np.argwhere(above)]
    halo = [withStroke(linewidth=2.6, foreground="white")]
    lines = LineCollection(border, color="black", lw=1.2, capstyle="projecting", gid="boundary")
    ax.add_collection(LineCollection(border, color="white", lw=2.6, path_effects=halo))
    ax.add_collection(lines)


def plane(view: View, request: Request, ranked: Sequence[str], known: Sequence[str]) -> list[str]:
    """The names on the two axes: those asked for, then the first of `ranked`."""
    asked = [
        view.check(n, known, "an axis for this map") if n else n for n in (request.x, request.y)
    ]
    if request.x and request.x == request.y:
        raise InputError("A map needs two different axes.")
    spare = (name for name in dict.fromkeys(ranked) if name in known and name not in asked)
    spare = (name for name in spare if name != request.by)
    return list(filter(None, [name or next(spare, None) for name in asked]))


def mark_baseline(canvas: Canvas, ax: Axes, places: dict[str, np.ndarray]) -> None:
    """A star, if both parameters have a baseline in sight or close to it."""
    at = [canvas.place(name, x, canvas.view.baseline_value(name)) for name, x in places.items()]
    for value, x in zip(at, places.values(), strict=True):
        if value is None or not x.min() - np.ptp(x) / 2 <= value <= x.max() + np.ptp(x) / 2:
            return
    canvas.key(ax.plot(*np.array(at), clip_on=False, **style.BASELINE_POINT)[0], "Baseline")


def heatmap(view: View, request: Request) -> Drawing:
    outputs = (
        list(request.outputs)
        or view.default_outputs(paths=False)[: 1 if request.by else request.most(4)]
    )
    outputs = outputs or view.default_outputs(paths=True)[:1]
    own = [
        dim for dim in view.own_dims(outputs[0]) if all(dim in view.cube[o].dims for o in outputs)
    ]
    sampled = view.ranked(outputs[0]) if view.drawn else []
    names = plane(
        view,
        request,
        [*own, *view.curves(), *sampled, *view.varied],
        [*own, *view.varied, *sampled],
    )
    if len(names) < 2:
        raise InputError("A heat map needs two parameters that vary together. Draw a 'response'.")
    held = view.hold(view.grid, [*names, request.by])
    fixed = held | ({"sample": 0} if view.method == "oat" else {})
    truth = analysis.truth(view.cube, request.claim) if request.claim else None
    shown = panels.split(view, request, outputs)
    columns = None if all(map(view.continuous, names)) else min(len(shown), 2)
    canvas = Canvas(
        view, request, len(shown), height=3.2 if len(shown) == 1 else None, columns=columns
    )
    blank = False
    canvas.room -= 4
    norms = {output: Normalize() for output in outputs}
    painted: dict[str, list[np.ndarray]] = {output: [] for output in outputs}
    for ax, (output, cell) in zip(canvas.axes, shown, strict=True):
        x, y = bins(canvas, ax.xaxis, names[0]), bins(canvas, ax.yaxis, names[1])
        rest = view.hold(view.own_dims(output), names)
        values = means(view, view.cube[output].isel(fixed | cell | rest), x, y)
        painted[output].append(values)
        blank |= bool(np.isnan(values).any())
        mesh = paint(ax, x, y, values, mpl.colormaps[style.COLOUR_MAP], norms[output])
        canvas.colour_bar(mesh, [ax], view.labels[output].axis_units)
        canvas.title(ax, view.title(output, cell | rest))
        mark_baseline(canvas, ax, {x.name: x.places, y.name: y.places})
        if truth is not None:
            _outline(ax, x, y, means(view, truth.isel(fixed | cell, missing_dims="ignore"), x, y))
    for output, norm in norms.items():
        parts.need_values(painted[output], output)
        low, high = np.nanmin(painted[output]), np.nanmax(painted[output])
        half = (
            0 if view.own_dims(output) or view.varies(output) else 0.05 * abs(round(high, 9)) or 1
        )
        norm.vmin, norm.vmax = canvas.windows.get(output, (low - half, high + half))
    if blank:
        canvas.key(Patch(facecolor=BLANK, edgecolor=style.GREY, lw=0.5), "No value")
    notes = "Each cell is the mean over the solved points in it." if view.drawn else ""
    if request.claim:
        key = Patch(facecolor=style.GREY, edgecolor="white", hatch="////")
        canvas.key(key, "Claim fails at most points" if view.drawn else "Claim fails")
        notes += f" The claim is: {wording.claim(view, request.claim)}"
    over = text.listing(view.labels[name].inline for name in names)
    caption = f"{text.upper_first(panels.subject(view, outputs, 'outputs'))} over {over}"
    return canvas.done(caption, notes, view.where(held))
