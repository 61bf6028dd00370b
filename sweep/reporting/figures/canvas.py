"""What every kind of figure shares: its request, its panels, its axes and its legend."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.collections import PathCollection
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from sweep.errors import InputError
from sweep.reporting import text
from sweep.reporting.document import Picture
from sweep.reporting.figures.style import (
    GREY,
    LEADING,
    WIDTH,
    StyledFigure,
    Ticks,
    drawn_width,
    typeset,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis
    from matplotlib.figure import Figure

    from sweep.reporting.view import Cell, View

MOST_PANELS = 24
MOST_DOTS = 3000
SETTLED = 0.03
_CHARACTERS_PER_INCH = 16


class NothingToDraw(InputError):
    """The cube has no values for this figure. A report leaves the figure out."""


@dataclass(frozen=True, kw_only=True)
class Request:
    """What the user chose. Each kind of figure chooses the rest."""

    outputs: Sequence[str] = ()
    x: str | None = None
    y: str | None = None
    by: str | None = None
    claim: str | None = None
    frontier: str | Mapping[str, Any] | None = None
    """One of the study's frontiers, or the keyword arguments of `sweep.frontier`."""
    method: str | None = None


@dataclass(frozen=True)
class Drawing:
    figure: Figure
    caption: str
    notes: str = ""
    held: str = ""
    """Where the dimensions that the figure does not show are held."""

    def picture(self, key: str) -> Picture:
        notes = f"{self.notes} Held fixed: {self.held}." if self.held else self.notes
        return Picture(key=key, caption=self.caption, figure=self.figure, notes=notes.strip())


class Canvas:
    """A figure with rows of equal panels."""

    def __init__(
        self, view: View, panels: int, *, height: float | None = None, columns: int | None = None
    ) -> None:
        if panels > MOST_PANELS:
            raise InputError(
                f"That would take {panels} panels, and a figure holds {MOST_PANELS}. "
                "Name fewer outputs, or select fewer values."
            )
        self.view = view
        self.columns = columns or (2 if panels == 4 else min(panels, 3))
        rows = math.ceil(panels / self.columns)
        self.height = height or {1: 3.1, 2: 2.4}.get(self.columns, 2.0)
        width = WIDTH if self.columns > 1 else 5.2
        self.figure = StyledFigure(figsize=(width, rows * self.height), layout="constrained")
        self.axes = [self.figure.add_subplot(rows, self.columns, i + 1) for i in range(panels)]
        self.room = int((width / self.columns - 0.55) * _CHARACTERS_PER_INCH)
        self._tilt = 0.0
        for ax in self.axes:
            ax.xaxis.set_major_formatter(Ticks())
            ax.yaxis.set_major_formatter(Ticks())

    def grow(self, inches: float) -> None:
        self.figure.set_figheight(self.figure.get_figheight() + inches)

    def title(self, ax: Axes, content: str) -> None:
        taken = 3 * ax.get_ylabel().count("\n")
        ax.set_title(typeset(text.upper_first(content), self.room - taken, 4), linespacing=LEADING)

    def caption(self, axis: Axis, content: str) -> None:
        axis.set_label_text(typeset(content, self._room(axis)), linespacing=LEADING)

    def _room(self, axis: Axis) -> int:
        upright = getattr(axis, "axis_name", "x") == "y"
        return int((self.height - 0.6) * _CHARACTERS_PER_INCH) if upright else self.room

    def name(self, axis: Axis, name: str) -> None:
        """Label an axis with a parameter or an output."""
        lines = {1: 2, 2: 1}.get(self.columns, 0)
        self.caption(axis, self.view.labels[name].within(lines * self._room(axis)))

    def output(self, ax: Axes, name: str, detail: str = "") -> None:
        """Say which output a panel's vertical axis shows."""
        label = self.view.labels[name]
        self.caption(ax.yaxis, label.axis_units)
        self.title(ax, f"{label.title} ({detail})" if detail else label.title)

    def scale(self, axis: Axis, name: str, *, labelled: bool = True) -> np.ndarray:
        """Make an axis that of a parameter or dimension. Returns where each value goes."""
        values = self.view.values(name)
        if labelled:
            self.name(axis, name)
        if not self.view.continuous(name):
            levels = list(dict.fromkeys(values.tolist()))
            if name in self.view.sampled:
                levels.sort()
            self.categories(axis, [self.view.labels.value(name, level, 4) for level in levels])
            axis.axes.set(**{f"{getattr(axis, 'axis_name', 'x')}margin": 0.12})
            places = {level: place for place, level in enumerate(levels)}
            return np.array([places[item] for item in values.tolist()])
        if self.view.logarithmic(name):
            axis.axes.set(**{f"{getattr(axis, 'axis_name', 'x')}scale": "log"})
            narrow = values.max() < 50 * values.min()
            steps = (1, 3) if self.columns > 1 else (1, 2, 5)
            axis.set_major_locator(LogLocator(subs=steps if narrow else (1,), numticks=5))
            axis.set_major_formatter(FuncFormatter(lambda v, _: typeset(text.number(v))))
            axis.set_minor_formatter(NullFormatter())
        else:
            self.sparse(axis, whole=values.dtype.kind in "iu")
        return values

    def sparse(self, axis: Axis, *, whole: bool = False) -> None:
        bins = {1: 7, 2: 5}.get(self.columns, 4)
        axis.set_major_locator(MaxNLocator(bins, steps=[1, 2, 5, 10], integer=whole))

    def categories(self, axis: Axis, names: Sequence[str]) -> None:
        step = math.ceil(len(names) / 40)
        places, shown = range(0, len(names), step), names[::step]
        if getattr(axis, "axis_name", "x") == "y":
            axis.set_ticks(places, [typeset(name, 34, 2) for name in shown], linespacing=LEADING)
            return
        room = self.room // len(shown) - 1
        if all(drawn_width(word) <= room for name in shown for word in text.words(name)):
            axis.set_ticks(places, [typeset(name, room, 4) for name in shown], linespacing=LEADING)
        else:
            tilted: dict[str, Any] = {"rotation": 45, "ha": "right", "rotation_mode": "anchor"}
            axis.set_ticks(places, [typeset(name, 24, 1) for name in shown], **tilted)
            depth = max(0.04 * min(max(map(drawn_width, shown)), 30) - self._tilt, 0)
            self._tilt += depth
            self.grow(depth * math.ceil(len(self.axes) / self.columns))

    def rows(self, names: Sequence[str], *, shared: bool = True) -> None:
        """Name the rows of horizontal bars, top down, beside the first panel of each row."""
        for position, ax in enumerate(self.axes):
            self.categories(ax.yaxis, names)
            ax.set_ylim(len(names) - 0.4, -0.6)
            ax.tick_params(axis="y", length=0, labelleft=not shared or position % self.columns == 0)
            self.sparse(ax.xaxis)

    def legend(self, entries: Sequence[tuple[Any, str]], title: str = "") -> None:
        """Below the panels, where it covers no data."""
        handles, names = zip(*entries, strict=True)
        room = int(self.figure.get_figwidth() * (_CHARACTERS_PER_INCH + 1))
        longest = min(max(map(text.width, names)), 60)
        rows = math.ceil(len(names) / max(room // (longest + 9), 1))
        shown = [typeset(name, 60, 2) for name in names]
        legend = self.figure.legend(
            handles,
            shown,
            title=typeset(title, room, 1) or None,
            title_fontsize=9,
            loc="outside lower center",
            ncols=math.ceil(len(names) / rows),
        )
        for entry in legend.get_texts():
            entry.set_linespacing(LEADING)
        for handle in legend.legend_handles:
            if isinstance(handle, PathCollection):
                handle.set(sizes=[16], alpha=1, rasterized=False)
        breaks = min(sum("\n" in name for name in shown), rows)
        self.grow(0.1 + 0.19 * (rows + breaks + bool(title)))

    def colour_bar(self, mappable: Any, axes: Sequence[Axes], content: str) -> None:
        bar = self.figure.colorbar(mappable, ax=axes, aspect=24, pad=0.03, format=Ticks())
        self.caption(bar.ax.yaxis, content)


def zero_line(ax: Axes) -> None:
    low, high = ax.get_ylim()
    if low < 0 < high:
        ax.axhline(0, color=GREY, lw=0.5, zorder=0)


def level_out(ax: Axes) -> None:
    """Keep rounding noise in a constant output from filling the panel."""
    low, high = ax.get_ylim()
    middle = (low + high) / 2
    if high - low < 1e-7 * abs(middle):
        ax.set_ylim(middle - 0.05 * abs(middle), middle + 0.05 * abs(middle))


def thinned(positions: np.ndarray, most: int = MOST_DOTS) -> np.ndarray:
    """A fixed random choice: a stride could fall in step with the design's blocks."""
    if len(positions) <= most:
        return positions
    return np.sort(np.random.default_rng(0).choice(positions, most, replace=False))


def need_values(values: Any, what: str) -> None:
    if not np.isfinite(values).any():
        raise NothingToDraw(
            f"There is nothing to draw: no point has a value of {text.plain(what)}."
        )


def numbers(view: View, request: Request) -> list[str]:
    """The outputs of a figure that shows one number a point."""
    outputs = list(request.outputs) or view.default_outputs(paths=False)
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
    outputs = list(request.outputs) or view.default_outputs(paths=True)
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


def active_part(view: View, request: Request, lines: Sequence[tuple[str, Any]]) -> dict[str, int]:
    """For each dimension whose paths all end in a long flat tail, how many elements to draw.

    `lines` has, for each panel, its dimension and its lines as rows. Naming `x` draws it all.
    """
    needed: dict[str, int] = {}
    for dim, rows in lines:
        values = np.atleast_2d(rows)
        values = values[np.isfinite(values).any(axis=1)]
        whole = np.isfinite(values).all()
        gaps = (
            np.abs(values - values[:, -1:]).max(axis=0, initial=0)
            if whole
            else np.ones(values.shape[1])
        )
        last = np.flatnonzero(gaps >= SETTLED * gaps.max())[-1]
        needed[dim] = max(needed.get(dim, 40), int(1.1 * last) + 2)
    return {
        dim: size
        for dim, size in needed.items()
        if not request.x
        and size < 0.7 * view.cube.sizes[dim]
        and view.continuous(dim)
        and (np.diff(view.values(dim)) > 0).all()
    }


def cut_note(view: View, sizes: Mapping[str, int], what: str) -> str:
    return "".join(
        f" The axis stops at {view.labels[dim].phrase} {view.tick(dim, size - 1)} of "
        f"{view.tick(dim, -1)}: later, {what} differs from its last value by under {SETTLED:.0%} "
        "of the largest such difference in its panel."
        for dim, size in sizes.items()
    )


def subject(view: View, outputs: Sequence[str], several: str = "the outputs") -> str:
    """What a caption calls the outputs."""
    phrases = text.listing(view.labels[name].phrase for name in outputs)
    return phrases if len(outputs) == 1 or text.width(phrases) < 45 else several
