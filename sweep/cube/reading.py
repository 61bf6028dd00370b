"""Opening a cube."""

from __future__ import annotations

import json
import os
from typing import TYPE_CHECKING, Any

from sweep.cube.info import describe
from sweep.cube.store import Store
from sweep.errors import CubeError

if TYPE_CHECKING:
    import xarray as xr


def open_cube(path: str | os.PathLike[str]) -> xr.Dataset:
    """Open a cube from a path, a zip file or an fsspec URL. Values are read when they are used.

    A cube with a cut, altered or missing file raises `CubeError`, which names the file.
    """
    from sweep.cube.files import CubeFiles

    store = Store(path)
    return _as_dataset(store, CubeFiles(store.current()).chunks)


def open_own(store: Store) -> xr.Dataset:
    """The cube of this run, which has surveyed its files already. What is read is still checked."""
    from sweep.cube.metadata import read_metadata
    from sweep.cube.sealed import chunks_of

    return _as_dataset(store, chunks_of(store, read_metadata(store)))


def _as_dataset(store: Store, chunks: Any) -> xr.Dataset:
    import xarray as xr

    from sweep.cube.dataset import Backend

    cube = xr.open_dataset(chunks, engine=Backend, chunks=None)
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
