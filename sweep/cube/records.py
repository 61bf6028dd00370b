"""What a run finds beyond its design's points, and whether it still fits the cube's study."""

from __future__ import annotations

import base64
import hashlib
import json
import zlib
from typing import Any

import numpy as np

from sweep.cube.info import CubeInfo
from sweep.errors import CubeError

_SOLVED = ("model", "fixed", "grid", "outputs", "optimize", "calibrate", "solver")
_DEPENDS_ON = {
    "baseline": _SOLVED,
    "search": (*_SOLVED, "sample", "derived", "claims"),
    "refined": (*_SOLVED, "sample", "derived", "frontiers"),
}


def record_key(info: CubeInfo, kind: str) -> str:
    """A digest of all in the study that a record of this kind follows from."""
    parts: dict[str, Any] = {key: info.study.get(key) for key in _DEPENDS_ON[kind]}
    parts["sampled"] = [p["name"] for p in (info.study["sample"] or {}).get("parameters", ())]
    if "claims" in parts:  # their wording may change freely
        parts["claims"] = sorted(claim["holds"] for claim in parts["claims"].values())
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:16]


def current_record(info: CubeInfo, kind: str) -> dict[str, Any] | None:
    """None if there is none, or if the study has changed and no run has yet renewed it."""
    record = info.records.get(kind)
    return record if record and record["key"] == record_key(info, kind) else None


def as_text(numbers: np.ndarray) -> str:
    return base64.b64encode(zlib.compress(numbers.astype("<f8").tobytes())).decode()


def from_text(text: str) -> np.ndarray:
    try:
        return np.frombuffer(zlib.decompress(base64.b64decode(text)), "<f8").astype(float)
    except (ValueError, zlib.error):
        raise CubeError("The cube's baseline is damaged. `--retry-failed` renews it.") from None
