"""Choosing the points at which a run is likeliest to have gone wrong."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain, zip_longest

import numpy as np

from sweep.cube.files import CubeFiles
from sweep.cube.layout import Layout
from sweep.design import Design
from sweep.flags import Start

SURVEY_BYTES = 8 * 2**20
SURVEY_OUTPUTS = 12
_STRETCHES = 4
_HARDEST = 8


@dataclass(frozen=True, kw_only=True)
class Survey:
    """Solved points in their solving order, with their diagnostics and some of their outputs."""

    index: np.ndarray
    position: np.ndarray
    start: np.ndarray
    steps: np.ndarray
    seconds: np.ndarray
    outputs: dict[str, np.ndarray]

    @classmethod
    def of(
        cls, design: Design, files: CubeFiles, layout: Layout, solved: np.ndarray, most: int
    ) -> Survey:
        """Of a large cube it takes a few stretches, and the hardest points from all over it."""
        chosen = sorted(layout.variables, key=lambda v: (not v.attrs.get("headline"), v.size))
        chosen = chosen[:SURVEY_OUTPUTS]
        most = max(64, min(most, SURVEY_BYTES // (8 * sum(v.size for v in chosen) or 1)))
        if len(solved) > most:
            length = most // _STRETCHES
            firsts = np.linspace(0, len(solved) - length, _STRETCHES).astype(int)
            parts = [solved[first : first + length] for first in firsts]
            walked = solved[files.whole("solve_start").ravel()[solved] == Start.CONTINUATION]
            parts.append(walked[:: len(walked) // _HARDEST + 1])
            parts.append(solved[[files.whole("solve_steps").ravel()[solved].argmax()]])
            solved = np.unique(np.concatenate(parts))
        index = design.order(solved)
        found = files.get(["solve_start", "solve_steps", "solve_seconds"], index)
        return cls(
            index=index,
            position=design.take(index).position,
            start=found["solve_start"],
            steps=found["solve_steps"],
            seconds=found["solve_seconds"],
            outputs=files.get([variable.name for variable in chosen], index),
        )

    def suspects(self, count: int) -> list[int]:
        """Flat indices, the likeliest first. A point that began cold has little to fear."""
        warm = self.start != Start.COLD
        chosen: dict[int, None] = {}
        turns = chain.from_iterable(zip_longest(*self._leads()))
        for at in turns:
            if at is not None and (warm[at] or not warm.any()):
                chosen[int(at)] = None
        # Whatever the signs above, a third of the points go to parts not yet visited.
        places = list(chosen)[: count - count // 3]
        distance = np.full(len(self.index), np.inf)
        for known in range(min(count, len(self.index))):
            if known == len(places):
                places.append(int(np.lexsort((distance, warm & (distance >= 0)))[-1]))
            offsets = self.position - self.position[places[known]]
            distance = np.minimum(distance, (offsets * offsets).sum(axis=1))
            distance[places[known]] = -1
        return self.index[places].tolist()

    def _leads(self) -> Iterator[np.ndarray]:
        """For each sign of trouble, the places in the survey that show it most."""
        # An error that is handed from point to point has grown most by the end.
        yield np.array([len(self.index) - 1])
        if len(self.index) < 2:
            return
        strides = np.linalg.norm(np.diff(self.position, axis=0), axis=1)
        scaled = np.hstack([_standardised(values) for values in self.outputs.values()])
        moves = np.abs(np.diff(scaled, axis=0)).max(axis=1, initial=0)
        jumps = _largest(moves / (strides + np.median(strides) + 1e-12))
        yield np.column_stack([jumps + 1, jumps]).ravel()
        walked = np.flatnonzero(self.start == Start.CONTINUATION)
        yield walked[_largest(self.steps[walked])]
        # An output that stands still may be a neighbour's answer, accepted as it was.
        yield np.flatnonzero((moves == 0) & (self.start[1:] != Start.COLD))[-1:] + 1
        yield _largest(np.abs(scaled).max(axis=1, initial=0))
        yield _largest(np.where(self.start[1:] == Start.COLD, 0, strides)) + 1
        yield _largest(self.steps)


def _largest(scores: np.ndarray) -> np.ndarray:
    return np.argsort(-scores.astype(float), kind="stable")[:_HARDEST]


def _standardised(values: np.ndarray) -> np.ndarray:
    """Distances from the mean, one row a point, in units of the largest. NaN counts as 0."""
    rows = np.nan_to_num(values.reshape(len(values), -1))
    rows = rows / (np.abs(rows).max(initial=0) or 1)
    rows -= rows.mean(axis=0)
    reach = np.abs(rows).max(initial=0)
    return rows / reach if reach > 1e-7 else 0 * rows
