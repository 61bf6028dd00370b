"""The horizontal axis of paths: no long flat tail, and room for a quick start."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.ticker import FixedLocator

from sweep.reporting.figures.canvas import Canvas, Request, fit_height

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from sweep.reporting.view import View

SETTLED = 0.03
_SHORTEST = 40
_CROWDED = 60
"""With fewer elements than this, each has room enough."""
_EARLY, _BURST = 0.08, 0.4
"""A start is quick if the first of these parts of the axis has the second of all movement."""
_LINEAR = 3
"""A stretched axis is nearly linear over this many elements."""

Lines = Sequence[tuple[str, Any]]
"""For each panel, its dimension and its lines as rows."""


def frame(canvas: Canvas, request: Request, lines: Lines, what: str, moving: Lines = ()) -> str:
    """Cut and stretch the panels' axes, and return the note that says so.

    `lines` decide where the axis stops, and `moving`, by default the same, where it is stretched.
    Naming `x`, or giving a window, leaves the axis as it is.
    """
    view, notes = canvas.view, ""
    for dim, size in visible(view, request, lines).items():
        if dim in canvas.windows:
            continue
        values, name = view.values(dim), view.labels[dim].phrase
        panels = [ax for ax, (along, _) in zip(canvas.axes, lines, strict=True) if along == dim]
        if size < len(values):
            first, last = values[[0, size - 1]]
            for ax in panels:
                ax.set_xlim(None if view.logarithmic(dim) else first - (last - first) / 100, last)
                fit_height(ax)
            notes += (
                f" The axis stops at {name} {view.tick(dim, size - 1)} of {view.tick(dim, -1)}, "
                f"after which {what} stays within {SETTLED:.0%} of its movement from its end."
            )
        quick = (_starts_quickly(rows, size) for along, rows in moving or lines if along == dim)
        if size >= _CROWDED and any(quick) and not view.logarithmic(dim):
            _stretch(panels, values[:size])
    return notes


def visible(view: View, request: Request, lines: Lines) -> dict[str, int]:
    """For each dimension that runs like time, how many elements come before all is flat."""
    needed: dict[str, int] = {}
    for dim, rows in lines:
        if request.x or not view.continuous(dim) or not (np.diff(view.values(dim)) > 0).all():
            continue
        values = _drawn(rows)
        whole = np.isfinite(values).all()
        gaps = np.abs(values - values[:, -1:]).max(axis=0, initial=0)
        last = np.flatnonzero(gaps >= SETTLED * gaps.max())[-1] if whole else values.shape[1]
        needed[dim] = max(needed.get(dim, _SHORTEST), int(1.1 * last) + 2 if gaps.any() else 0)
    sizes = view.cube.sizes
    return {dim: n if n < 0.7 * sizes[dim] else sizes[dim] for dim, n in needed.items()}


def _drawn(rows: Any) -> np.ndarray:
    values = np.atleast_2d(np.asarray(rows, dtype=float))
    return values[np.isfinite(values).any(axis=1)]


def _starts_quickly(rows: Any, size: int) -> bool:
    """Whether there is a burst of movement at the start. A single jump on impact needs no room."""
    steps = np.nan_to_num(np.abs(np.diff(_drawn(rows)[:, :size]))).sum(axis=0)
    early = steps[: max(int(_EARLY * size), 2)]
    burst = steps.any() and early.sum() >= _BURST * steps.sum()
    return bool(burst and early[1:].sum() >= early[0] / 4)


def _stretch(panels: Sequence[Axes], values: np.ndarray) -> None:
    """A logarithmic scale that starts at the first element. Being smooth, it adds no kink."""
    first, last, step = float(values[0]), float(values[-1]), float(values[1] - values[0])
    unit = _LINEAR * step

    def forward(x: Any) -> Any:
        return np.arcsinh((x - first) / unit)

    def inverse(u: Any) -> Any:
        return first + unit * np.sinh(u)

    # Round values, counted from 0 if the axis starts near it, as periods do and years do not.
    origin = 0 if abs(first) <= unit else first
    ticks = [first]
    for tick in origin + step * np.outer(10.0 ** np.arange(7), [1, 2, 5]).ravel():
        if tick <= last and forward(tick) - forward(ticks[-1]) >= forward(last) / 8:
            ticks.append(tick)
    for ax in panels:
        formatter = ax.xaxis.get_major_formatter()
        ax.set_xscale("function", functions=(forward, inverse))
        ax.xaxis.set_major_formatter(formatter)
        ax.xaxis.set_major_locator(FixedLocator(ticks))
        ax.set_xlim(inverse(-forward(last) / 100), last)
        ax.set_xlabel(f"{ax.get_xlabel()} (log scale)")
