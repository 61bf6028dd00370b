"""Opening a cube."""

from __future__ import annotations

import json
import os
from typing import TYPE_CHECKING, Any

from sweep.cube.info import FORMAT_VERSION, describe
from sweep.cube.store import Store
from sweep.errors import CubeError

if TYPE_CHECKING:
    import xarray as xr


def read_metadata(store: Store) -> dict[str, Any]:
    """A cube's consolidated metadata. Refuses anything else, and a newer format."""
    content = store.read(".zmetadata")
    if content is None and not store.exists():
        raise CubeError(f"There is no cube at {store}.")
    try:
        metadata = json.loads(content or b"")["metadata"]
        attributes = metadata[".zattrs"]
        version = attributes["format_version"]
    except (ValueError, KeyError, TypeError):
        raise CubeError(f"{store} is not a macrosweep cube.") from None
    # Tools that edit attributes may leave the consolidated copy behind.
    try:
        versions = [version, json.loads(store.read(".zattrs") or b"")["format_version"]]
    except (ValueError, KeyError, TypeError):
        versions = [version]
    for version in versions:
        if not isinstance(version, int) or version > FORMAT_VERSION:
            raise CubeError(
                f"{store} has cube format version {version}, and this macrosweep reads up to "
                f"version {FORMAT_VERSION}. Upgrade macrosweep to open this newer cube."
            )
    if "study" not in attributes or "solve_status/.zarray" not in metadata:
        raise CubeError(f"{store} is not a macrosweep cube.")
    for key, entry in metadata.items():
        # A store names its own codecs, and some of them (pickle) would run its code.
        if key.endswith(".zarray"):
            codecs = [entry.get("compressor"), *(entry.get("filters") or ())]
            if unknown := {codec["id"] for codec in codecs if codec} - _SAFE_CODECS:
                raise CubeError(f"{store} uses the codec {min(unknown)!r}, which no cube has.")
    return metadata


_SAFE_CODECS = {"blosc", "zstd", "zlib", "gzip", "lz4", "vlen-utf8"}


def open_cube(path: str | os.PathLike[str]) -> xr.Dataset:
    """Open a cube from a path or an fsspec URL. Values are read when they are used."""
    import xarray as xr

    from sweep.cube.guard import GuardedStore
    from sweep.cube.messages import as_objects

    store = Store(path).current()
    metadata = read_metadata(store)
    source: Any = store.address if store.remote else GuardedStore(store.root, read_only=True)
    cube = xr.open_dataset(
        source,
        engine="zarr",
        zarr_format=2,
        consolidated=True,
        chunks=None,
        decode_times=False,
        decode_timedelta=False,
    )
    if "solve_message" in cube:
        cube["solve_message"] = as_objects(cube.variables["solve_message"])
    renamed = json.loads(metadata[".zattrs"].get("names", "{}"))
    cube = cube.rename({stored: name for stored, name in renamed.items() if stored in cube})
    order = sorted(cube.data_vars, key=lambda name: cube[name].attrs.get("order", float("inf")))
    cube = cube[order].assign_coords(cube.coords)
    cube.encoding |= {"source": str(store), "root": store.root}  # the same from any folder
    return cube


def as_cube(cube: xr.Dataset | str | os.PathLike[str]) -> xr.Dataset:
    """A cube, given as a Dataset, a path or a URL."""
    if isinstance(cube, str | os.PathLike):
        return open_cube(cube)
    if not hasattr(cube, "data_vars"):
        raise CubeError(f"Expected a cube or its path, not {type(cube).__name__}.")
    describe(cube)
    # Plain `xarray.open_zarr` leaves the storage names in place.
    renamed = json.loads(cube.attrs.get("names", "{}"))
    return cube.rename({old: new for old, new in renamed.items() if old in cube})
