"""A stored cube, read by flat point index."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from sweep.cube.arrays import Corner, StoredArray
from sweep.cube.checksums import STATUS
from sweep.cube.chunks import Chunk, Faults
from sweep.cube.layout import Layout, Variable
from sweep.cube.metadata import damaged, read_metadata
from sweep.cube.sealed import Sealed, chunks_of
from sweep.cube.slicing import read_part
from sweep.cube.store import Store
from sweep.cube.tiling import Tiling


class CubeFiles:
    def __init__(self, store: Store, metadata: Mapping[str, Any] | None = None) -> None:
        """Raises DamagedCube. Given the `metadata`, it checks only what is later read."""
        self.store = store
        self.metadata = read_metadata(store) if metadata is None else metadata
        self.attributes: dict[str, Any] = dict(self.metadata[".zattrs"])
        self.chunks = chunks = chunks_of(store, self.metadata)
        self._names = chunks.names
        self.arrays = {self._names.get(k, k): array for k, array in chunks.arrays.items()}
        self.shape, self.dims = chunks.status.shape, self.dims_of(STATUS)
        self.tiling = Tiling(self.shape, chunks.status.chunks)
        own = chunks.variables if isinstance(chunks, Sealed) else chunks.arrays
        self.variables = [
            name
            for name, array in self.arrays.items()
            if "role" in array.attrs and array.folder in own
        ]
        self._last: dict[Chunk, np.ndarray | Faults | None] = {}
        if metadata is None:
            chunks.check()

    def dims_of(self, name: str) -> tuple[str, ...]:
        return tuple(self._names.get(dim, dim) for dim in self.arrays[name].dims)

    def own_shape(self, name: str) -> tuple[int, ...]:
        return self.arrays[name].shape[len(self.shape) :]

    def whole(self, name: str) -> np.ndarray:
        """All of one variable or coordinate, in its own shape."""
        array = self.arrays[name]
        return read_part(self.chunks, array, (slice(None),) * len(array.shape))

    coordinate = whole

    def status(self) -> np.ndarray:
        """Of every point, by flat index."""
        return self.whole(STATUS).reshape(-1)

    def get(self, names: Sequence[str], index: np.ndarray) -> dict[str, np.ndarray]:
        """These variables' values at some points."""
        values, _, faults = self.salvage(names, index)
        if faults:
            raise damaged(self.store, faults)
        return values

    def salvage(
        self, names: Sequence[str], index: np.ndarray
    ) -> tuple[dict[str, np.ndarray], np.ndarray, Faults]:
        """The same, with which of the points lie in no damaged chunk, and the damage."""
        values = {
            name: np.empty((len(index), *self.own_shape(name)), self.arrays[name].dtype)
            for name in names
        }
        intact, faults = np.ones(len(index), dtype=bool), {}
        places = list(self._places(names, index))
        # The next call often begins in the chunks where this one ends.
        kept, self._last = self._last, {}
        ends = {name: chunk for name, chunk, _, _ in places}
        fetched = self.chunks.salvage(chunk for _, chunk, _, _ in places if chunk not in kept)
        for name, chunk, which, place in places:
            array, corner = chunk
            found = kept[chunk] if chunk in kept else next(fetched)[1]
            if chunk == ends[name]:
                self._last[chunk] = found
            own = array.box(corner)[len(self.shape) :]
            if isinstance(found, np.ndarray):
                rows = found.reshape(-1, *array.chunks[len(self.shape) :])
                part: Any = tuple(slice(span.stop - span.start) for span in own)
                values[name][(which, *own)] = rows[(place, *part)]
                continue
            values[name][(which, *own)] = array.fill
            if found:
                intact[which] = False
                faults.update(found)
        return values, intact, faults

    def _places(
        self, names: Sequence[str], index: np.ndarray
    ) -> Iterator[tuple[str, tuple[StoredArray, Corner], Any, np.ndarray]]:
        """For each variable and chunk: which of `index` lie in it, and where."""
        splits: dict[tuple[int, ...], list[tuple[Corner, Any, np.ndarray]]] = {}
        for name in names:
            array, rank = self.arrays[name], len(self.shape)
            if (chunks := array.chunks[:rank]) not in splits:
                tiling = Tiling(self.shape, chunks)
                splits[chunks] = [(tiling.corner(t), a, b) for t, a, b in tiling.split(index)]
            for corner, which, place in splits[chunks]:
                for own in itertools.product(*map(range, array.grid[rank:])):
                    yield name, (array, corner + own), which, place

    @property
    def row_bytes(self) -> int:
        return 8 * sum(math.prod(self.own_shape(name)) for name in self.variables)

    def layout(self) -> Layout | None:
        """The outputs that the cube holds, or None if no point has shown them yet."""
        attrs = {name: self.arrays[name].attrs for name in self.variables}
        names = [name for name in attrs if attrs[name]["role"] != "diagnostic"]
        hidden = ("_ARRAY_DIMENSIONS", "coordinates", "order", "original_name")
        variables = tuple(
            Variable(
                name=name,
                dims=self.dims_of(name)[len(self.dims) :],
                shape=self.own_shape(name),
                attrs={k: v for k, v in attrs[name].items() if k not in hidden},
            )
            for name in sorted(names, key=lambda name: attrs[name]["order"])
        )
        dims = dict.fromkeys(dim for variable in variables for dim in variable.dims)
        labels = {dim: self.coordinate(dim).tolist() for dim in dims}
        return Layout(variables, labels) if variables else None
