"""Mending a damaged cube: labels come back from the study, and lost points become pending."""

from __future__ import annotations

import json
import logging
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from sweep.cube import checksums
from sweep.cube.arrays import Corner, StoredArray
from sweep.cube.changes import sample_changes
from sweep.cube.chunks import Chunk, Faults
from sweep.cube.files import CubeFiles
from sweep.cube.metadata import gather_metadata, in_words, metadata_files, read_metadata
from sweep.cube.schema import Schema
from sweep.cube.sealed import Sealed
from sweep.cube.store import Store
from sweep.errors import CubeError, DamagedCube, RunError
from sweep.flags import Status

log = logging.getLogger("sweep")


class LostLabels(CubeError):
    """The labels of an output's own dimension are lost, and only a solve can show them again."""

    def __init__(self, message: str, solved: int) -> None:
        super().__init__(message)
        self.solved = solved
        """The flat index of a point that was solved."""


def open_for_writing(store: Store) -> CubeFiles:
    try:
        return CubeFiles(store, read_metadata(store))
    except DamagedCube:
        files = CubeFiles(store, gather_metadata(store))
    log.warning("%s was damaged: its .zmetadata is rebuilt from its other files.", store)
    store.write(*metadata_files(files.metadata, {**files.metadata, ".zattrs": None}))
    return files


def readable_status(files: CubeFiles) -> np.ndarray:
    """Of every point, and pending where it is lost."""
    array, status = files.chunks.status, np.zeros(files.shape, np.int8)
    for (_, corner), found in files.chunks.salvage((array, at) for at in np.ndindex(array.grid)):
        if isinstance(found, np.ndarray):
            box: Any = (*array.box(corner), ...)
            part = status[box]
            part[...] = found[tuple(map(slice, part.shape))]
    return status.reshape(-1)


def mend_coordinates(stored: CubeFiles, schema: Schema, attributes: Mapping[str, Any]) -> None:
    for name, array in stored.arrays.items():
        if name in stored.variables or len(array.shape) != 1:
            continue
        if name not in schema.arrays() and array.dims != (array.folder,):
            continue  # the user's own
        candidates = list(_candidates(stored, name, schema, attributes))
        if faults := _faults_of(stored, name, candidates, attributes):
            if not candidates:
                raise _cannot_mend(stored, name, schema, faults)
            log.warning("%s was damaged, and is mended: %s.", stored.store, in_words(faults))
            restore_folders(stored, [array])
            stored.store.write(list(array.files_of(candidates[0])))


def restore_folders(stored: CubeFiles, arrays: Iterable[StoredArray]) -> None:
    """Chunks may have gone with their whole folder, and so with the array's own metadata."""
    keys = sorted({f"{a.folder}/{name}" for a in arrays for name in (".zarray", ".zattrs")})
    found = zip(keys, stored.store.read_all(keys), strict=True)
    lost = [key for key, content in found if content is None and key in stored.metadata]
    stored.store.write([(key, json.dumps(stored.metadata[key]).encode()) for key in lost])


def _faults_of(
    stored: CubeFiles, name: str, candidates: list[np.ndarray], attributes: Mapping[str, Any]
) -> Faults:
    array, faults = stored.arrays[name], {}
    # Without checksums, a draw is known only by drawing it again with the same libraries.
    was, now = (json.loads(side["versions"]) for side in (stored.attributes, attributes))
    same = all(was.get(package) == now.get(package) for package in ("numpy", "scipy"))
    is_draw = stored.dims_of(name) == ("sample",) and not isinstance(stored.chunks, Sealed)
    for (_, at), found in stored.chunks.salvage((array, at) for at in np.ndindex(array.grid)):
        if isinstance(found, dict):
            faults.update(found)
        elif found is not None and is_draw and same and candidates:
            right = candidates[0][array.box(at)]
            if not np.array_equal(found[: len(right)], right):
                faults[array.key(at)] = "is altered"
    return faults


def _candidates(
    stored: CubeFiles, name: str, schema: Schema, attributes: Mapping[str, Any]
) -> Iterator[np.ndarray]:
    """Values that a coordinate is known to have had."""
    array, chunks = stored.arrays[name], stored.chunks
    (length,) = array.shape
    wanted = schema.arrays().get(name)
    fresh = None if wanted is None or wanted.values is None else wanted.values[:length]
    recorded = chunks.axis_in_study(array) if name in stored.dims else None
    if not isinstance(chunks, Sealed):
        was, now = (json.loads(side["study"])["sample"] for side in (stored.attributes, attributes))
        grown = was and now and was["method"] not in ("oat", "table")
        same_draws = was == now or (grown and not any(sample_changes(was, now)))
        is_draw = stored.dims_of(name) == ("sample",)
        if name in stored.dims or chunks.is_rewritten(array.folder) or (is_draw and not same_draws):
            fresh = None
    for values in (recorded, fresh):
        with suppress(ValueError):
            if values is not None and len(values) == length:
                values = values.astype(array.dtype, copy=False)
                if not isinstance(chunks, Sealed) or _matches(chunks, array, values):
                    yield values


def _matches(chunks: Sealed, array: StoredArray, values: np.ndarray) -> bool:
    return array.folder in chunks.coordinates and all(
        chunks.is_coordinate(array, at, values[array.box(at)]) for at in np.ndindex(array.grid)
    )


def _cannot_mend(stored: CubeFiles, name: str, schema: Schema, faults: Faults) -> CubeError:
    message = (
        f"{stored.store} is damaged: {in_words(faults)}, and this study does not give those "
        "labels. Run the study as it was, or discard the results with --overwrite."
    )
    solved = np.flatnonzero(readable_status(stored) == Status.OK)
    is_own = stored.dims_of(name)[0] not in stored.dims
    return LostLabels(message, int(solved[0])) if is_own and len(solved) else DamagedCube(message)


def find_damage(stored: CubeFiles, thorough: bool, rewritten: Iterable[Corner]) -> list[Chunk]:
    """Names the damage. The tiles that may be `rewritten` are read through in any case."""
    found = stored.chunks.survey(thorough)
    arrays = [stored.arrays[name] for name in stored.variables]
    if not thorough:
        wanted = ((array, array.corner_of(tile)) for tile in rewritten for array in arrays)
        results = stored.chunks.salvage(wanted, unpack=False)
        found |= {chunk: faults for chunk, faults in results if isinstance(faults, dict)}
    ours = [chunk for chunk in found if chunk[0] in arrays]
    for chunks, remedy in (
        (ours, "Those points are solved again."),
        ([chunk for chunk in found if chunk not in ours], "No study gives that: write it again."),
    ):
        if faults := {key: fault for chunk in chunks for key, fault in found[chunk].items()}:
            log.warning("%s is damaged: %s. %s", stored.store, in_words(faults), remedy)
    return ours


def clear_tiles(chunks: Sealed, tiles: Iterable[Corner]) -> None:
    """Make all their points pending."""
    tiles, blank = list(dict.fromkeys(tiles)), chunks.status.encode(chunks.status.blank())
    statuses = [(chunks.status.key(tile), blank) for tile in tiles]
    chunks.store.write(statuses, [checksums.ledger(chunks.cube, tile, [{}]) for tile in tiles])
    chunks.assume_blank(tiles)
    values = [array for array in chunks.variables.values() if array is not chunks.status]
    with suppress(RunError):  # only other programs would read them, until they are solved again
        chunks.store.remove([a.key(a.corner_of(tile)) for tile in tiles for a in values])
