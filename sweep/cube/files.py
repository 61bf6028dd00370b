"""A stored cube, read and written by flat point index.

Chunks go straight through numcodecs: a write through zarr costs 2 ms, and cannot be held back
until all of a checkpoint is on disk.
"""

from __future__ import annotations

import json
import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from typing import Any

import numcodecs
import numpy as np

from sweep.cube.layout import Layout, Variable
from sweep.cube.reading import read_metadata
from sweep.cube.schema import TILE_BYTES, Schema
from sweep.cube.store import Store
from sweep.cube.tiling import Tiling
from sweep.errors import CubeError

STATUS = "solve_status"


class CubeFiles:
    """Keeps the chunks that it touches in memory until `commit`."""

    def __init__(self, store: Store, metadata: Mapping[str, Any] | None = None) -> None:
        self.store = store
        self.dirty_bytes = 0
        self._chunks: dict[tuple[str, int], np.ndarray] = {}
        self._dirty: set[tuple[str, int]] = set()
        self._puts: Counter[tuple[str, int]] = Counter()
        self._spare: dict[tuple[int, ...], list[np.ndarray]] = defaultdict(list)
        self._block = np.empty(0)
        self._take(read_metadata(store) if metadata is None else metadata)

    def _take(self, metadata: Mapping[str, Any]) -> None:
        self.metadata = metadata
        self.attributes: dict[str, Any] = dict(metadata[".zattrs"])
        self._renamed = json.loads(self.attributes.get("names", "{}"))
        folders = [key.removesuffix("/.zarray") for key in metadata if key.endswith("/.zarray")]
        self.folders = {self._renamed.get(folder, folder): folder for folder in folders}
        self.shape = tuple(self._array(STATUS)["shape"])
        self.dims = self.dims_of(STATUS)
        self.variables = [name for name in self.folders if "role" in self._attrs(name)]
        self._tilings = {
            name: Tiling(self.shape, tuple(self._array(name)["chunks"][: len(self.shape)]))
            for name in self.variables
        }

    def _array(self, name: str) -> dict[str, Any]:
        return self.metadata[f"{self.folders[name]}/.zarray"]

    def _attrs(self, name: str) -> dict[str, Any]:
        return self.metadata.get(f"{self.folders[name]}/.zattrs", {})

    def dims_of(self, name: str) -> tuple[str, ...]:
        return tuple(self._renamed.get(dim, dim) for dim in self._attrs(name)["_ARRAY_DIMENSIONS"])

    def chunk_end(self, index: int) -> int:
        """The first point after the chunk that holds `index`, in the most finely cut variable."""
        return min(self._tilings.values(), key=lambda tiling: tiling.points).end_of(index)

    def own_shape(self, name: str) -> tuple[int, ...]:
        return tuple(self._array(name)["shape"][len(self.shape) :])

    @classmethod
    def create(cls, store: Store, schema: Schema, attributes: Mapping[str, Any]) -> CubeFiles:
        """Write an empty cube."""
        cube = cls(store, schema.metadata(attributes))
        cube._write_arrays(schema, before={})
        return cube

    def describe(self, schema: Schema, attributes: Mapping[str, Any]) -> None:
        """Bring the attributes up to date, and add the arrays that are new in `schema`."""
        before = self.metadata
        metadata = schema.metadata(attributes)
        # What the user has added stays.
        metadata[".zattrs"] = {**before[".zattrs"], **metadata[".zattrs"]}
        self._take({**before, **metadata})
        try:
            self._write_arrays(schema, before)
        except BaseException:
            self._take(before)
            raise

    def _write_arrays(self, schema: Schema, before: Mapping[str, Any]) -> None:
        def files() -> Iterator[tuple[str, bytes]]:
            for name, array in schema.arrays().items():
                folder = self.folders[name]
                if f"{folder}/.zarray" in before:
                    continue
                if array.values is not None and len(array.values):
                    yield f"{folder}/0", self._encode(name, array.values)
                elif array.values is None and array.dtype.kind != "f":
                    # These have no fill value, so every chunk must exist.
                    tiling, blank = self._tilings[name], self._encode(name, self._blank(name))
                    for tile in range(math.prod(tiling.grid)):
                        yield f"{folder}/{tiling.key(tile, 0)}", blank
            for key, entry in self.metadata.items():
                if before.get(key) != entry:
                    yield key, json.dumps(entry, indent=1).encode()
            consolidated = {"metadata": self.metadata, "zarr_consolidated_format": 1}
            yield ".zmetadata", json.dumps(consolidated, indent=1).encode()

        if self.metadata != before:
            self.store.write(files(), last=[".zmetadata"])

    def _codecs(self, name: str) -> list[Any]:
        array = self._array(name)
        numcodecs.blosc.use_threads = False
        configs = [*(array["filters"] or ()), array["compressor"]]
        return [numcodecs.get_codec(config) for config in configs if config]

    def _encode(self, name: str, values: np.ndarray) -> bytes:
        data: Any = np.ascontiguousarray(values).reshape(-1)
        for codec in self._codecs(name):
            data = codec.encode(data)
        return data

    def _decode(self, name: str, key: str) -> np.ndarray | None:
        data: Any = self.store.read(f"{self.folders[name]}/{key}")
        if data is None:
            return None
        array = self._array(name)
        try:
            for codec in reversed(self._codecs(name)):
                data = codec.decode(data)
            flat = data if array["dtype"] == "|O" else np.frombuffer(data, array["dtype"])
            return flat.reshape(array["chunks"])
        except (RuntimeError, ValueError) as error:
            raise CubeError(f"{self.store} is damaged at {name}/{key}: {error}") from None

    def _blank(self, name: str) -> np.ndarray:
        blank = self._room(name)
        blank.fill({"f": np.nan, "O": ""}.get(blank.dtype.kind, 0))
        return blank

    def _room(self, name: str) -> np.ndarray:
        """Memory for one chunk. It may still hold another's values."""
        shape = (self._tilings[name].points, *self.own_shape(name))
        if len(shape) == 1:
            return np.empty(shape, self._array(name)["dtype"])
        if self._spare[shape]:
            return self._spare[shape].pop()
        # Paths are cut from one large block, which gets huge pages and so few page faults.
        size = math.prod(shape)
        if len(self._block) < size:
            self._block = np.empty(max(size, TILE_BYTES // 8))
        room, self._block = self._block[:size], self._block[size:]
        return room.reshape(shape)

    def _key(self, name: str, tile: int) -> str:
        return self._tilings[name].key(tile, len(self.own_shape(name)))

    def _chunk(self, name: str, tile: int) -> np.ndarray:
        if (name, tile) not in self._chunks:
            stored = self._decode(name, self._key(name, tile))
            if stored is None:
                chunk = self._blank(name)
            else:
                chunk = self._room(name)
                chunk[...] = stored.reshape(chunk.shape)
            self._chunks[name, tile] = chunk
        return self._chunks[name, tile]

    def _places(self, names: Any, index: np.ndarray) -> Iterator[tuple[str, int, Any, np.ndarray]]:
        """For each variable and tile: which of `index` lie in it, and where."""
        split: dict[Tiling, list[tuple[int, Any, np.ndarray]]] = {}
        for name in names:
            tiling = self._tilings[name]
            if tiling not in split:
                tile, place = tiling.locate(index)
                order = np.argsort(tile, kind="stable")
                groups = np.split(order, np.flatnonzero(np.diff(tile[order])) + 1)
                whole = len(groups) == 1
                split[tiling] = [
                    (int(tile[g[0]]), slice(None) if whole else g, place[g]) for g in groups
                ]
            for entry in split[tiling]:
                yield name, *entry

    def coordinate(self, name: str) -> np.ndarray:
        values = self._decode(name, "0")
        return np.empty(0) if values is None else values

    def get(self, names: list[str], index: np.ndarray) -> dict[str, np.ndarray]:
        """These variables' values at some points."""
        values = {
            name: np.empty((len(index), *self.own_shape(name)), self._array(name)["dtype"])
            for name in names
        }
        used = set()
        for name, tile, which, place in self._places(names, index):
            values[name][which] = self._chunk(name, tile)[place]
            used.add((name, tile))
        self._keep(used | self._dirty)
        return values

    def whole(self, name: str) -> np.ndarray:
        """All of one variable, in its own shape."""
        tiling, own = self._tilings[name], self.own_shape(name)
        values = np.empty(self.shape + own, self._array(name)["dtype"])
        for tile, corner in enumerate(np.ndindex(tiling.grid)):
            chunk = self._decode(name, self._key(name, tile))
            along = zip(corner, tiling.chunks, strict=True)
            place: Any = (*(slice(k * n, (k + 1) * n) for k, n in along), ...)
            part = values[place]
            part[...] = np.nan if chunk is None else chunk[tuple(map(slice, part.shape))]
        return values

    def status(self) -> np.ndarray:
        """Of every point, by flat index."""
        size, step = math.prod(self.shape), 2**20
        ranges = (np.arange(start, min(start + step, size)) for start in range(0, size, step))
        return np.concatenate([self.get([STATUS], index)[STATUS] for index in ranges])

    def put(self, index: np.ndarray, values: Mapping[str, np.ndarray]) -> None:
        # The status comes last, here and on disk, so that an interruption never leaves a point
        # marked as solved without its values.
        names = sorted(values, key=lambda name: name == STATUS)
        for name, tile, which, place in self._places(names, index):
            chunk = self._chunk(name, tile)
            if (name, tile) not in self._dirty:
                self._dirty.add((name, tile))
                self.dirty_bytes += chunk.nbytes
            chunk[place] = values[name][which]
            self._puts[name, tile] += len(place)

    def commit(self) -> None:
        files = (
            (f"{self.folders[name]}/{self._key(name, tile)}", self._encode(name, chunk))
            for (name, tile), chunk in self._chunks.items()
            if (name, tile) in self._dirty and chunk.size
        )
        if self._dirty:
            self.store.write(files, last=[STATUS])
            unfilled = {key for key in self._dirty if self._puts[key] < len(self._chunks[key])}
            self._keep(unfilled)
        self._dirty, self.dirty_bytes = set(), 0

    def _keep(self, keys: set[tuple[str, int]]) -> None:
        """Let the other chunks go. The memory of paths is reused, which spares page faults."""
        for key in self._chunks.keys() - keys:
            chunk = self._chunks.pop(key)
            del self._puts[key]
            if chunk.ndim > 1:
                self._spare[chunk.shape].append(chunk)

    def layout(self) -> Layout | None:
        """The outputs that the cube holds, or None if no point has shown them yet."""
        names = [name for name in self.variables if self._attrs(name)["role"] != "diagnostic"]
        hidden = ("_ARRAY_DIMENSIONS", "coordinates", "order", "original_name")
        variables = tuple(
            Variable(
                name=name,
                dims=self.dims_of(name)[len(self.dims) :],
                shape=self.own_shape(name),
                attrs={k: v for k, v in self._attrs(name).items() if k not in hidden},
            )
            for name in sorted(names, key=lambda name: self._attrs(name)["order"])
        )
        dims = dict.fromkeys(dim for variable in variables for dim in variable.dims)
        labels = {dim: self.coordinate(dim).tolist() for dim in dims}
        return Layout(variables, labels) if variables else None
