"""Failure messages as Python strings, read when they are used.

zarr gives numpy's `StringDType`, which has no missing value, so that `where` and `reindex` on the
whole cube would raise.
"""

from __future__ import annotations

import numpy as np
import xarray as xr
from xarray.backends import BackendArray
from xarray.core import indexing


class _AsObjects(BackendArray):
    def __init__(self, stored: xr.Variable) -> None:
        self._stored = stored
        self.shape, self.dtype = stored.shape, np.dtype(object)

    def __getitem__(self, key: indexing.ExplicitIndexer) -> np.ndarray:
        return indexing.explicit_indexing_adapter(
            key,
            self.shape,
            indexing.IndexingSupport.OUTER,
            lambda key: np.asarray(self._stored[key].values).astype(object),
        )


def as_objects(stored: xr.Variable) -> xr.Variable:
    chunking = {k: v for k, v in stored.encoding.items() if k in ("chunks", "preferred_chunks")}
    lazy = indexing.LazilyIndexedArray(_AsObjects(stored))
    return xr.Variable(stored.dims, lazy, stored.attrs, chunking)
