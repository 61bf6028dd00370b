"""Which outputs a figure shows, and how they are dealt out over its panels."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from sweep.errors import InputError
from sweep.reporting import text
from sweep.reporting.figures.canvas import NothingToDraw, Request

if TYPE_CHECKING:
    from sweep.reporting.view import Cell, View


def numbers(view: View, request: Request) -> list[str]:
    """The outputs of a figure that shows one number a point."""
    outputs = list(request.outputs) or view.default_outputs(paths=False)[: request.most(6)]
    if not outputs:
        raise NothingToDraw("Every output of this cube is a path. Select one of its elements.")
    for name in outputs:
        if own := view.own_dims(name):
            raise InputError(
                f"This figure needs one number a point, and {name!r} runs over {own[0]}. "
                f"Select one {own[0]}, or draw its 'paths' or 'fan'."
            )
    return outputs


def paths(view: View, request: Request) -> list[str]:
    outputs = list(request.outputs) or view.default_outputs(paths=True)[: request.most(6)]
    if not outputs:
        raise NothingToDraw("This figure needs a path or a profile, and the cube has none.")
    for name in outputs:
        if not view.own_dims(name):
            raise InputError(f"This figure needs a path or a profile; {name!r} is one number.")
    return outputs


def along(view: View, output: str, request: Request) -> str:
    """The dimension of a path that goes on the horizontal axis."""
    own = view.own_dims(output)
    if request.x:
        return view.check(request.x, own, f"a dimension of the path {output!r}")
    return max(own, key=lambda dim: (view.continuous(dim), view.cube.sizes[dim]))


def split(view: View, request: Request, outputs: Sequence[str]) -> list[tuple[str, Cell]]:
    """One panel for each output and each value of `by`."""
    dims = [view.check(request.by, view.grid, "a dimension of the grid")] if request.by else []
    return [(output, cell) for output in outputs for cell in view.cells(dims)]


def subject(view: View, outputs: Sequence[str], several: str = "the outputs") -> str:
    """What a caption calls the outputs."""
    phrases = text.listing(view.labels[name].named for name in outputs)
    return phrases if len(outputs) == 1 or text.width(phrases) < 80 else several
