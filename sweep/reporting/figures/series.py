"""Which cells of a grid get a line each, and how the lines are told apart."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from sweep.reporting import labels, text
from sweep.reporting.figures import style

if TYPE_CHECKING:
    from sweep.reporting.figures.canvas import Canvas
    from sweep.reporting.view import Cell, View

OVERPRINT = 0.03
"""Lines closer than this part of a panel's height cannot be told apart in print."""
MOST_CASES = 16
_MOST_VALUES = 4_000_000


@dataclass(frozen=True)
class Series:
    cells: list[Cell]
    looks: list[dict[str, Any]]
    note: str
    """What is left out."""

    @property
    def dims(self) -> list[str]:
        return list(self.cells[0])

    def names(self, view: View, held: Cell) -> list[str]:
        return [
            labels.marked(
                text.upper_first(view.name(cell)), not view.sample and view.is_baseline(held | cell)
            )
            for cell in self.cells
        ]

    def legend(self, canvas: Canvas, handles: Sequence[Any], held: Cell) -> str:
        """Add the entries. Returns what they are values of, unless they say so themselves."""
        view = canvas.view
        if self.dims:
            for handle, name in zip(handles, self.names(view, held), strict=True):
                canvas.key(handle, name)
        bare = (d for d in self.dims if any(map(labels.speaks, view.values(d).ravel().tolist())))
        return text.upper_first(text.listing(view.labels[dim].phrase for dim in bare))


def choose(view: View, dims: Sequence[str], by: str | None, outputs: Sequence[str]) -> Series:
    """Lines for the dimensions that move the outputs most, and none that would overprint."""
    note = ""
    if by:
        chosen = [view.check(by, dims, "a dimension that is left for the lines")]
    else:
        reach = {dim: _reach(view, dim, outputs) if len(dims) > 1 else 1 for dim in dims}
        ranked = sorted(
            dims, key=lambda d: (view.size([d]) > MOST_CASES or view.continuous(d), -reach[d])
        )
        chosen = [dim for dim in ranked if reach[dim] >= OVERPRINT] or ranked[:1]
        if faint := [view.labels[dim].phrase for dim in ranked if dim not in chosen]:
            note = (
                f"Other values of {text.listing(faint)} are not drawn: they move no line by "
                f"{OVERPRINT:.0%} of its panel's range."
            )
        if view.size(chosen) > len(style.COLOURS) or len(chosen) > 2:
            chosen = chosen[:1]
    cells = view.cells(chosen)
    if len(chosen) == 2:
        # A colour for the first dimension and dashes for the second.
        looks = [
            {"color": style.COLOURS[cell[chosen[0]]], "ls": style.DASHES[cell[chosen[1]]]}
            for cell in cells
        ]
        return Series(cells, looks, note)
    if chosen and len(cells) > (len(style.COLOURS) if view.continuous(chosen[0]) else MOST_CASES):
        kept = np.linspace(0, len(cells) - 1, 5).round().astype(int)
        home = view.home(chosen[0])
        if home not in kept:
            kept[1 + np.abs(kept[1:-1] - home).argmin()] = home
        label = view.labels[chosen[0]].inline
        note += f" {len(kept)} of the {len(cells)} values of {label} are shown."
        cells = [cells[i] for i in sorted(kept)]
    return Series(cells, [style.series(i, len(cells)) for i in range(len(cells))], note.strip())


def _reach(view: View, dim: str, outputs: Sequence[str]) -> float:
    """The most that a dimension alone moves any output, as a part of that output's range."""
    source = view.baseline if view.sample else view.cube
    if source is None:
        return 1
    reach = 0.0
    for output in outputs:
        if output not in source or source[output].size > _MOST_VALUES:
            return 1
        values, axis = source[output].values, source[output].dims.index(dim)
        known = np.isfinite(values)
        if (known.any(axis) != known.all(axis)).any():
            return 1
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", RuntimeWarning)
            part = np.nanmax(np.ptp(values, axis)) / (np.nanmax(values) - np.nanmin(values))
        reach = max(reach, float(np.nan_to_num(part)))
    return reach
