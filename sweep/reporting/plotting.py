"""One figure from a cube."""

from __future__ import annotations

import dataclasses
import os
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes

from sweep import analysis
from sweep.analysis.tables.query import selected
from sweep.errors import InputError
from sweep.names import did_you_mean
from sweep.reporting import text
from sweep.reporting.figures import (
    impulses,
    maps,
    profiles,
    regions,
    responses,
    sensitivity,
    style,
    tornado,
    tradeoffs,
)
from sweep.reporting.figures.canvas import Drawing, NothingToDraw, Request
from sweep.reporting.fluctuations import Fluctuations
from sweep.reporting.view import View
from sweep.study.exhibits import FIGURES

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.figure import Figure

_DRAW: dict[str, Callable[[View, Request], Drawing]] = {
    "indices": sensitivity.bars,
    "indices-over-time": sensitivity.over_time,
    "convergence": sensitivity.convergence,
    "drivers": sensitivity.drivers,
    "tornado": tornado.tornado,
    "response": responses.response,
    "distribution": responses.distribution,
    "heatmap": maps.heatmap,
    "claim": regions.claim_map,
    "failures": regions.failure_map,
    "determinacy": regions.determinacy_map,
    "paths": profiles.paths,
    "fan": profiles.fan,
    "impulses": impulses.impulses,
    "frontier": tradeoffs.frontier,
}
KINDS = {kind: (function, FIGURES[kind]) for kind, function in _DRAW.items()}
"""Each kind's function, and the fields of a request that it reads."""

FORMATS = ("pdf", "svg", "png")


def plot(
    cube: xr.Dataset | str | os.PathLike[str],
    kind: str | None = None,
    output: str | Sequence[str] | None = None,
    *,
    out: str | os.PathLike[str] | None = None,
    x: str | None = None,
    y: str | None = None,
    by: str | None = None,
    select: Mapping[str, Any] | None = None,
    claim: str | None = None,
    frontier: str | Mapping[str, Any] | None = None,
    method: str | None = None,
    windows: Mapping[str, Sequence[float]] | None = None,
    ax: Axes | Sequence[Axes] | np.ndarray | None = None,
) -> Figure:
    """Draw one of `KINDS`, by default the one that suits the cube, and save it to `out` if given.

    A dimension that the figure does not show is held at its value nearest to the baseline, and
    the figure says so; `select` chooses other values. An output may stand in place of `kind`.
    `windows` maps a dimension, parameter or output to the ends of its axis. `ax` is a matplotlib
    Axes to draw in, or one for each panel; their figure is then returned, in its own style.
    """
    form = None if out is None else _format(Path(out))
    view = View(selected(cube, select).cube)
    outputs = [output] if isinstance(output, str) else list(output or ())
    if kind and _spelling(kind) not in KINDS:
        if view.labels.resolve(kind) not in view.info.outputs:
            hint = did_you_mean(kind, [*KINDS, *view.info.outputs])
            raise InputError(f"{kind!r} is neither a kind of figure nor an output.{hint}")
        outputs.insert(0, kind)
        kind = None
    x, y, by = (name and view.labels.resolve(name) for name in (x, y, by))
    request = Request(
        outputs=view.named_outputs(outputs),
        x=x,
        y=y,
        by=by,
        claim=claim,
        frontier=frontier,
        method=method,
        windows=_windows(view, windows or {}),
        axes=_axes(ax),
    )
    kind = _spelling(kind) if kind else default_kind(view, request)
    with mpl.rc_context({"text.parse_math": True}) if request.axes else style.styled():
        drawing = draw(view, kind, request)
        # A report says this in the notes. A figure on its own has to carry it.
        if drawing.held:
            _say_held(drawing, request)
    if not request.axes:
        drawing.figure.set_label(kind)
    if out is not None and form:
        save(drawing.figure, Path(out))
    return drawing.figure


def draw(view: View, kind: str, request: Request) -> Drawing:
    """A figure of this kind. It counts the user's selection among what is held."""
    function, fields = KINDS[kind]
    known = ["windows", "axes", *fields.split()]
    if unused := [name for name, value in vars(request).items() if value and name not in known]:
        raise InputError(
            f"A figure of kind {kind!r} has no use for {text.listing(unused, 'or')}. "
            f"It takes {text.listing(fields.split())}."
        )
    if (
        "outputs" in fields
        and not request.outputs
        and not any(map(view.has_values, view.free_outputs))
    ):
        why = " ".join(analysis.failures(view.cube).sentences)
        raise NothingToDraw(f"There is nothing to draw: no output has a value. {why}")
    drawing = function(view, request)
    held = filter(None, [view.labels.settings(view.selection(), 4), drawing.held])
    return dataclasses.replace(drawing, held="; ".join(held))


def _axes(given: Any) -> list[Axes]:
    axes = [] if given is None else list(np.array(given, dtype=object).ravel())
    if not all(isinstance(one, Axes) for one in axes) or (given is not None and not axes):
        raise InputError("`ax` is a matplotlib Axes, or a list or array of them.")
    return axes


def _windows(view: View, given: Mapping[str, Sequence[float]]) -> dict[str, Sequence[float]]:
    windows = {}
    for typed, ends in given.items():
        name = view.check(typed, map(str, view.cube.variables), "a name in this cube")
        if np.shape(ends) != (2,) or np.asarray(ends).dtype.kind not in "fi" or ends[0] >= ends[1]:
            raise InputError(f"The window of {typed} is (low, high), with low below high.")
        windows[name] = ends
    return windows


def _say_held(drawing: Drawing, request: Request) -> None:
    heading, figure = style.typeset(text.upper_first(drawing.held), 85), drawing.figure
    if request.axes:
        ax = request.axes[0]
        place: Any = "left" if ax.get_title("left") else "center"
        ax.set_title(f"{ax.get_title(place)}\n{heading}".strip(), loc=place)
        return
    height, margins = figure.get_figheight(), figure.subplotpars
    figure.suptitle(heading, size=9, color=style.GREY)
    figure.set_figheight(height + 0.25)
    if not figure.get_layout_engine():
        shrunk = height / (height + 0.25)
        figure.subplots_adjust(top=margins.top * shrunk, bottom=margins.bottom * shrunk)


def default_kind(view: View, request: Request) -> str:
    if request.frontier:
        return "frontier"
    if request.claim:
        return "heatmap" if request.outputs else "claim"
    if not view.solved:
        return "failures" if view.failed else "determinacy"
    if request.y:
        return "heatmap"
    if Fluctuations(view).responses and not any(vars(request).values()):
        return "impulses"
    outputs = request.outputs or view.default_outputs(paths=False)
    if request.method:
        return "indices"
    if not outputs or view.own_dims(outputs[0]) or view.status.size == 1:
        if view.status.size == 1 and not view.default_outputs(paths=True):
            raise InputError("This cube has one point and no path, so there is nothing to draw.")
        return "fan" if view.sample else "paths"
    if request.x:
        return "response"
    if view.sample:
        return "tornado" if view.method == "oat" else "indices"
    curves = view.curves()
    fine = len(curves) > 1 and view.cube.sizes[curves[1]] > len(style.COLOURS)
    return "heatmap" if fine and not request.by else "response"


def _spelling(kind: str) -> str:
    return kind.replace("_", "-")


def _format(path: Path) -> str:
    form = path.suffix.lower().lstrip(".")
    if form not in FORMATS:
        raise InputError(f"A figure is saved as .pdf, .svg or .png, not as {path.name!r}.")
    return form


def save(figure: Figure, path: Path) -> None:
    content = style.as_bytes(figure, _format(path))
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}.") from error
