"""What a cube records in order to know its own files.

The root attribute `checksums` covers the arrays' shapes and the coordinates. Each tile has a
ledger, which covers its chunk of every variable. A save first adds a version to the ledger, then
writes the values, then the status. So the status names the oldest version that a value may have,
and a save that is under way or was cut short is not taken for damage.
"""

from __future__ import annotations

import json
import zlib
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from sweep.cube.arrays import Corner

STATUS = "solve_status"
LEDGERS = f"{STATUS}/.sums-"

Version = Mapping[str, int]
"""A stamp for each array's chunk. It is empty for a tile that nothing has been written to."""


def stamp(content: bytes) -> int:
    """A file's length times 2^32, plus its CRC-32."""
    return len(content) << 32 | zlib.crc32(content)


def length_of(stamped: int) -> int:
    return stamped >> 32


def of_values(values: np.ndarray) -> int:
    """Not of a coordinate's file, which xarray writes again whenever it adds a variable."""
    return zlib.crc32(np.ascontiguousarray(values).view(np.uint8).data)


def of_forms(metadata: Mapping[str, Any], folders: Iterable[str]) -> int:
    entries = [metadata.get(f"{folder}/.zarray", {}) for folder in folders]
    forms = [[entry.get(key) for key in ("shape", "chunks", "dtype", "order")] for entry in entries]
    return zlib.crc32(json.dumps(forms).encode())


def ledger_key(tile: Corner) -> str:
    return LEDGERS + (".".join(map(str, tile)) or "0")


def ledger(cube: str, tile: Corner, versions: Sequence[Version]) -> tuple[str, bytes]:
    """A tile's ledger, as a key and its content."""
    content = {"cube": cube, "tile": tile, "versions": versions}
    return ledger_key(tile), json.dumps(content, separators=(",", ":")).encode()


def versions_in(content: bytes | None, cube: str, tile: Corner) -> list[Version] | None:
    """None if this is not that tile's ledger."""
    try:
        found = json.loads(content or b"")
        versions: list[Version] = [dict(version) for version in found["versions"]]
        whole = all(type(value) is int for version in versions for value in version.values())
        return versions if whole and (found["cube"], found["tile"]) == (cube, [*tile]) else None
    except (ValueError, KeyError, TypeError):
        return None
