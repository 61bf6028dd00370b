"""Index bars, indices along a path, and their convergence."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.ticker import NullLocator

from sweep import analysis
from sweep.reporting import measures, text
from sweep.reporting.figures import matrix, style, time_axis
from sweep.reporting.figures import panels as choosing
from sweep.reporting.figures.canvas import Canvas, Drawing, NothingToDraw, Request
from sweep.reporting.measures import MEASURES

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.axes import Axes

    from sweep.reporting.view import Cell, View

MOST_BARS = 20
MOST_LINES = 8
WORTH_A_LINE = 0.05
"""A factor is drawn if it ever reaches this part of the largest index in a panel."""
MOST_SIZES = 5
Panel = tuple[str, "Cell", "xr.Dataset"]


def _defined(panels: list[Panel]) -> list[Panel]:
    kept = [panel for panel in panels if panel[2][measures.leading(panel[2])].notnull().any()]
    if not kept:
        reason = next(filter(None, np.ravel(panels[0][2]["reason"].values)), "it has no values")
        raise NothingToDraw(f"The indices of {panels[0][0]!r} are undefined: {reason}")
    return kept


def _peaks(result: xr.Dataset) -> np.ndarray:
    """Each factor's largest index in a panel, as a part of the largest of all.

    Elements that hardly vary are passed over, since their indices describe next to nothing.
    """
    values = result[measures.leading(result)]
    if "n" in values.dims:
        values = values.isel(n=-1)
    elif values.ndim > 1:
        values = values.where(result["sd"] >= 0.1 * result["sd"].max())
    rows = np.nan_to_num(values.transpose("parameter", ...).values)
    peaks = rows.reshape(len(rows), -1).max(axis=1)
    return np.asarray(peaks / (peaks.max() if peaks.max() > 0 else 1))


def _top(panels: Sequence[Panel], most: int, least: float) -> list[int]:
    """The factors that matter most to any one panel, ordered by how much they matter to all."""
    scores = np.array([_peaks(result) for _, _, result in panels])
    kept = [
        i for i in np.argsort(-scores.max(axis=0), kind="stable") if scores[:, i].max() >= least
    ]
    return sorted(kept[:most] or [0], key=lambda factor: -scores[:, factor].sum())


def row_names(view: View, names: Iterable[str], panels: int) -> list[str]:
    labels = [view.labels[name] for name in names]
    roomy = panels <= 2 and all(text.width(label.full) <= 60 for label in labels)
    return [label.full if roomy else text.upper_first(label.short) for label in labels]


def _left_out(shown: int, result: xr.Dataset) -> str:
    rest = result.sizes["parameter"] - shown
    if not rest:
        return ""
    return f" Not shown: {text.count(rest, 'factor')} with a smaller index."


def bars(view: View, request: Request) -> Drawing:
    defaults = view.default_outputs(paths=False) or view.default_outputs(paths=True)
    outputs = request.outputs or defaults[: request.most(len(defaults))]
    held = view.hold(view.grid, [request.by])
    panels = _defined(
        [
            (output, cell, view.at(view.indices(output, method=request.method), held | cell))
            for output, cell in choosing.split(view, request, outputs)
        ]
    )
    first = panels[0][2]
    drawn = [m for m in first.attrs["measures"] if m not in ("S2", "mu", "elasticity")]
    few = first.sizes["parameter"] <= 8
    factors = _top(panels, MOST_BARS if len(panels) <= 3 else 12, -np.inf if few else 0.01)
    names = row_names(view, first["parameter"].values[factors], len(panels))
    pitch = 0.36 if max(map(text.width, names)) > 34 else 0.18
    across = view.size([request.by]) if request.by else 0
    aligned = across in (2, 3) and len(panels) == across * len(outputs)
    height = 0.7 + pitch * max(len(factors), 3)
    canvas = Canvas(view, request, len(panels), height=height, columns=across if aligned else None)
    canvas.room -= min(max(map(text.width, names)), 34) // canvas.columns - 4
    for ax, (output, cell, whole) in zip(canvas.axes, panels, strict=True):
        result = whole.isel(parameter=factors)
        for position, name in enumerate(drawn):
            thickness = 0.76 / len(drawn)
            rows = np.arange(len(factors)) + thickness * (position - (len(drawn) - 1) / 2)
            colour = (style.BLUE, style.ORANGE)[position]
            bar = ax.barh(rows, result[name].values, thickness, color=colour)
            canvas.key(bar, MEASURES[name].title)
            if f"{name}_low" in result:
                ax.hlines(rows, result[f"{name}_low"], result[f"{name}_high"], "black", lw=0.7)
        canvas.title(ax, view.title(output, cell))
        ax.axvline(0, color="black", lw=0.6)
        ax.spines["left"].set_visible(False)
    canvas.rows(names)
    lows, highs = zip(*(ax.get_xlim() for ax in canvas.axes), strict=True)
    for ax in canvas.axes:
        ax.set_xlim(min(lows), max(highs))
    notes = measures.explained(drawn) + _left_out(len(factors), first) + measures.origin(first)
    if f"{drawn[0]}_low" in first:
        notes += f" Lines are {measures.confidence(first)} intervals."
    if any(view.own_dims(output) for output, _, _ in panels):
        notes += " The index of a path is the mean over its elements, weighted by their variance."
    shown = choosing.subject(view, list(dict.fromkeys(output for output, _, _ in panels)))
    return canvas.done(f"Sensitivity of {shown} to the parameters", notes, view.where(held))


def _lines(
    view: View, request: Request, panels: list[Panel], dims: dict[str, str]
) -> tuple[Canvas, str]:
    """Each output's leading measure along its entry in `dims`, and the notes for that."""
    first = panels[0][2]
    factors, measure = _top(panels, MOST_LINES, WORTH_A_LINE), measures.leading(first)
    names = row_names(view, first["parameter"].values[factors], 1)
    canvas, drawn = Canvas(view, request, len(panels), wide=len(factors) > 3), {}
    for ax, (output, cell, result) in zip(canvas.axes, panels, strict=True):
        if dims[output] in view.cube.dims:
            x = canvas.scale(ax.xaxis, dims[output])
        else:
            x = result["n"].values
            ax.set_xscale("log")
            ax.set_xticks(x, [f"{n:,}" for n in x])
            ax.xaxis.set_minor_locator(NullLocator())
            canvas.caption(ax.xaxis, f"Sample size, {text.symbol('N')}")
        rising, peaks = np.argsort(x), _peaks(result)
        for position, factor in enumerate(factors):
            if peaks[factor] >= WORTH_A_LINE:
                look = style.series(position, len(factors))
                drawn[position] = _band(ax, x, rising, result.isel(parameter=factor), look)
        ax.margins(x=0.01)
        canvas.title(ax, view.title(output, cell))
        canvas.caption(ax.yaxis, MEASURES[measure].title)
        if MEASURES[measure].share:
            # An interval for an element that hardly varies can be huge, and would flatten the rest.
            top = 1.05 * max(1.1, float(result[measure].max()) if "n" in result.dims else 0)
            ax.set_ylim(float(np.clip(ax.get_ylim()[0], -0.05, 0)), min(ax.get_ylim()[1], top))
    for position in sorted(drawn):
        canvas.key(drawn[position], names[position])
    notes = measures.explained([measure]) + measures.origin(first)
    if len(factors) < first.sizes["parameter"] or len(panels) > 1:
        notes += f" A panel shows the factors that reach {WORTH_A_LINE:.0%} of its largest index"
        notes += f", at most {MOST_LINES}." if len(factors) == MOST_LINES else "."
    if f"{measure}_low" in first:
        notes += f" Bands are {measures.confidence(first)} intervals."
    return canvas, notes


def _band(ax: Axes, x: np.ndarray, rising: np.ndarray, one: xr.Dataset, look: Any) -> Any:
    name = measures.leading(one)
    if f"{name}_low" in one:
        low, high = (one[f"{name}_{end}"].values[rising] for end in ("low", "high"))
        ax.fill_between(x[rising], low, high, color=look["color"], alpha=0.15, lw=0)
    return ax.plot(x[rising], one[name].values[rising], **look)[0]


def over_time(view: View, request: Request) -> Drawing:
    if request.x in view.grid:
        outputs = choosing.numbers(view, request)
        dims = dict.fromkeys(outputs, str(request.x))
    else:
        outputs = choosing.paths(view, request)
        dims = {output: choosing.along(view, output, request) for output in outputs}
    held = view.hold(view.grid, [request.by, request.x])
    panels = []
    for output, cell in choosing.split(view, request, outputs):
        rest = view.hold(view.own_dims(output), [dims[output]])
        result = view.indices(output, summary=False, method=request.method)
        panels.append((output, cell | rest, view.at(result, held | cell | rest)))
    panels = _defined(panels)
    canvas, notes = _lines(view, request, panels, dims)
    # Where a path has died out, its indices describe next to nothing, and are mostly noise.
    spreads = [(dims[output], result["sd"].values) for output, _, result in panels]
    indices = [
        (dims[output], result[measures.leading(result)].transpose("parameter", ...).values)
        for output, _, result in panels
    ]
    felt = [(dim, rows * sd) for (dim, rows), (_, sd) in zip(indices, spreads, strict=True)]
    notes += time_axis.frame(canvas, request, spreads, "the output's spread", [*spreads, *felt])
    if any(np.isnan(rows).any() for _, rows in indices):
        notes += " Lines break where the index is undefined."
    over = text.listing(dict.fromkeys(view.labels[dims[panel[0]]].phrase for panel in panels))
    caption = f"Sensitivity of {choosing.subject(view, outputs, 'the paths')}, by {over}"
    return canvas.done(caption, notes, view.where(held))


def drivers(view: View, request: Request) -> Drawing:
    """The leading index of many outputs at once: a row an output, a column a parameter."""
    outputs = request.outputs or [
        *view.default_outputs(paths=False),
        *view.default_outputs(paths=True),
    ]
    held = view.hold(view.grid)
    panels = _defined(
        [(o, {}, view.at(view.indices(o, method=request.method), held)) for o in outputs]
    )
    first = panels[0][2]
    factors, measure = _top(panels, 12, WORTH_A_LINE), measures.leading(first)
    values = np.array([result[measure].values[factors] for _, _, result in panels])
    if not MEASURES[measure].share:
        values = values / np.nanmax(values, axis=1, keepdims=True)
    names = [view.labels[output].title for output, _, _ in panels]
    width = 58 if len(factors) <= 9 else 44
    pitch = 0.32 if max(map(text.width, names)) > width else 0.2
    canvas = Canvas(view, request, 1, height=0.45 + pitch * len(names), wide=True)
    canvas.room = 100 - min(max(map(text.width, names)), width)
    canvas.rows(names, width=width)
    printed = [[text.fixed(v, 2) if v >= 0.005 else "" for v in row] for row in values]
    columns = [view.labels[name].short for name in first["parameter"].values[factors]]
    matrix.paint(canvas, canvas.axes[0], values.clip(0), printed, columns)
    notes = measures.explained([measure]) + _left_out(len(factors), first) + measures.origin(first)
    notes += "" if MEASURES[measure].share else " Each row is divided by its largest."
    if any(view.own_dims(output) for output, _, _ in panels):
        notes += " The index of a path is the mean over its elements, weighted by their variance."
    caption = f"{MEASURES[measure].title} of each parameter, for each output"
    return canvas.done(caption, notes, view.where(held))


def convergence(view: View, request: Request) -> Drawing:
    outputs = request.outputs or view.default_outputs(paths=False) or view.info.headline
    outputs = outputs if request.outputs else outputs[:1]
    held = view.hold(view.grid, [request.by])
    panels = []
    for output, cell in choosing.split(view, request, outputs):
        trace = analysis.convergence(view.cube.isel(held | cell), output, method=request.method)
        panels.append((output, cell, trace.isel(n=slice(-MOST_SIZES, None))))
    panels = _defined(panels)
    if panels[0][2].sizes["n"] < 2:
        raise NothingToDraw("The sample is too small to be cut into parts for a convergence trace.")
    canvas, notes = _lines(view, request, panels, dict.fromkeys(outputs, ""))
    notes = f"Each estimate uses the first {text.symbol('N')} units of the sample. {notes}"
    return canvas.done("Convergence of the indices", notes, view.where(held))
