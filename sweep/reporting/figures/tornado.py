"""The tornado: how far each parameter's range moves an output."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from sweep.errors import InputError
from sweep.reporting.figures import canvas as parts
from sweep.reporting.figures import panels as choosing
from sweep.reporting.figures import style
from sweep.reporting.figures.canvas import Canvas, Drawing, NothingToDraw, Request
from sweep.reporting.figures.sensitivity import MOST_BARS, row_names

if TYPE_CHECKING:
    from sweep.reporting.view import Cell, View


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
    outputs, held = choosing.numbers(view, request), view.hold(view.grid)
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
    height = 1.0 + (0.36 if len(panels) == 1 else 0.19) * size
    canvas = Canvas(view, request, len(panels), height=height)
    canvas.rows(panels[0][2], shared=False)
    for ax, (output, centre, names, ends_at) in zip(canvas.axes, panels, strict=True):
        rows = np.arange(size)
        drawn = [
            ax.barh(rows + shift, ends_at[:, end] - centre, 0.38, left=centre, color=colour)
            for end, (shift, colour) in enumerate([(-0.19, style.BLUE), (0.19, style.ORANGE)])
        ]
        ax.use_sticky_edges = False
        ax.axvline(centre, color="black", lw=0.6)
        canvas.categories(ax.yaxis, row_names(view, names, 2 * len(panels)))
        if view.drawn and (base := view.at_baseline(output, held)) is not None:
            canvas.key(ax.axvline(float(base), **style.BASELINE_LINE), "Baseline")
        canvas.shows(ax.xaxis, output)
        canvas.title(ax, view.labels[output].title)
        canvas.caption(ax.xaxis, view.labels[output].axis_units)
    if view.drawn:
        ends_named = ["Parameter in its lowest fifth", "Parameter in its highest fifth"]
        notes = "Bars run from the output's mean to its mean over a fifth of the solved points."
    else:
        ends_named = ["Parameter at its lowest value", "Parameter at its highest value"]
        notes = "One parameter moves at a time. The vertical line is the output before the move."
    for bar, name in zip(drawn, ends_named, strict=True):
        canvas.key(bar, name)
    caption = f"Effect of each parameter's range on {choosing.subject(view, outputs)}"
    return canvas.done(caption, notes, view.where(held))
