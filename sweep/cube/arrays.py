"""One array of a zarr store (format 2): its chunks' keys, and their bytes.

Chunks go straight through numcodecs. Through zarr, each costs a millisecond or two, and cannot
be checked before it is unpacked or held back until all of a checkpoint is on disk.
"""

from __future__ import annotations

import json
import math
import struct
from collections.abc import Container, Iterator, Mapping, Sequence
from functools import cache
from typing import Any

import numpy as np

BLOSC_HEADER = 16
Corner = tuple[int, ...]
"""A chunk's number along each dimension."""


class Unreadable(Exception):
    """What is wrong with a file, in words that follow its name."""


@cache
def _codec(config: str) -> Any:
    import numcodecs

    numcodecs.blosc.use_threads = False
    return numcodecs.get_codec(json.loads(config))


class StoredArray:
    def __init__(self, folder: str, metadata: Mapping[str, Any]) -> None:
        self.folder = folder
        self.entry = entry = metadata[f"{folder}/.zarray"]
        self.attrs: Mapping[str, Any] = metadata.get(f"{folder}/.zattrs", {})
        self.dims = tuple(self.attrs.get("_ARRAY_DIMENSIONS", ()))
        self.shape, self.chunks = tuple(entry["shape"]), tuple(entry["chunks"])
        self.dtype = np.dtype(entry["dtype"])
        self.chunk_bytes = math.prod(self.chunks) * self.dtype.itemsize
        self._separator = entry.get("dimension_separator") or "."
        configs = [c for c in (*(entry["filters"] or ()), entry["compressor"]) if c]
        self._configs = list(map(json.dumps, configs))
        self.is_blosc = bool(configs) and configs[-1]["id"] == "blosc"

    @property
    def grid(self) -> tuple[int, ...]:
        return tuple(-(-n // c) for n, c in zip(self.shape, self.chunks, strict=True))

    @property
    def fill(self) -> Any:
        """What stands where nothing is written."""
        if self.dtype.kind in "OUS":
            return ""
        given = self.entry["fill_value"]
        return float(given) if isinstance(given, str) else given or 0

    def key(self, corner: Sequence[int]) -> str:
        return f"{self.folder}/{self._separator.join(map(str, corner)) or 0}"

    def corner_of(self, tile: Corner) -> Corner:
        """A variable's chunk for a tile of points: its own dimensions are not cut."""
        return tile + (0,) * (len(self.shape) - len(tile))

    def box(self, corner: Corner) -> tuple[slice, ...]:
        along = zip(corner, self.chunks, self.shape, strict=True)
        return tuple(slice(k * c, min((k + 1) * c, n)) for k, c, n in along)

    def blank(self) -> np.ndarray:
        return np.full(self.chunks, self.fill, self.dtype)

    def encode(self, values: np.ndarray) -> bytes:
        data: Any = np.ascontiguousarray(values).reshape(-1)
        for config in self._configs:
            data = _codec(config).encode(data)
        return data

    def files_of(self, values: np.ndarray, but: Container[int] = ()) -> Iterator[tuple[str, bytes]]:
        """A coordinate's chunks."""
        for number in range(self.grid[0]):
            if number not in but:
                chunk, part = self.blank(), values[self.box((number,))]
                chunk[: len(part)] = part
                yield self.key((number,)), self.encode(chunk)

    def check_header(self, start: bytes, size: int) -> None:
        """Blosc trusts its header, and would read on past the end of a file that is cut short."""
        if size < BLOSC_HEADER:
            raise Unreadable("is cut short")
        unpacked, _, packed = struct.unpack_from("<3I", start, 4)
        if len(self._configs) == 1 and unpacked != self.chunk_bytes:
            raise Unreadable("is altered")
        if packed != size:
            raise Unreadable("is cut short" if packed > size else "is altered")

    def decode(self, content: bytes) -> np.ndarray:
        if self.is_blosc:
            self.check_header(content, len(content))
        data: Any = content
        try:
            if self.is_blosc and len(self._configs) == 1:
                flat = np.empty(math.prod(self.chunks), self.dtype)
                _codec(self._configs[0]).decode(data, flat.view(np.uint8))
            else:
                for config in reversed(self._configs):
                    if "vlen" in config and bytes(data[:4]) != self._count():
                        raise Unreadable("is altered")  # it would ask for that much memory
                    data = _codec(config).decode(data)
                # zarr 3.0 stores even text of a fixed width as strings of any length.
                is_text = isinstance(data, np.ndarray) and data.dtype.kind == "O"
                flat = (data if is_text else np.frombuffer(data, self.dtype)).astype(self.dtype)
            return flat.reshape(self.chunks, order=self.entry["order"])
        except MemoryError:
            raise
        except Exception:  # each codec has errors of its own
            raise Unreadable("is altered") from None

    def _count(self) -> bytes:
        return struct.pack("<I", math.prod(self.chunks))
