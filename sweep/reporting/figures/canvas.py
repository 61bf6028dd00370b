"""What every kind of figure shares: its request, its panels, its axes and its legend."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.collections import PathCollection, PolyCollection
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from sweep.errors import InputError
from sweep.reporting import text
from sweep.reporting.document import Picture
from sweep.reporting.figures.style import (
    DASHES,
    GREY,
    LEADING,
    WIDTH,
    StyledFigure,
    Ticks,
    drawn_width,
    typeset,
)
from sweep.study.labels import match_label

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis
    from matplotlib.figure import Figure

    from sweep.reporting.view import View

MOST_PANELS = 24
MOST_DOTS = 3000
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
    windows: Mapping[str, Sequence[float]] = field(default_factory=dict)
    """The ends of any axis that shows one of these names, over those of the study."""
    axes: Sequence[Axes] = ()
    """The user's own, to draw in."""

    def most(self, panels: int) -> int:
        """How many panels to choose, where the figure is free to."""
        return min(panels, len(self.axes) or panels)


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
    """Rows of equal panels, in a new figure or in the user's own axes."""

    def __init__(
        self,
        view: View,
        request: Request,
        panels: int,
        *,
        height: float | None = None,
        columns: int | None = None,
        most: int = MOST_PANELS,
        wide: bool = False,
    ) -> None:
        if panels > most:
            raise InputError(
                f"That would take {panels} panels, and a figure holds {most}. "
                "Name fewer outputs, or select fewer values."
            )
        self.view = view
        self.windows = {**view.report.get("windows", {}), **request.windows}
        self.borrowed = bool(request.axes)
        self.columns = columns or (2 if panels == 4 else min(panels, 3))
        self.height = height or {1: 2.9, 2: 2.3}.get(self.columns, 1.9)
        if self.borrowed:
            width = self._borrow(request.axes, panels)
        else:
            rows, whole = (
                math.ceil(panels / self.columns),
                WIDTH if self.columns > 1 or wide else 5.2,
            )
            self.figure: Figure = StyledFigure((whole, rows * self.height), layout="constrained")
            grid = self.figure.add_gridspec(rows, self.columns)
            self.axes = [self.figure.add_subplot(grid[i]) for i in range(panels)]
            width = whole / self.columns
            for ax in self.axes:
                ax.locator_params(min_n_ticks=3)
        self.room = max(int((width - 0.55) * _CHARACTERS_PER_INCH), 12)
        self._tilt = 0.0
        self._shown: dict[Axis, str] = {}
        self._keys: dict[str, Any] = {}
        for ax in self.axes:
            ax.xaxis.set_major_formatter(Ticks())
            ax.yaxis.set_major_formatter(Ticks())

    def _borrow(self, axes: Sequence[Axes], panels: int) -> float:
        if len(axes) < panels:
            raise InputError(
                f"This figure has {panels} panels, and `ax` gives {len(axes)}. "
                "Pass as many axes, or name fewer outputs."
            )
        self.axes = list(axes[:panels])
        self.figure = axes[0].figure.figure
        box = axes[0].get_window_extent()
        self.height = box.height / self.figure.dpi + 0.6
        return float(box.width / self.figure.dpi + 0.3)

    def grow(self, inches: float) -> None:
        if not self.borrowed:
            self.figure.set_figheight(self.figure.get_figheight() + inches)

    def shows(self, axis: Axis, name: str) -> None:
        """Note what runs along an axis, so that it gets its window and its marks."""
        self._shown[axis] = name

    def key(self, handle: Any, name: str) -> None:
        """An entry of the legend, unless there is one of that name."""
        self._keys.setdefault(name, handle)

    def drop(self, ax: Axes) -> None:
        if self.borrowed:
            ax.set_axis_off()
        else:
            ax.remove()

    def done(self, caption: str, notes: str = "", held: str = "", legend: str = "") -> Drawing:
        """Apply the author's windows and marks, and add the legend with its title."""
        for axis, name in self._shown.items():
            lines = self.view.report.get("marks", {}).get(name, {})
            for position, (words, at) in enumerate(lines.items()):
                dashes = DASHES[(3 + position) % len(DASHES)]
                look = {"color": "black", "lw": 0.7, "ls": dashes, "gid": "mark"}
                self.key(rule(axis, at, **look), text.upper_first(text.plain(words)))
        for axis, name in sorted(self._shown.items(), key=lambda item: is_upright(item[0])):
            if name in self.windows:
                axis.axes.set(**{"ylim" if is_upright(axis) else "xlim": self.windows[name]})
                if not is_upright(axis):
                    fit_height(axis.axes)
        if self._keys:
            self._legend(legend)
        return Drawing(self.figure, caption, notes.strip(), held)

    def title(self, ax: Axes, content: str) -> None:
        taken = 3 * ax.get_ylabel().count("\n")
        ax.set_title(typeset(text.upper_first(content), self.room - taken, 4), linespacing=LEADING)

    def caption(self, axis: Axis, content: str) -> None:
        axis.set_label_text(typeset(content, self._room(axis)), linespacing=LEADING)

    def _room(self, axis: Axis) -> int:
        return int((self.height - 0.6) * _CHARACTERS_PER_INCH) if is_upright(axis) else self.room

    def name(self, axis: Axis, name: str) -> None:
        """Label an axis with a parameter or an output."""
        lines = {1: 2, 2: 1}.get(self.columns, 0)
        self.caption(axis, self.view.labels[name].within(lines * self._room(axis)))

    def output(self, ax: Axes, name: str, detail: str = "") -> None:
        """Say which output a panel's vertical axis shows."""
        label = self.view.labels[name]
        self.shows(ax.yaxis, name)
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
        self.shows(axis, name)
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

    def place(self, name: str, places: np.ndarray, value: Any) -> float | None:
        """Where one value goes on an axis that `scale` made. None if it has no place there."""
        if self.view.continuous(name):
            usable = isinstance(value, int | float) and math.isfinite(value)
            return value if usable and (value > 0 or not self.view.logarithmic(name)) else None
        at = None if value is None else match_label(self.view.values(name), value)
        return None if at is None else float(places[at])

    def sparse(self, axis: Axis, *, whole: bool = False) -> None:
        bins = {1: 7, 2: 5}.get(self.columns, 4)
        steps = [1, 2, 5, 10] if whole else [1, 2, 2.5, 5, 10]
        axis.set_major_locator(MaxNLocator(bins, steps=steps, integer=whole, min_n_ticks=3))

    def categories(self, axis: Axis, names: Sequence[str], width: int = 34) -> None:
        step = math.ceil(len(names) / 40)
        places, shown = range(0, len(names), step), names[::step]
        if is_upright(axis):
            axis.set_ticks(places, [typeset(name, width, 2) for name in shown], linespacing=LEADING)
            return
        room = self.room // len(shown) - 1
        if all(drawn_width(word) <= room for name in shown for word in text.words(name)):
            axis.set_ticks(places, [typeset(name, room, 4) for name in shown], linespacing=LEADING)
        else:
            tilted: dict[str, Any] = {"rotation": 45, "ha": "right", "rotation_mode": "anchor"}
            wrapped = [typeset(name, *((20, 2) if room >= 4 else (24, 1))) for name in shown]
            axis.set_ticks(places, wrapped, linespacing=0.9, **tilted)
            depth = max(0.04 * min(max(map(drawn_width, shown)), 30) - self._tilt, 0)
            self._tilt += depth
            self.grow(depth * math.ceil(len(self.axes) / self.columns))

    def rows(self, names: Sequence[str], *, shared: bool = True, width: int = 34) -> None:
        """Name the rows of horizontal bars, top down, beside the first panel of each row."""
        for position, ax in enumerate(self.axes):
            self.categories(ax.yaxis, names, width)
            ax.set_ylim(len(names) - 0.4, -0.6)
            ax.tick_params(axis="y", length=0, labelleft=not shared or position % self.columns == 0)
            self.sparse(ax.xaxis)

    def _legend(self, title: str) -> None:
        """Below the panels, where it covers no data."""
        # Lines come before the marks on them, in whatever order they were drawn.
        names = sorted(self._keys, key=lambda name: _is_mark(self._keys[name]))
        handles = [self._keys[name] for name in names]
        room = int((self.figure.get_figwidth() - 0.1) * (_CHARACTERS_PER_INCH + 1))
        widths = [min(drawn_width(name), 60) + 8 for name in names]
        rows = next(
            (
                rows
                for rows in range(1, len(names))
                if sum(max(widths[at : at + rows]) for at in range(0, len(names), rows)) <= room
            ),
            len(names),
        )
        shown = [typeset(name, 60, 2) for name in names]
        heading = typeset(title, room, 1) or None
        if self.borrowed:
            legend = self.axes[-1].legend(handles, shown, title=heading, fontsize="small")
        else:
            place: Any = "outside lower center" if self.figure.get_layout_engine() else 8
            columns = math.ceil(len(names) / rows)
            legend = self.figure.legend(
                handles, shown, title=heading, title_fontsize=9, loc=place, ncols=columns
            )
        for entry in legend.get_texts():
            entry.set_linespacing(LEADING)
        for handle in legend.legend_handles:
            if isinstance(handle, PathCollection):
                handle.set(sizes=[16], alpha=1, rasterized=False)
        breaks = min(sum("\n" in name for name in shown), rows)
        self.grow(0.1 + 0.19 * (rows + breaks + bool(title)))

    def colour_bar(self, mappable: Any, axes: Sequence[Axes], content: str) -> None:
        bar = axes[0].figure.colorbar(mappable, ax=axes, aspect=24, pad=0.03, format=Ticks())
        self.caption(bar.ax.yaxis, content)


def _is_mark(handle: Any) -> bool:
    return isinstance(handle, Line2D) and handle.get_gid() not in (None, "emulated")


def is_upright(axis: Axis) -> bool:
    return getattr(axis, "axis_name", "x") == "y"


def rule(axis: Axis, at: float, **look: Any) -> Any:
    """A line across the panel, at a value of this axis."""
    ax: Any = axis.axes
    return (ax.axhline if is_upright(axis) else ax.axvline)(at, **look)


def zero_line(axis: Axis) -> None:
    """Where zero is in sight, or nearly: the sign of a change is part of the result."""
    low, high = sorted(axis.get_view_interval())
    if low - 0.5 * (high - low) < 0 < high + 0.5 * (high - low):
        rule(axis, 0, color=GREY, lw=0.5, zorder=0, gid="zero")


def fit_height(ax: Axes) -> None:
    """Scale the vertical axis to the lines and bands that the horizontal one leaves in sight."""
    if not ax.get_autoscaley_on() or len(ax.get_shared_y_axes().get_siblings(ax)) > 1:
        return
    drawn = [line.get_xydata() for line in ax.lines if line.get_transform() is ax.transData]
    for band in ax.collections:
        if isinstance(band, PolyCollection):
            drawn += [path.vertices for path in band.get_paths()]
        elif isinstance(band, PathCollection):
            drawn.append(band.get_offsets())
        else:
            return
    points = np.concatenate([np.empty((0, 2)), *map(np.asarray, drawn)])
    left, right = ax.get_xlim()
    seen = points[(points[:, 0] >= left) & (points[:, 0] <= right), 1]
    seen = seen[np.isfinite(seen)]
    if seen.size and np.ptp(seen) > 1e-7 * np.abs(seen).max():
        ax.set_ylim(seen.min() - 0.05 * np.ptp(seen), seen.max() + 0.05 * np.ptp(seen))


def level_out(axis: Axis, tolerance: float, *, constant: bool = False) -> None:
    """Keep the solver's error in an output from filling the panel."""
    low, high = axis.get_view_interval()
    middle = (low + high) / 2
    half = min(25 * tolerance, 0.05) * abs(middle)
    if constant or high - low < 1e-7 * abs(middle):
        half = 0.05 * abs(middle) if high - low < 0.2 * abs(middle) else 1
    if high - low < 2 * half:
        axis.axes.set(**{"ylim" if is_upright(axis) else "xlim": (middle - half, middle + half)})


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
