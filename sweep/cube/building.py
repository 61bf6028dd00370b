"""Writing a cube's frame: its metadata, its coordinates, and a pending status for every point."""

from __future__ import annotations

import json
import secrets
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from sweep.cube.arrays import StoredArray
from sweep.cube.checksums import STATUS
from sweep.cube.files import CubeFiles
from sweep.cube.media.base import File
from sweep.cube.metadata import metadata_files
from sweep.cube.schema import Schema
from sweep.cube.sealed import Sealed
from sweep.cube.store import Store
from sweep.errors import CubeError
from sweep.files import is_hidden

_AT_ONCE = 256


def create(
    store: Store, schema: Schema, attributes: Mapping[str, Any], more: Any = ()
) -> CubeFiles:
    """An empty cube in a staged store. `more` is the metadata of arrays that a user has added."""
    metadata = dict(more) | schema.metadata(attributes, secrets.token_hex(8))
    _write(store, _frame(schema, metadata, None), metadata, {})
    return CubeFiles(store, metadata)


def described(stored: CubeFiles, schema: Schema, attributes: Mapping[str, Any]) -> dict[str, Any]:
    """A stored cube's metadata, brought up to date."""
    if isinstance(stored.chunks, Sealed):
        return {**stored.metadata, **schema.metadata(attributes, stored.chunks.cube)}
    labels = {k: v for k, v in schema.entries.items() if k.endswith(".zattrs")}
    root = {**attributes, "format_version": stored.attributes["format_version"]}
    return {**stored.metadata, **labels, ".zattrs": root}


def extend(staged: Store, stored: CubeFiles, schema: Schema, metadata: Mapping[str, Any]) -> None:
    """Stage the files that differ in a cube that keeps its tiles and gains points or outputs."""
    _write(staged, _frame(schema, metadata, stored), metadata, stored.metadata)


def _frame(schema: Schema, metadata: Mapping[str, Any], stored: CubeFiles | None) -> Iterator[File]:
    sums = json.loads(metadata[".zattrs"]["checksums"])["coordinates"]
    old = stored.chunks if stored and isinstance(stored.chunks, Sealed) else None
    for name, wanted in schema.arrays().items():
        if wanted.values is not None:
            array = StoredArray(schema.folders[name], metadata)
            before = old.coordinates.get(array.folder, []) if old else []
            if not old or not before or old.arrays[array.folder].chunks != array.chunks:
                before = []
            same = {at for at, sum_ in enumerate(before) if sum_ == sums[array.folder][at]}
            yield from array.files_of(wanted.values, but=same)
    # Its chunks always exist, so that a lost one is not taken for points that are still pending.
    status = StoredArray(STATUS, metadata)
    blank = status.encode(status.blank())
    for corner in np.ndindex(status.grid):
        if not old or any(k >= n for k, n in zip(corner, old.status.grid, strict=True)):
            yield status.key(corner), blank


def _write(
    store: Store, files: Iterable[File], metadata: Mapping[str, Any], before: Mapping[str, Any]
) -> None:
    group: list[File] = []
    for file in files:
        group.append(file)
        if len(group) == _AT_ONCE:
            store.write(group)
            group = []
    entries, consolidated = metadata_files(metadata, before)
    store.write(group + entries + consolidated)


def strangers_in(stored: CubeFiles) -> list[str]:
    """What somebody has put inside the cube."""
    dims = {dim for name in stored.variables for dim in stored.dims_of(name)}
    sample = json.loads(stored.attributes["study"])["sample"] or {"parameters": []}
    own = {*stored.variables, *dims, *(p["name"] for p in sample["parameters"])}
    folders = {stored.arrays[name].folder for name in own if name in stored.arrays}
    others = [n for n in stored.store.entries() if n and not is_hidden(n) and n not in folders]

    def is_left_over(name: str) -> bool:
        """A kill or a refused delete can leave an array of ours that the metadata does not list."""
        attrs = stored.store.read(f"{name}/.zattrs") if name not in stored.chunks.arrays else None
        return attrs is not None and (b'"role"' in attrs or not stored.layout())

    return sorted(name for name in others if not is_left_over(name))


def holds_other_files(store: Store) -> bool:
    """Whether a cube whose metadata is lost holds anything but the files of arrays."""
    names = (key.rpartition("/")[2] for key in store.sizes())
    return any(n and not is_hidden(n) and not n.replace(".", "").isdigit() for n in names)


def refuse_strangers(stored: CubeFiles) -> None:
    if strangers := strangers_in(stored):
        raise CubeError(
            f"{stored.store} must be rewritten, but it also holds {', '.join(strangers)}, which "
            "would be lost. Move that out of the cube first."
        )
