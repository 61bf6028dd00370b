"""Names beside the points of a scatter, each where it covers least."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from sweep.reporting.figures import style

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SIZE = 8
_DIRECTIONS = ((1, 0), (-1, 0), (0, 1), (0, -1), (1, 1), (-1, 1), (1, -1), (-1, -1))
_DISTANCES = (5, 14, 26)


def name_points(
    ax: Axes, inches: tuple[float, float], named: Sequence[tuple[str, np.ndarray]], dots: np.ndarray
) -> None:
    """`inches` is about the panel's size, and `dots` are all the points, which stay uncovered."""
    limits = np.array([ax.get_xlim(), ax.get_ylim()])
    panel = 72 * np.array(inches)

    def on_page(points: np.ndarray) -> np.ndarray:
        return np.asarray((points - limits[:, 0]) / (limits[:, 1] - limits[:, 0]) * panel)

    taken = [np.r_[dot - 3, dot + 3] for dot in on_page(dots)]
    crowding = [np.sort(np.hypot(*(on_page(dots) - on_page(at)).T))[:4].sum() for _, at in named]
    for index in np.argsort(crowding):
        name, at = named[index]
        size = np.array([0.46 * _SIZE * style.drawn_width(name), 1.15 * _SIZE])
        boxes, options = np.array(taken), []
        for distance, direction in itertools.product(_DISTANCES, np.array(_DIRECTIONS)):
            offset = distance * direction / np.hypot(*direction)
            low = on_page(at) + offset + (direction - 1) / 2 * size
            shared = np.minimum(boxes[:, 2:], low + size) - np.maximum(boxes[:, :2], low)
            inside = (np.minimum(panel, low + size) - np.maximum(0, low)).clip(0).prod()
            cost = shared.clip(0).prod(axis=1).sum() + size.prod() - inside + distance / 10
            options.append((cost, distance, direction, offset, low))
        _, distance, (across, up), offset, low = min(options, key=lambda option: option[0])
        taken.append(np.r_[low, low + size])
        leader = {"arrowstyle": "-", "lw": 0.4, "color": style.GREY, "shrinkA": 0, "shrinkB": 2}
        leader["relpos"] = ((1 - across) / 2, (1 - up) / 2)
        ax.annotate(
            style.typeset(name),
            tuple(at),
            tuple(offset),
            textcoords="offset points",
            ha=("center", "left", "right")[across],
            va=("center", "bottom", "top")[up],
            size=_SIZE,
            bbox={"facecolor": "white", "lw": 0, "pad": 0.3},
            zorder=1.5,
            arrowprops=leader if distance > _DISTANCES[0] else None,
        ).set_in_layout(False)
