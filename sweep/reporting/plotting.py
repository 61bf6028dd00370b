"""One figure from a cube."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sweep.analysis.tables.query import selected
from sweep.errors import InputError
from sweep.names import did_you_mean
from sweep.reporting import text
from sweep.reporting.figures import maps, profiles, responses, sensitivity, style, tradeoffs
from sweep.reporting.figures.canvas import Drawing, NothingToDraw, Request
from sweep.reporting.view import View

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.figure import Figure

KINDS: dict[str, tuple[Callable[[View, Request], Drawing], str]] = {
    "indices": (sensitivity.bars, "outputs by method"),
    "indices-over-time": (sensitivity.over_time, "outputs x by method"),
    "convergence": (sensitivity.convergence, "outputs by method"),
    "tornado": (sensitivity.tornado, "outputs"),
    "response": (responses.response, "outputs x by"),
    "distribution": (responses.distribution, "outputs by"),
    "heatmap": (maps.heatmap, "outputs x y by claim"),
    "claim": (maps.claim_map, "x y claim"),
    "failures": (maps.failure_map, "x y"),
    "paths": (profiles.paths, "outputs x by"),
    "fan": (profiles.fan, "outputs x by"),
    "frontier": (tradeoffs.frontier, "by frontier"),
}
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
) -> Figure:
    """Draw one of `KINDS`, by default the one that suits the cube, and save it to `out` if given.

    A dimension that the figure does not show is held at its value nearest to the baseline, and
    the figure says so; `select` chooses other values. An output may stand in place of `kind`.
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
    )
    kind = _spelling(kind) if kind else default_kind(view, request)
    draw, fields = KINDS[kind]
    if unused := [
        name for name, value in vars(request).items() if value and name not in fields.split()
    ]:
        raise InputError(
            f"A figure of kind {kind!r} has no use for {text.listing(unused, 'or')}. "
            f"It takes {text.listing(fields.split())}."
        )
    if (
        "outputs" in fields
        and not request.outputs
        and not any(map(view.has_values, view.free_outputs))
    ):
        raise NothingToDraw(
            f"There is nothing to draw: no output has a value. {' '.join(view.failures.sentences)}"
        )
    with style.styled():
        drawing = draw(view, request)
        # A report says this in the notes. A figure on its own has to carry it.
        if held := "; ".join(
            filter(None, [view.labels.settings(view.selection(), 4), drawing.held])
        ):
            heading = style.typeset(text.upper_first(held), 85)
            drawing.figure.suptitle(heading, size=9, color=style.GREY)
            drawing.figure.set_figheight(drawing.figure.get_figheight() + 0.25)
    drawing.figure.set_label(kind)
    if out is not None and form:
        save(drawing.figure, Path(out))
    return drawing.figure


def default_kind(view: View, request: Request) -> str:
    if request.frontier:
        return "frontier"
    if request.claim:
        return "heatmap" if request.outputs else "claim"
    if not view.solved:
        return "failures"
    if request.y:
        return "heatmap"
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
