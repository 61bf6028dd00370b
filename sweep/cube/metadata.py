"""A cube's consolidated metadata."""

from __future__ import annotations

import json
from collections.abc import Mapping
from typing import Any

from sweep.cube.reading import read_metadata
from sweep.cube.store import Store


def update_attributes(store: Store, changes: Mapping[str, Any]) -> None:
    """Set root attributes; None removes one. The caller holds the cube's lock."""
    metadata = read_metadata(store)
    merged = {**metadata[".zattrs"], **changes}
    metadata[".zattrs"] = {k: v for k, v in merged.items() if v is not None or k not in changes}
    whole = {"metadata": metadata, "zarr_consolidated_format": 1}
    files = {".zattrs": metadata[".zattrs"], ".zmetadata": whole}
    store.write([(key, json.dumps(v).encode()) for key, v in files.items()], last=[".zmetadata"])
