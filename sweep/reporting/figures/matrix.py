"""A table of numbers whose cells are shaded by their size."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import matplotlib as mpl
import numpy as np
from matplotlib.colors import Normalize

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from sweep.reporting.figures.canvas import Canvas


def paint(
    canvas: Canvas,
    ax: Axes,
    values: np.ndarray,
    printed: Sequence[Sequence[str]],
    columns: Sequence[str],
) -> None:
    """Blue above zero and red below. The rows are named by `Canvas.rows`, before this."""
    reach = float(np.nan_to_num(np.abs(values)).max()) or 1
    colours = mpl.colormaps["RdBu"].with_extremes(bad="white")
    edges = [np.arange(size + 1) - 0.5 for size in values.shape[::-1]]
    norm = Normalize(-1.15 * reach, 1.15 * reach)
    ax.pcolormesh(*edges, values, cmap=colours, norm=norm, edgecolor="white", lw=0.6)
    for (row, column), value in np.ndenumerate(values):
        if words := printed[row][column]:
            ink = "white" if abs(value) > 0.62 * reach else "black"
            ax.text(column, row, words, ha="center", va="center", size=7.5, color=ink)
    canvas.categories(ax.xaxis, columns)
    ax.set(xlim=edges[0][[0, -1]], ylim=edges[1][[-1, 0]])
    ax.tick_params(length=0)
    ax.spines[:].set_visible(False)
