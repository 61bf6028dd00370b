"""The solving order: each point comes soon after a near one."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from sweep.design.geometry import Coordinate, Pace
from sweep.design.tour import tour
from sweep.study.sample_method import block_length
from sweep.study.spec import Sample


def snake(ranks: Sequence[np.ndarray]) -> np.ndarray:
    """The order that sorts by the first rank, then the next, turning back at each row's end."""
    key = np.zeros(len(ranks[0]), dtype=np.int64)
    for rank in ranks:
        size = int(rank.max()) + 1
        key = key * size + np.where(key & 1, size - 1 - rank, rank)
        key = dense_rank(key)
    return np.argsort(key, kind="stable")


def dense_rank(values: np.ndarray) -> np.ndarray:
    return np.unique(values, return_inverse=True)[1]


def sample_ranks(
    sample: Sample, coordinates: Sequence[Coordinate], rows: np.ndarray
) -> list[tuple[Pace, np.ndarray]]:
    """Ranks of these sample rows: one for each slow parameter, then one along a tour."""
    unique, back = np.unique(rows, return_inverse=True)
    anchors, cluster = np.unique(_anchors(sample, unique), return_inverse=True)
    place_of_anchor = np.argsort(tour(np.stack([c.position[anchors] for c in coordinates], axis=1)))
    # Within a cluster, the rows that differ from the anchor only in cheap parameters come first.
    is_costly = np.zeros(len(unique), dtype=bool)
    if sample.method == "sobol":
        for c in coordinates:
            if c.pace <= Pace.SMOOTH:
                is_costly |= c.position[unique] != c.position[anchors[cluster]]
    along = np.argsort(
        np.lexsort((unique != anchors[cluster], is_costly, place_of_anchor[cluster]))
    )
    slow = [(c.pace, dense_rank(c.position[rows])) for c in coordinates if c.pace < Pace.SMOOTH]
    pace = min((c.pace for c in coordinates if c.pace >= Pace.SMOOTH), default=Pace.SMOOTH)
    return [*slow, (pace, along[back])]


def _anchors(sample: Sample, rows: np.ndarray) -> np.ndarray:
    """For each row, the row that stands for its cluster on the tour.

    A Morris trajectory is one cluster. A Saltelli block is two: A with the AB_i, which are one
    factor away from it, and B with the BA_i. B is no nearer to A than to any other draw.
    """
    length = block_length(sample)
    within = rows % length
    if sample.method == "sobol":
        return rows - within + np.where(within > len(sample.factors), length - 1, 0)
    return rows - within
