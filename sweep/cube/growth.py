"""Where a stored cube's points lie in a larger design, and how they can get there."""

from __future__ import annotations

import json
from collections import defaultdict, deque
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from sweep.cube.files import CubeFiles
from sweep.cube.schema import MOST_FILES, Schema
from sweep.cube.sealed import Sealed
from sweep.cube.tiling import Tiling

_SHOWN = 5
SMALLEST_KEPT_TILE = 1 / 4
"""Of the tile that a new cube would get. A cube with smaller ones is cut anew when it grows."""


def _find_labels(old: np.ndarray, new: np.ndarray) -> np.ndarray:
    """Each old label's place among the new ones, or -1."""
    if not {old.dtype.kind, new.dtype.kind} <= {"f", "i"}:
        places = {str(label): at for at, label in enumerate(new.tolist())}
        return np.array([places.get(str(label), -1) for label in old.tolist()])
    # A finer range meets the old values only up to rounding.
    order = np.argsort(new)
    right = np.searchsorted(new[order], old).clip(0, len(new) - 1)
    sides = order[np.stack([right, (right - 1).clip(0)])]
    with np.errstate(invalid="ignore"):
        gaps = np.where(new[sides] == old, 0, np.abs(new[sides] - old))
    nearest, gap = sides[gaps.argmin(axis=0), np.arange(len(old))], gaps.min(axis=0)
    steps = np.diff(np.unique(new[np.isfinite(new)]))
    around_zero = steps.min() if len(steps) else 0
    scale = np.maximum(np.abs(np.where(np.isfinite(old), old, 0)), around_zero)
    exact = old.dtype.kind == new.dtype.kind == "i"
    return np.where(gap <= (0 if exact else 1e-12 * scale), nearest, -1)


def _find_rows(stored: CubeFiles, names: Sequence[str], schema: Schema) -> np.ndarray:
    count, new = stored.shape[stored.dims.index("sample")], [schema.coords[n][1] for n in names]
    old: Iterable[np.ndarray] = map(stored.coordinate, names)
    if all(np.array_equal(a, b[:count]) for a, b in zip(old, new, strict=True)):
        return np.arange(count)
    old = map(stored.coordinate, names)
    places: defaultdict[tuple[Any, ...], deque[int]] = defaultdict(deque)
    for at, row in enumerate(zip(*(column.tolist() for column in new), strict=True)):
        places[row].append(at)
    rows = zip(*(column.tolist() for column in old), strict=True)
    return np.array([places[row].popleft() if places[row] else -1 for row in rows])


class Growth:
    """Where each stored point lies in a new design. `losses` says what has no place there."""

    def __init__(self, stored: CubeFiles, schema: Schema) -> None:
        self._stored, self._schema = stored, schema
        self.losses: list[str] = []
        self.places: dict[str, np.ndarray] = {}
        """For each dimension, the new place of each stored label."""
        study = json.loads(stored.attributes["study"])
        sampled = [p["name"] for p in study["sample"]["parameters"]] if study["sample"] else []
        was, now = [*stored.dims, *sampled], [*schema.dims, *schema.coords]
        self.losses += [f"{name} is no longer varied" for name in was if name not in now]
        self.losses += [f"{name} is newly varied" for name in dict.fromkeys(now) if name not in was]
        if self.losses or set(stored.dims) != set(schema.dims):
            self.losses = self.losses or ["a parameter has moved between the grid and the sample"]
            return
        for dim in stored.dims:
            if dim == "sample":
                places = _find_rows(stored, sampled, schema)
                if lost := int((places < 0).sum()):
                    self.losses.append(f"{lost} stored rows of the sample are not in the new one")
            else:
                labels = stored.coordinate(dim)
                places = _find_labels(labels, schema.coords[dim][1])
                if len(gone := labels[places < 0].tolist()):
                    more = ", ..." if len(gone) > _SHOWN else ""
                    shown = ", ".join(map(str, gone[:_SHOWN]))
                    self.losses.append(f"the grid no longer has {dim} = {shown}{more}")
            self.places[dim] = places

    def new_index(self, index: np.ndarray) -> np.ndarray:
        """Where stored points lie in the new design, by flat index."""
        stored, schema = self._stored, self._schema
        if not stored.dims:
            return index
        along = dict(zip(stored.dims, np.unravel_index(index, stored.shape), strict=True))
        places = tuple(self.places[dim][along[dim]] for dim in schema.dims)
        return np.asarray(np.ravel_multi_index(places, schema.shape))

    @property
    def appends(self) -> bool:
        """Whether every stored point keeps its place."""
        kept = (np.array_equal(p, np.arange(len(p))) for p in self.places.values())
        return self._stored.dims == self._schema.dims and all(kept)

    @property
    def has_same_points(self) -> bool:
        return self._stored.shape == self._schema.shape and self.appends

    @property
    def has_same_outputs(self) -> bool:
        """Whether every stored variable keeps its folder and its own shape."""
        stored, arrays, rank = self._stored, self._schema.arrays(), len(self._schema.shape)
        return all(
            self._schema.folders.get(name) == stored.arrays[name].folder
            and arrays[name].shape[rank:] == stored.own_shape(name)
            for name in stored.variables
        )

    def with_stored_tiles(self) -> Schema | None:
        """The schema with the stored cube's tiles, if they suit it. Their files then stay valid."""
        stored, schema = self._stored, self._schema
        fits = isinstance(stored.chunks, Sealed) and stored.dims == schema.dims
        if not (fits and self.has_same_outputs):
            return None
        kept, best = Tiling(schema.shape, stored.tiling.chunks), schema.tiling
        if len(stored.variables) + 1 < schema.files_a_tile:  # they were cut without the outputs
            suits = kept == best
        else:
            few = kept.count * schema.files_a_tile <= 2 * MOST_FILES
            large = best.count > 1 and kept.points >= SMALLEST_KEPT_TILE * best.points
            suits = self.has_same_points or (few and large)
        return replace(schema, chunks=kept.chunks) if suits else None
