"""Outputs against the sampled parameters that matter to them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from sweep import analysis
from sweep.analysis.common.sample_units import read_units
from sweep.analysis.sensitivity.estimators.oat import own_rows
from sweep.errors import InputError
from sweep.reporting import text
from sweep.reporting.figures import canvas as parts
from sweep.reporting.figures import panels, style
from sweep.reporting.figures.canvas import Canvas, Drawing, Request
from sweep.reporting.index_methods import MANY_ROWS

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.axes import Axes

    from sweep.reporting.view import View

_BINS = 12
_MOST_DOTS = 1500
_LEAST = 0.02
"""A parameter gets a panel if its index is at least this part of the largest."""


def draw(view: View, request: Request, outputs: Sequence[str]) -> Drawing:
    if request.by:
        raise InputError("`by` splits a response over the grid. Name a grid dimension as `x` too.")
    held = view.hold(view.grid)
    outputs = outputs if request.outputs or request.x else outputs[:3]
    most = max(request.most((6 if len(outputs) == 1 else 3) * len(outputs)) // len(outputs), 1)
    names = {o: [request.x] if request.x else view.ranked(o, _LEAST)[:most] for o in outputs}
    across = max(map(len, names.values()))
    columns = across if len(outputs) > 1 and across > 1 else None
    canvas = Canvas(view, request, across * len(outputs), columns=columns, height=columns and 1.55)
    notes = set()
    for row, output in enumerate(outputs):
        axes, y = canvas.axes[row * across :][:across], view.cube[output].isel(held).values
        parts.need_values(y, output)
        emulated = _emulated(view, output, held)
        for position, (ax, name) in enumerate(zip(axes, names[output], strict=False)):
            x = canvas.scale(ax.xaxis, name)
            notes.add(_panel(canvas, ax, name, x, y, emulated))
            _baseline(canvas, ax, name, x, view.at_baseline(output, held))
            canvas.shows(ax.yaxis, output)
            if position:
                ax.sharey(axes[0])
            if position % canvas.columns:
                ax.tick_params(labelleft=False)
            else:
                canvas.caption(ax.yaxis, view.labels[output].axis_units)
        for ax in axes[len(names[output]) :]:
            canvas.drop(ax)
        room = canvas.room * min(across, canvas.columns)
        axes[0].set_title(style.typeset(view.labels[output].title, room), loc="left")
        axes[0].autoscale(axis="y")
        if view.drawn and (ends := _without_tails(y, view.at_baseline(output, held))):
            axes[0].set_ylim(ends)
            notes.add("Where a long tail would hide the rest, the outer 2% is cut off.")
        parts.level_out(axes[0].yaxis, view.tolerance, constant=not view.varies(output))
    against = "the parameters that matter most" if across < len(view.sampled) else "each parameter"
    against = view.labels[request.x].introduced if request.x else against
    caption = f"{text.upper_first(panels.subject(view, outputs, 'outputs'))} against {against}"
    return canvas.done(caption, " ".join(sorted(notes)), view.where(held))


def _without_tails(y: np.ndarray, base: Any) -> tuple[float, float] | None:
    low, high = np.nanquantile(y, [0.01, 0.99])
    if base is not None:
        low, high = min(low, float(base)), max(high, float(base))
    if not np.nanmax(y) - np.nanmin(y) > 2 * (high - low) > 0:
        return None
    return low - 0.05 * (high - low), high + 0.05 * (high - low)


def _emulated(view: View, output: str, held: dict[str, int]) -> xr.Dataset | None:
    """Only for few draws, and not where an appendix has found the emulator of no use."""
    few = view.drawn and view.cube.sizes["sample"] < MANY_ROWS
    if not few or view.methods.get(output, "emulator") != "emulator":
        return None
    try:
        return analysis.main_effects(view.cube.isel(held), output)
    except InputError:
        return None


def _panel(
    canvas: Canvas, ax: Axes, name: str, x: np.ndarray, y: np.ndarray, emulated: xr.Dataset | None
) -> str:
    """Draw an output against one parameter. Returns what the notes must say."""
    view = canvas.view
    shape = "o-" if view.continuous(name) else "o"
    if not view.drawn:
        rows = own_rows(read_units(view.space))[name]
        canvas.key(ax.plot(x[rows], y[rows], shape, color=style.BLUE)[0], "One parameter moved")
        return "The other parameters stay at the baseline."
    x, y = x[np.isfinite(y)], y[np.isfinite(y)]
    some = parts.thinned(np.arange(len(x)), _MOST_DOTS)
    dots = ax.scatter(x[some], y[some], 4, style.SKY, alpha=0.5, lw=0, rasterized=True)
    canvas.key(dots, "Solved points" + f" (a random {_MOST_DOTS:,})" * (len(some) < len(x)))
    if emulated is not None and view.continuous(name) and name in emulated["parameter"]:
        one = emulated.sel(parameter=name)
        at = one["value"].values.astype(float)
        ax.fill_between(at, one["low"], one["high"], color="black", alpha=0.15, lw=0)
        (mean,) = ax.plot(at, one["effect"], color="black", lw=1.1, gid="emulated")
        canvas.key(mean, "Mean, given the parameter (emulated)")
        return "An emulated mean comes from a Gaussian process fitted to the solved points."
    levels, bins = np.unique(x, return_inverse=True)
    if len(levels) > _BINS and view.continuous(name):
        slices = int(np.clip(len(x) // 10, 2, _BINS))
        bins = np.searchsorted(np.quantile(x, np.linspace(0, 1, slices + 1)[1:-1]), x)
    groups = [bins == group for group in np.unique(bins)]
    means = np.array([(x[group].mean(), y[group].mean()) for group in groups]).reshape(-1, 2)
    canvas.key(
        ax.plot(*means.T, shape, color="black", ms=2.5, lw=1)[0], "Mean, given the parameter"
    )
    return "All sampled parameters vary at once."


def _baseline(canvas: Canvas, ax: Axes, name: str, x: np.ndarray, value: Any) -> None:
    at = canvas.place(name, x, canvas.view.baseline_value(name))
    if value is not None and at is not None:
        canvas.key(ax.plot(at, float(value), **style.BASELINE_POINT)[0], "Baseline")
