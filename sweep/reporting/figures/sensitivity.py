"""Index bars, indices along a path, their convergence, and the tornado."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.ticker import NullLocator

from sweep import analysis
from sweep.errors import InputError
from sweep.reporting import measures, text
from sweep.reporting.figures import canvas as parts
from sweep.reporting.figures import style
from sweep.reporting.figures.canvas import Canvas, Drawing, NothingToDraw, Request
from sweep.reporting.measures import MEASURES

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.axes import Axes

    from sweep.reporting.view import Cell, View

MOST_BARS = 20
MOST_LINES = 6
MOST_SIZES = 5
Panel = tuple[str, "Cell", "xr.Dataset"]


def _defined(panels: list[Panel]) -> list[Panel]:
    kept = [panel for panel in panels if panel[2][measures.leading(panel[2])].notnull().any()]
    if not kept:
        reason = next(filter(None, np.ravel(panels[0][2]["reason"].values)), "it has no values")
        raise NothingToDraw(f"The indices of {panels[0][0]!r} are undefined: {reason}")
    return kept


def _top(panels: Sequence[Panel], most: int) -> list[int]:
    """The factors that matter most to any one panel, ordered by how much they matter to all."""
    scores = []
    for _, _, result in panels:
        values = result[measures.leading(result)].transpose("parameter", ...).values
        sizes = np.nan_to_num(values).reshape(len(values), -1).mean(axis=1)
        scores.append(sizes / (np.abs(sizes).sum() or 1))
    kept = np.argsort(-np.max(scores, axis=0), kind="stable")[:most]
    return sorted(kept.tolist(), key=lambda factor: -np.sum(scores, axis=0)[factor])


def _row_names(view: View, names: Iterable[str], panels: int) -> list[str]:
    labels = [view.labels[name] for name in names]
    roomy = panels <= 2 and all(text.width(label.full) <= 60 for label in labels)
    return [label.full if roomy else text.upper_first(label.short) for label in labels]


def _left_out(shown: int, result: xr.Dataset) -> str:
    total = result.sizes["parameter"]
    return (
        f" The {shown} most influential of the {total} factors are shown." if shown < total else ""
    )


def bars(view: View, request: Request) -> Drawing:
    outputs = request.outputs or view.default_outputs(paths=False)
    outputs = outputs or view.default_outputs(paths=True)
    held = view.hold(view.grid, [request.by])
    panels = _defined(
        [
            (output, cell, view.at(view.indices(output, method=request.method), held | cell))
            for output, cell in parts.split(view, request, outputs)
        ]
    )
    first = panels[0][2]
    drawn = [m for m in first.attrs["measures"] if m not in ("S2", "mu", "elasticity")]
    factors = _top(panels, MOST_BARS if len(panels) <= 3 else 12)
    names = _row_names(view, first["parameter"].values[factors], len(panels))
    pitch = 0.36 if max(map(text.width, names)) > 34 else 0.2
    across = view.size([request.by]) if request.by else 0
    aligned = across in (2, 3) and len(panels) == across * len(outputs)
    height = 0.75 + pitch * max(len(factors), 3)
    canvas = Canvas(view, len(panels), height=height, columns=across if aligned else None)
    canvas.room -= min(max(map(text.width, names)), 34) // canvas.columns - 4
    entries = {}
    for ax, (output, cell, whole) in zip(canvas.axes, panels, strict=True):
        result = whole.isel(parameter=factors)
        for position, name in enumerate(drawn):
            thickness = 0.76 / len(drawn)
            rows = np.arange(len(factors)) + thickness * (position - (len(drawn) - 1) / 2)
            colour = (style.BLUE, style.ORANGE)[position]
            entries[name] = ax.barh(rows, result[name].values, thickness, color=colour)
            if f"{name}_low" in result:
                ax.hlines(rows, result[f"{name}_low"], result[f"{name}_high"], "black", lw=0.7)
        canvas.title(ax, view.title(output, cell))
        ax.axvline(0, color="black", lw=0.6)
        ax.spines["left"].set_visible(False)
    canvas.rows(names)
    lows, highs = zip(*(ax.get_xlim() for ax in canvas.axes), strict=True)
    for ax in canvas.axes:
        ax.set_xlim(min(lows), max(highs))
    canvas.legend([(bar, MEASURES[name].title) for name, bar in entries.items()])
    notes = measures.explained(drawn) + _left_out(len(factors), first)
    if f"{drawn[0]}_low" in first:
        notes += f" Lines are {measures.confidence(first)} intervals."
    if any(view.own_dims(output) for output, _, _ in panels):
        notes += " The index of a path is the mean over its elements, weighted by their variance."
    shown = parts.subject(view, list(dict.fromkeys(output for output, _, _ in panels)))
    return Drawing(
        canvas.figure, f"Sensitivity of {shown} to the parameters", notes, view.where(held)
    )


def _bands(ax: Axes, x: np.ndarray, result: xr.Dataset, factors: Sequence[int]) -> list[Any]:
    """A line with its interval for each factor. Returns the lines."""
    name, lines, rising = measures.leading(result), [], np.argsort(x)
    for position, factor in enumerate(factors):
        one, look = result.isel(parameter=factor), style.series(position, len(factors))
        lines += ax.plot(x[rising], one[name].values[rising], **look)
        if f"{name}_low" in one:
            low, high = (one[f"{name}_{end}"].values[rising] for end in ("low", "high"))
            ax.fill_between(x[rising], low, high, color=look["color"], alpha=0.15, lw=0)
    ax.margins(x=0.01)
    return lines


def _lines(view: View, panels: list[Panel], dims: dict[str, str]) -> tuple[Canvas, str]:
    """Each output's leading measure along its entry in `dims`, and the notes for that."""
    first = panels[0][2]
    factors, measure = _top(panels, MOST_LINES), measures.leading(first)
    canvas = Canvas(view, len(panels))
    for ax, (output, cell, result) in zip(canvas.axes, panels, strict=True):
        if dims[output] in view.cube.dims:
            x = canvas.scale(ax.xaxis, dims[output])[: result["sd"].size]
        else:
            x = result["n"].values
            ax.set_xscale("log")
            ax.set_xticks(x, [f"{n:,}" for n in x])
            ax.xaxis.set_minor_locator(NullLocator())
            canvas.caption(ax.xaxis, f"Sample size, {text.symbol('N')}")
        lines = _bands(ax, x, result, factors)
        canvas.title(ax, view.title(output, cell))
        canvas.caption(ax.yaxis, MEASURES[measure].title)
        if MEASURES[measure].share:
            # An interval for an element that hardly varies can be huge, and would flatten the rest.
            estimates = result[measure].isel(parameter=factors).fillna(0)
            ax.set_ylim(top=min(ax.get_ylim()[1], 1.15 * max(1.0, float(estimates.max()))))
            ax.set_ylim(bottom=max(ax.get_ylim()[0], min(0.0, float(estimates.min())) - 0.1))
    names = _row_names(view, first["parameter"].values[factors], 1)
    canvas.legend(list(zip(lines, names, strict=True)))
    notes = measures.explained([measure]) + _left_out(len(factors), first)
    if f"{measure}_low" in first:
        notes += f" Bands are {measures.confidence(first)} intervals."
    return canvas, notes


def over_time(view: View, request: Request) -> Drawing:
    if request.x in view.grid:
        outputs = parts.numbers(view, request)
        dims = dict.fromkeys(outputs, str(request.x))
    else:
        outputs = parts.paths(view, request)
        dims = {output: parts.along(view, output, request) for output in outputs}
    held = view.hold(view.grid, [request.by, request.x])
    panels = []
    for output, cell in parts.split(view, request, outputs):
        rest = view.hold(view.own_dims(output), [dims[output]])
        result = view.indices(output, summary=False, method=request.method)
        panels.append((output, cell | rest, view.at(result, held | cell | rest)))
    panels = _defined(panels)
    # Where a path has died out, its indices describe next to nothing, and are mostly noise.
    spreads = [(dims[output], result["sd"].values) for output, _, result in panels]
    sizes = parts.active_part(view, request, spreads)
    panels = [
        (output, cell, result.isel({result["sd"].dims[0]: slice(sizes.get(dims[output]))}))
        for output, cell, result in panels
    ]
    canvas, notes = _lines(view, panels, dims)
    notes += parts.cut_note(view, sizes, "the output's standard deviation")
    if any(result[measures.leading(result)].isnull().any() for _, _, result in panels):
        notes += " Lines break where the index is undefined."
    over = text.listing(dict.fromkeys(view.labels[dims[panel[0]]].phrase for panel in panels))
    caption = f"Sensitivity of {parts.subject(view, outputs, 'the paths')}, by {over}"
    return Drawing(canvas.figure, caption, notes, view.where(held))


def convergence(view: View, request: Request) -> Drawing:
    outputs = request.outputs or view.default_outputs(paths=False) or view.info.headline
    outputs = outputs if request.outputs else outputs[:1]
    held = view.hold(view.grid, [request.by])
    panels = []
    for output, cell in parts.split(view, request, outputs):
        trace = analysis.convergence(view.cube.isel(held | cell), output, method=request.method)
        panels.append((output, cell, trace.isel(n=slice(-MOST_SIZES, None))))
    panels = _defined(panels)
    if panels[0][2].sizes["n"] < 2:
        raise NothingToDraw("The sample is too small to be cut into parts for a convergence trace.")
    canvas, notes = _lines(view, panels, dict.fromkeys(outputs, ""))
    notes = f"Each estimate uses the first {text.symbol('N')} units of the sample. {notes}"
    return Drawing(canvas.figure, "Convergence of the indices", notes, view.where(held))


def _ends(view: View, output: str, cell: Cell) -> tuple[float, dict[str, tuple[float, float]]]:
    """The output at the centre, and at each parameter's low and high end."""
    if view.method == "oat":
        result = view.at(view.indices(output), cell)
        ends = zip(result["at_low"].values, result["at_high"].values, strict=True)
        return float(result["baseline"]), dict(zip(result["parameter"].values, ends, strict=True))
    array = view.cube[output]
    if not view.sample:
        lines = {
            dim: array.isel({d: i for d, i in cell.items() if d != dim}).sortby(dim).values
            for dim in view.varied
            if view.continuous(dim)
        }
        return float(array.isel(cell)), {dim: (line[0], line[-1]) for dim, line in lines.items()}
    values = array.isel(cell).values
    solved = np.isfinite(values)
    parts.need_values(values, output)
    tails = {}
    for name in filter(view.continuous, view.sampled):
        x, y = view.values(name)[solved], values[solved]
        low, high = np.quantile(x, [0.2, 0.8])
        tails[name] = (y[x <= low].mean(), y[x >= high].mean())
    return float(values[solved].mean()), tails


def tornado(view: View, request: Request) -> Drawing:
    if not any(map(view.continuous, view.sampled or view.varied)) and view.method != "oat":
        raise InputError("A tornado needs a parameter that varies over numbers.")
    outputs, held = parts.numbers(view, request), view.hold(view.grid)
    panels = []
    for output in outputs:
        centre, ends = _ends(view, output, held)
        swings = {name: np.ptp([centre, *pair]) for name, pair in ends.items()}
        names = sorted(ends, key=lambda name: -np.nan_to_num(swings[name]))[:MOST_BARS]
        if np.isfinite(list(swings.values())).any():
            panels.append((output, centre, names, np.array([ends[name] for name in names])))
    if not panels:
        raise NothingToDraw("A tornado needs the baseline and both ends of a parameter solved.")
    size = len(panels[0][2])
    canvas = Canvas(view, len(panels), height=1.0 + (0.36 if len(panels) == 1 else 0.19) * size)
    canvas.rows(panels[0][2], shared=False)
    for ax, (output, centre, names, ends_at) in zip(canvas.axes, panels, strict=True):
        rows = np.arange(size)
        drawn = [
            ax.barh(rows + shift, ends_at[:, end] - centre, 0.38, left=centre, color=colour)
            for end, (shift, colour) in enumerate([(-0.19, style.BLUE), (0.19, style.ORANGE)])
        ]
        ax.use_sticky_edges = False
        ax.axvline(centre, color="black", lw=0.6)
        canvas.categories(ax.yaxis, _row_names(view, names, 2 * len(panels)))
        canvas.title(ax, view.labels[output].title)
        canvas.caption(ax.xaxis, view.labels[output].axis_units)
    if view.drawn:
        ends_named = ["Parameter in its lowest fifth", "Parameter in its highest fifth"]
        notes = "Bars run from the output's mean to its mean over a fifth of the solved points."
    else:
        ends_named = ["Parameter at its lowest value", "Parameter at its highest value"]
        notes = "One parameter moves at a time. The vertical line is the output before the move."
    canvas.legend(list(zip(drawn, ends_named, strict=True)))
    caption = f"Effect of each parameter's range on {parts.subject(view, outputs)}"
    return Drawing(canvas.figure, caption, notes, view.where(held))
