"""The parameter space from above: an output's heat map, and where a claim or the solver fails."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import matplotlib as mpl
import numpy as np
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import LinearSegmentedColormap, Normalize
from matplotlib.patches import Patch
from matplotlib.patheffects import withStroke

from sweep import analysis
from sweep.errors import InputError
from sweep.flags import Status
from sweep.reporting import text, wording
from sweep.reporting.figures import canvas as parts
from sweep.reporting.figures import style
from sweep.reporting.figures.canvas import Canvas, Drawing, NothingToDraw, Request

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis

    from sweep.reporting.view import View

_GOOD = "#CFE4F2"
_BLANK = "#EEEEEE"


@dataclass(frozen=True)
class _Bins:
    """The cells along one axis of a map."""

    name: str
    edges: np.ndarray
    cell: np.ndarray
    """For each of the coordinate's values, the cell that it falls in."""


def _bins(canvas: Canvas, axis: Axis, name: str) -> _Bins:
    view = canvas.view
    places = canvas.scale(axis, name).astype(float)
    places = np.log(places) if view.logarithmic(name) else places
    levels, cell = np.unique(places, return_inverse=True)
    slices = int(np.clip(np.sqrt(len(places) / 12), 3, 16))
    if name in view.sampled and view.continuous(name) and len(levels) > slices:
        edges = np.linspace(levels[0], levels[-1], slices + 1)
        cell = np.searchsorted(edges[1:-1], places)
    else:
        steps = np.diff(levels) if len(levels) > 1 else np.ones(1)
        rim = steps.min() / 2
        edges = np.r_[levels[0] - rim, (levels[1:] + levels[:-1]) / 2, levels[-1] + rim]
    return _Bins(name, np.exp(edges) if view.logarithmic(name) else edges, cell)


def _flat(view: View, array: xr.DataArray, name: str, values: np.ndarray) -> np.ndarray:
    """What goes with a coordinate's values, at every element of the array."""
    along = view.cube[name].variable.copy(data=values)
    return (
        along.set_dims(dict(array.sizes) | dict(along.sizes)).transpose(*array.dims).values.ravel()
    )


def _means(view: View, array: xr.DataArray, x: _Bins, y: _Bins) -> np.ndarray:
    """The mean of what is known in each cell, as rows of y."""
    for name in (x.name, y.name):
        dim = view.cube[name].dims[0]
        array = array if dim in array.dims else array.expand_dims({dim: view.cube.sizes[dim]})
    shape = (len(y.edges) - 1, len(x.edges) - 1)
    cells = _flat(view, array, y.name, y.cell) * shape[1] + _flat(view, array, x.name, x.cell)
    values = array.values.ravel()
    known = np.isfinite(values)
    counts = np.bincount(cells[known], minlength=shape[0] * shape[1])
    sums = np.bincount(cells[known], values[known], minlength=len(counts))
    return (sums / np.where(counts, counts, np.nan)).reshape(shape)


def _paint(ax: Axes, x: _Bins, y: _Bins, values: np.ndarray, colours: Any, norm: Normalize) -> Any:
    colours = colours.with_extremes(bad=_BLANK)
    return ax.pcolormesh(x.edges, y.edges, values, cmap=colours, norm=norm, rasterized=True)


def _outline(ax: Axes, x: _Bins, y: _Bins, holding: np.ndarray) -> None:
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


def _plane(view: View, request: Request, ranked: Sequence[str], known: Sequence[str]) -> list[str]:
    """The names on the two axes: those asked for, then the first of `ranked`."""
    asked = [
        view.check(n, known, "an axis for this map") if n else n for n in (request.x, request.y)
    ]
    if request.x and request.x == request.y:
        raise InputError("A map needs two different axes.")
    spare = (name for name in dict.fromkeys(ranked) if name in known and name not in asked)
    spare = (name for name in spare if name != request.by)
    return list(filter(None, [name or next(spare, None) for name in asked]))


def _claim_name(view: View, request: Request) -> str:
    if request.claim or len(view.study["claims"]) == 1:
        return request.claim or next(iter(view.study["claims"]))
    names = ", ".join(view.study["claims"])
    raise InputError(f"Give a claim: an expression{f', or one of {names}' if names else ''}.")


def heatmap(view: View, request: Request) -> Drawing:
    outputs = list(request.outputs) or view.default_outputs(paths=False)[: 1 if request.by else 4]
    outputs = outputs or view.default_outputs(paths=True)[:1]
    own = [
        dim for dim in view.own_dims(outputs[0]) if all(dim in view.cube[o].dims for o in outputs)
    ]
    sampled = view.ranked(outputs[0]) if view.drawn else []
    names = _plane(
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
    panels = parts.split(view, request, outputs)
    columns = None if all(map(view.continuous, names)) else min(len(panels), 2)
    canvas = Canvas(view, len(panels), height=3.4 if len(panels) == 1 else None, columns=columns)
    blank = False
    canvas.room -= 4
    norms = {output: Normalize() for output in outputs}
    painted: dict[str, list[np.ndarray]] = {output: [] for output in outputs}
    for ax, (output, cell) in zip(canvas.axes, panels, strict=True):
        x, y = _bins(canvas, ax.xaxis, names[0]), _bins(canvas, ax.yaxis, names[1])
        rest = view.hold(view.own_dims(output), names)
        values = _means(view, view.cube[output].isel(fixed | cell | rest), x, y)
        painted[output].append(values)
        blank |= bool(np.isnan(values).any())
        mesh = _paint(ax, x, y, values, mpl.colormaps[style.COLOUR_MAP], norms[output])
        canvas.colour_bar(mesh, [ax], view.labels[output].axis_units)
        canvas.title(ax, view.title(output, cell | rest))
        if truth is not None:
            _outline(ax, x, y, _means(view, truth.isel(fixed | cell, missing_dims="ignore"), x, y))
    for output, norm in norms.items():
        parts.need_values(painted[output], output)
        norm.vmin, norm.vmax = np.nanmin(painted[output]), np.nanmax(painted[output])
    entries = [(Patch(facecolor=_BLANK, edgecolor=style.GREY, lw=0.5), "No value")] if blank else []
    notes = "Each cell is the mean over the solved points in it." if view.drawn else ""
    if request.claim:
        key = Patch(facecolor=style.GREY, edgecolor="white", hatch="////")
        entries.append((key, "Claim fails at most points" if view.drawn else "Claim fails"))
        notes += f" The claim is: {wording.claim(view, request.claim)}"
    if entries:
        canvas.legend(entries)
    over = text.listing(view.labels[name].inline for name in names)
    caption = f"{text.upper_first(parts.subject(view, outputs, 'outputs'))} over {over}"
    return Drawing(canvas.figure, caption, notes.strip(), view.where(held))


def _scatter(canvas: Canvas, bad: xr.DataArray, names: list[str], kinds: Sequence[str]) -> str:
    view, (ax,) = canvas.view, canvas.axes
    jitter, places = np.random.default_rng(0), []
    for axis, name in zip((ax.xaxis, ax.yaxis), names, strict=True):
        spread = _flat(view, bad, name, canvas.scale(axis, name)).astype(float)
        places.append(spread + jitter.uniform(-0.3, 0.3, len(spread)) * (not view.continuous(name)))
    flags = bad.values.ravel()
    known = np.flatnonzero(np.isfinite(flags))
    shown = parts.thinned(known, 5000)
    rare = (flags == 1).sum() <= 300
    rows = [
        shown[flags[shown] == 0],
        np.flatnonzero(flags == 1) if rare else shown[flags[shown] == 1],
    ]
    looks: list[dict[str, Any]] = [
        {"marker": "o", "color": style.SKY, "s": 7, "lw": 0, "alpha": 0.6},
        {"marker": "x", "color": style.RED, "s": 14 if rare else 8, "lw": 0.7},
    ]
    dots = [
        ax.scatter(places[0][row], places[1][row], rasterized=True, **look)
        for row, look in zip(rows, looks, strict=True)
    ]
    canvas.legend(list(zip(dots, kinds, strict=True)))
    if len(shown) == len(known):
        return ""
    return f"A random {len(shown):,} of the {len(known):,} points are drawn" + (
        ", and every failing one." if rare else "."
    )


def _shares(canvas: Canvas, bad: xr.DataArray, names: list[str], kinds: Sequence[str]) -> str:
    view, (ax,) = canvas.view, canvas.axes
    x, y = _bins(canvas, ax.xaxis, names[0]), _bins(canvas, ax.yaxis, names[1])
    shares = 100 * _means(view, bad, x, y)
    colours = LinearSegmentedColormap.from_list("failing", [_GOOD, style.RED])
    mesh = _paint(ax, x, y, shares, colours, Normalize(0, 100))
    mixed = bool(((shares > 0) & (shares < 100)).any())
    keys = [] if mixed else list(zip((_GOOD, style.RED), kinds, strict=True))
    keys += [(_BLANK, "Not known")] if np.isnan(shares).any() else []
    if keys:
        canvas.legend([(Patch(color=colour), kind) for colour, kind in keys])
    if mixed:
        canvas.colour_bar(mesh, [ax], f"{kinds[1]} (percent of points)")
    return "Each cell pools the values of the other parameters." if mixed else ""


def _profile(canvas: Canvas, bad: xr.DataArray, name: str, kind: str) -> str:
    view, (ax,) = canvas.view, canvas.axes
    x = _bins(canvas, ax.xaxis, name)
    one_row = _Bins(name, np.arange(2), np.zeros_like(x.cell))
    shares = 100 * _means(view, bad, x, one_row)[0]
    ax.stairs(np.where(np.isnan(shares), np.nan, 100), x.edges, fill=True, color=_GOOD)
    ax.stairs(shares, x.edges, fill=True, color=style.RED)
    ax.set(ylim=(0, 100), xlim=x.edges[[0, -1]])
    canvas.caption(ax.yaxis, f"{kind} (percent of points)")
    return ""


def _regions(
    view: View, request: Request, bad: xr.DataArray, drivers: Sequence[str], kinds: Sequence[str]
) -> tuple[Canvas, str]:
    """Where `bad` is 1 and where it is 0, over the parameters that tell them apart best."""
    known = [
        *(view.sampled if "sample" in bad.dims else ()),
        *(d for d in view.varied if d in bad.dims),
    ]
    names = _plane(view, request, [*drivers, *known], known)
    if not names:
        raise NothingToDraw("A map needs a parameter that varies, and none is left here.")
    canvas = Canvas(view, 1, height=2.0 if len(names) == 1 else 3.0)
    if len(names) == 1:
        return canvas, _profile(canvas, bad, names[0], kinds[1])
    if view.method != "morris" and any(n in view.sampled and view.continuous(n) for n in names):
        return canvas, _scatter(canvas, bad, names, kinds)
    return canvas, _shares(canvas, bad, names, kinds)


def _deciding(found: Any) -> list[str]:
    boxes = found.rule.boxes if found.rule else ()
    in_rule = {condition.name for box in boxes for condition in box}
    return [*sorted(found.drivers, key=lambda name: name not in in_rule), *sorted(in_rule)]


def claim_map(view: View, request: Request) -> Drawing:
    name = _claim_name(view, request)
    bad = 1 - analysis.truth(view.cube, name)
    parts.need_values(bad.values, "the claim")
    kinds = ("Claim holds", "Claim fails")
    canvas, notes = _regions(view, request, bad, _deciding(view.verdict(name)), kinds)
    notes = f"The claim is: {wording.claim(view, name)} {notes}"
    return Drawing(canvas.figure, "Where the claim holds and where it fails", notes.strip())


def failure_map(view: View, request: Request) -> Drawing:
    bad = (view.status != Status.OK).where(view.status != Status.PENDING)
    if not bad.notnull().any():
        raise NothingToDraw("There is nothing to draw: no point is finished.")
    canvas, notes = _regions(view, request, bad, _deciding(view.failures), ("Solved", "Failed"))
    return Drawing(canvas.figure, "Where the model has no accepted solution", notes)
