"""Reading a cube's chunks, none of them unchecked."""

from __future__ import annotations

import json
import math
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from sweep.cube.arrays import BLOSC_HEADER, Corner, StoredArray, Unreadable
from sweep.cube.checksums import STATUS
from sweep.cube.media.disk import Disk
from sweep.cube.metadata import CONSOLIDATED, damaged
from sweep.cube.store import Store
from sweep.errors import CubeError
from sweep.flags import Status

CHECKED_BYTES = 64 * 2**20
"""A quick survey checks every file's length, and the contents of this much."""
CHECKED_REMOTE_BYTES = 4 * 2**20
CHECKED_REMOTE_FILES = 64
_GROUP_BYTES, _GROUP_FILES = 32 * 2**20, 256

Chunk = tuple[StoredArray, Corner]
Faults = dict[str, str]
"""For each damaged file, what is wrong with it."""


class Chunks:
    """Checks what can be checked without checksums, as in a cube of format 1 or a copy that
    xarray has written: that a chunk exists, is whole, and unpacks to possible values.
    """

    def __init__(self, store: Store, metadata: Mapping[str, Any]) -> None:
        self.store, self.metadata = store, metadata
        folders = [key.removesuffix("/.zarray") for key in metadata if key.endswith("/.zarray")]
        try:
            self.arrays = {folder: StoredArray(folder, metadata) for folder in folders}
            self.status = self.arrays[STATUS]
            self._check_shapes()
        except (ValueError, TypeError, KeyError, SyntaxError, AttributeError):
            raise damaged(store, {CONSOLIDATED: "is altered"}) from None
        self._identity = self._identify()
        self._statuses: dict[Corner, np.ndarray | None] = {}
        self._rewritten: dict[str, bool] = {}

    def _check_shapes(self) -> None:
        lengths: dict[str, int] = {}
        for array in self.arrays.values():
            for dim, length, chunk in zip(array.dims, array.shape, array.chunks, strict=True):
                if lengths.setdefault(dim, length) != length or chunk < 1:
                    raise ValueError(dim)

    def _identify(self) -> tuple[int, int] | None:
        if isinstance(self.store.medium, Disk):
            with suppress(OSError):
                status = os.stat(f"{self.store.root}/.zgroup")
                return status.st_ino, status.st_mtime_ns
        return None

    def replaced(self) -> CubeError:
        return CubeError(f"{self.store} was extended, moved or replaced. Open it again.")

    def is_rewritten(self, folder: str) -> bool:
        """Whether zarr wrote this array. It leaves out chunks that hold only the fill value."""
        if "dimension_separator" not in self.arrays[folder].entry:
            return False
        if folder not in self._rewritten:  # consolidating adds that key to the copy alone
            own = self.store.read(f"{folder}/.zarray")
            self._rewritten[folder] = own is None or b"dimension_separator" in own
        return self._rewritten[folder]

    def read(self, chunks: Iterable[Chunk]) -> Iterator[np.ndarray | None]:
        """Each chunk's values, or None where nothing is stored. Raises at the first damage."""
        for _, found in self.salvage(chunks):
            if isinstance(found, dict):
                raise damaged(self.store, found)
            yield found

    def salvage(
        self, chunks: Iterable[Chunk], unpack: bool = True
    ) -> Iterator[tuple[Chunk, np.ndarray | Faults | None]]:
        """The same, with faults in the place of a damaged chunk's values."""
        for group in _groups(chunks):
            self._prepare(group)
            keys = [array.key(corner) for array, corner in group if self._may_exist(array, corner)]
            contents = dict(zip(keys, self.store.read_all(keys), strict=True))
            for array, corner in group:
                yield (array, corner), self._judge(array, corner, contents, unpack)

    def _prepare(self, group: Sequence[Chunk]) -> None:
        """Fetch together what judging these chunks will need."""

    def _may_exist(self, array: StoredArray, corner: Corner) -> bool:
        if "role" not in array.attrs or array.dtype.kind != "f" or not self.store.remote:
            return array.chunk_bytes > 0
        return self._statuses_in(array, corner) != {Status.PENDING}

    def _judge(
        self, array: StoredArray, corner: Corner, contents: Mapping[str, bytes | None], unpack: bool
    ) -> np.ndarray | Faults | None:
        if self._identify() != self._identity:
            raise self.replaced()
        key = array.key(corner)
        try:
            if (content := contents.get(key)) is None:
                if not self._must_exist(array, corner):
                    return None
                if (content := self.store.read(key)) is None:  # a run may just have written it
                    raise Unreadable("is missing")
            values = array.decode(content)
        except Unreadable as fault:
            return {key: str(fault)}
        return values if self._is_possible(array, values) else {key: "is altered"}

    def _is_possible(self, array: StoredArray, values: np.ndarray) -> bool:
        if array is self.status:
            return bool(((values >= 0) & (values <= max(Status))).all())
        is_axis = array.dims == (array.folder,) and array.folder in self.status.dims
        if not is_axis or array.grid != (1,) or self.is_rewritten(array.folder):
            return True
        labels = self.axis_in_study(array)
        if labels is None or values.dtype.kind != "f":
            return labels is None or np.array_equal(values, labels)
        # A range that is written anew meets the stored values only up to rounding.
        size = np.abs(labels[np.isfinite(labels)]).max(initial=0)
        return bool(np.isclose(values, labels, rtol=1e-11, atol=1e-11 * size).all())

    def axis_in_study(self, array: StoredArray) -> np.ndarray | None:
        """The labels of a dimension of the points, as the cube's record of its study has them."""
        name = self.names.get(array.folder, array.folder)
        if name == "sample":
            return np.arange(array.shape[0])
        with suppress(ValueError, KeyError, TypeError):
            for axis in json.loads(self.metadata[".zattrs"]["study"])["grid"]:
                if axis["name"] == name and len(axis["values"]) == array.shape[0]:
                    return np.array(axis["values"], dtype=object).astype(array.dtype)
        return None

    def _must_exist(self, array: StoredArray, corner: Corner) -> bool:
        if not math.prod(array.shape):
            return False
        if "role" not in array.attrs:
            is_label = array.dims == (array.folder,) and math.prod(array.shape) > 1
            return is_label or not self.is_rewritten(array.folder)
        if self.is_rewritten(array.folder):
            return False
        return array.dtype.kind != "f" or Status.OK in self._statuses_in(array, corner)

    def _statuses_in(self, array: StoredArray, corner: Corner) -> set[int]:
        """Those of a chunk's points, as far as they can be read."""
        box, found = array.box(corner)[: len(self.status.shape)], set()
        spans = list(zip(box, self.status.chunks, strict=True))
        first = [span.start // n for span, n in spans]
        counts = [(span.stop - 1) // n + 1 - span.start // n for span, n in spans]
        for offset in np.ndindex(*counts):
            tile = tuple(a + b for a, b in zip(first, offset, strict=True))
            if tile not in self._statuses:
                ((_, read),) = self.salvage([(self.status, tile)])
                self._statuses[tile] = None if isinstance(read, dict) else read
            if (codes := self._statuses[tile]) is not None:
                along = zip(spans, tile, strict=True)
                part = tuple(slice(max(s.start - k * n, 0), s.stop - k * n) for (s, n), k in along)
                found.update(np.flatnonzero(np.bincount(np.ravel(codes[part]))).tolist())
        return found

    def survey(self, thorough: bool = False) -> dict[Chunk, Faults]:
        """The damaged chunks. Unless `thorough`, only the smaller arrays are read through."""
        sizes = self.store.sizes()
        room: float = CHECKED_REMOTE_BYTES if self.store.remote else CHECKED_BYTES
        files = CHECKED_REMOTE_FILES if self.store.remote else math.inf
        self._prepare([(self.status, corner) for corner in np.ndindex(self.status.grid)])
        wanted = []
        by_size = sorted(self.arrays.values(), key=lambda a: (a is not self.status, _bytes(a)))
        for array in by_size:
            for corner in np.ndindex(array.grid):
                size = sizes.get(array.key(corner))
                if size is not None:
                    room, files = room - size, files - 1
                within = size is not None and (thorough or min(room, files) >= 0)
                if within or not self._looks_whole(array, corner, size):
                    wanted.append((array, corner))
        found = self.salvage(wanted, unpack=False)
        return {chunk: faults for chunk, faults in found if isinstance(faults, dict)}

    def _looks_whole(self, array: StoredArray, corner: Corner, size: int | None) -> bool:
        if size is None:
            return not self._must_exist(array, corner)
        if array.is_blosc and isinstance(self.store.medium, Disk):
            try:
                with open(f"{self.store.root}/{array.key(corner)}", "rb", buffering=0) as file:
                    array.check_header(file.read(BLOSC_HEADER).ljust(BLOSC_HEADER), size)
            except (OSError, Unreadable):
                return False
        return True

    def check(self) -> None:
        """Raises if a quick survey finds damage."""
        if found := self.survey():
            raise damaged(
                self.store, {k: v for faults in found.values() for k, v in faults.items()}
            )

    @property
    def names(self) -> dict[str, str]:
        """For each folder that bears another name, the true one."""
        return json.loads(self.metadata[".zattrs"].get("names", "{}"))


def _bytes(array: StoredArray) -> int:
    return math.prod(array.shape) * array.dtype.itemsize


def _groups(chunks: Iterable[Chunk]) -> Iterator[list[Chunk]]:
    group, size = [], 0
    for chunk in chunks:
        group.append(chunk)
        size += chunk[0].chunk_bytes
        if size > _GROUP_BYTES or len(group) == _GROUP_FILES:
            yield group
            group, size = [], 0
    if group:
        yield group
