"""A cube's consolidated metadata."""

from __future__ import annotations

import json
import zlib
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from sweep.cube.info import FORMAT_VERSION, RECORDS
from sweep.cube.media.base import File
from sweep.cube.store import Store
from sweep.errors import CubeError, DamagedCube

CONSOLIDATED = ".zmetadata"
_SAFE_CODECS = {"blosc", "zstd", "zlib", "gzip", "lz4", "vlen-utf8"}
_ARRAY_KEYS = {"shape", "chunks", "dtype", "fill_value", "order", "filters", "compressor"}
_SHOWN = 5
_SUMS = "attribute_checksums"
"""It is added as the metadata is written, and taken out as it is read."""


def in_words(faults: Mapping[str, str]) -> str:
    """`faults` says for each file what is wrong with it."""
    named = [f"{key} {fault}" for key, fault in faults.items()]
    more = f", and {len(named) - _SHOWN} more files" if len(named) > _SHOWN else ""
    return ", ".join(named[:_SHOWN]) + more


def damaged(store: Store, faults: Mapping[str, str]) -> DamagedCube:
    error = DamagedCube(
        f"{store} is damaged: {in_words(faults)}. If it is a copy, copy it again. Otherwise run "
        "its study again with `sweep run`, which solves the lost points."
    )
    error.faults = dict(faults)
    return error


def _parsed(content: bytes | None) -> dict[str, Any]:
    with suppress(ValueError):
        if isinstance(found := json.loads(content or b""), dict):
            return found
    return {}


def read_metadata(store: Store) -> dict[str, Any]:
    """A cube's consolidated metadata. Refuses anything else, and a newer format."""
    content, own = store.read_all([CONSOLIDATED, ".zattrs"])
    if content is None and not store.exists():
        raise CubeError(f"There is no cube at {store}.")
    metadata = _parsed(content).get("metadata")
    metadata = _vetted(store, metadata if isinstance(metadata, dict) else {}, own, content is None)
    if altered := _unseal(metadata[".zattrs"]):
        raise damaged(store, {CONSOLIDATED: f"has an altered `{altered[0]}`"})
    return metadata


def _sums(attributes: Mapping[str, Any]) -> dict[str, int]:
    # An earlier release, which keeps no sums, may still rewrite the study in a cube of format 1.
    own = ("study", "model", "defaults", "runs") if attributes["format_version"] > 1 else ()
    keys = [key for key in (*own, *RECORDS) if key in attributes]
    return {key: zlib.crc32(json.dumps(attributes[key]).encode()) for key in keys}


def _unseal(attributes: dict[str, Any]) -> list[str]:
    """The attributes that are not as they were written."""
    known = _parsed(str(attributes.pop(_SUMS, "")).encode())
    return [key for key, found in _sums(attributes).items() if known.get(key, found) != found]


def gather_metadata(store: Store) -> dict[str, Any]:
    """The same from each array's own files, for when the consolidated copy is damaged."""
    keys = [key for key in store.sizes() if key.endswith((".zarray", ".zattrs", ".zgroup"))]
    metadata = dict(zip(keys, map(_parsed, store.read_all(keys)), strict=True))
    for key in keys:
        other = key.replace(".zattrs", ".zarray") if "zattrs" in key else f"{key[:-7]}.zattrs"
        if "/" in key and not metadata.get(other):
            raise damaged(store, {other: "is missing or altered"})
    metadata = _vetted(store, metadata, store.read(".zattrs"), False)
    for key in _unseal(metadata[".zattrs"]):
        if key not in RECORDS:
            raise damaged(store, {".zattrs": f"has an altered `{key}`"})
        del metadata[".zattrs"][key]  # the run finds it again
    return metadata


def _vetted(
    store: Store, metadata: dict[str, Any], own: bytes | None, missing: bool
) -> dict[str, Any]:
    # Tools that edit attributes may leave the consolidated copy behind.
    metadata = {key: entry for key, entry in metadata.items() if isinstance(entry, dict)}
    copies = [metadata.get(".zattrs", {}), _parsed(own)]
    for version in (copy["format_version"] for copy in copies if "format_version" in copy):
        if not isinstance(version, int) or version > FORMAT_VERSION:
            raise CubeError(
                f"{store} has cube format version {version}, and this macrosweep reads up to "
                f"version {FORMAT_VERSION}. Upgrade macrosweep to open this newer cube."
            )
    is_cube = [{"format_version", "study"} <= copy.keys() for copy in copies]
    arrays = [entry for key, entry in metadata.items() if key.endswith(".zarray")]
    if not is_cube[0] or not all(entry.keys() >= _ARRAY_KEYS for entry in arrays):
        if any(is_cube):
            raise damaged(store, {CONSOLIDATED: "is missing" if missing else "is altered"})
        raise CubeError(f"{store} is not a macrosweep cube.")
    if "solve_status/.zarray" not in metadata:
        raise CubeError(f"{store} is not a macrosweep cube.")
    for entry in arrays:
        # A store names its own codecs, and some of them (pickle) would run its code.
        codecs = [entry["compressor"], *(entry["filters"] or ())]
        if unknown := {str(codec.get("id")) for codec in codecs if codec} - _SAFE_CODECS:
            raise CubeError(f"{store} uses the codec {min(unknown)!r}, which no cube has.")
    return metadata


def metadata_files(
    metadata: Mapping[str, Any], before: Mapping[str, Any]
) -> tuple[list[File], list[File]]:
    """The entries that differ from `before`, and then the consolidated copy of all."""
    changed = [key for key, entry in metadata.items() if before.get(key) != entry]
    if sums := _sums(metadata[".zattrs"]):
        metadata = {**metadata, ".zattrs": {**metadata[".zattrs"], _SUMS: json.dumps(sums)}}
    whole = {"metadata": metadata, "zarr_consolidated_format": 1}
    entries = [(key, json.dumps(metadata[key]).encode()) for key in changed]
    return entries, [(CONSOLIDATED, json.dumps(whole).encode())]


def update_attributes(store: Store, changes: Mapping[str, Any]) -> None:
    """Set root attributes; None removes one. The caller holds the cube's lock."""
    before = read_metadata(store)
    merged = {**before[".zattrs"], **changes}
    kept = {key: value for key, value in merged.items() if value is not None or key not in changes}
    store.write(*metadata_files({**before, ".zattrs": kept}, before))
