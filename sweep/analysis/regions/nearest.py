"""The point of a set that lies nearest to the study's baseline."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from sweep.analysis.common.baseline import baseline_value
from sweep.analysis.common.parameter_space import Space
from sweep.analysis.regions.rules import Features
from sweep.study.labels import is_number, plain, show

LOG_SCALED = ("loguniform", "lognormal")
NOTABLE_SHARE = 0.9
"""Sentences name the largest moves, until they make this share of the squared distance."""


def nearest_point(space: Space, points: Features) -> tuple[dict[str, Any] | None, float, list[str]]:
    """The point, its distance, and notes on parameters that have no baseline."""
    if not points:
        return None, math.nan, []
    total = distances(space, points)
    at = int(total.argmin())
    centred = [n for n, v in points.items() if is_number(v) and not _has_default(space, n)]
    ignored = [n for n, v in points.items() if _centre(space, n, v) is None]
    notes = []
    if centred:
        notes.append(f"The median stands in for the baseline of {', '.join(centred)}.")
    if ignored:
        notes.append(f"No label of {', '.join(ignored)} is the baseline, so all count as near.")
    return {name: plain(values[at]) for name, values in points.items()}, float(total[at]), notes


def distances(space: Space, points: Features) -> np.ndarray:
    """Euclidean, with each parameter's range in the cube as 1 and a change of label as 1.

    Parameters on a log scale are measured in logs.
    """
    return np.sqrt(sum(_offsets(space, name, values) ** 2 for name, values in points.items()))


def notable_moves(space: Space, point: dict[str, Any]) -> dict[str, tuple[Any, Any]]:
    """From the baseline to the point: each parameter's two values, the largest move first."""
    columns = {name: np.array([value]) for name, value in point.items()}
    sizes = {name: abs(_offsets(space, name, values)[0]) for name, values in columns.items()}
    moves, left = {}, NOTABLE_SHARE * sum(size**2 for size in sizes.values())
    for name in sorted(sizes, key=lambda name: -sizes[name]):
        if left > 0:
            moves[name] = (_centre(space, name, columns[name]), point[name])
            left -= sizes[name] ** 2
    return moves


def is_log(space: Space, name: str) -> bool:
    study = space.info.study
    stated = [*study["grid"], *(study["sample"]["parameters"] if study["sample"] else ())]
    entry = next(entry for entry in stated if entry["name"] == name)
    return entry.get("scale") == "log" or entry.get("distribution") in LOG_SCALED


def _has_default(space: Space, name: str) -> bool:
    return isinstance(space.info.baseline.get(name), int | float)


def _centre(space: Space, name: str, values: np.ndarray) -> Any:
    base = baseline_value(space, name)
    if is_number(values) and not isinstance(base, int | float):
        return float(np.median(space.cube[name].values))
    return base


def _offsets(space: Space, name: str, values: np.ndarray) -> np.ndarray:
    base = _centre(space, name, values)
    if is_number(values):
        return _gaps(values, base, space.cube[name].values, is_log(space, name))
    if base is None:
        return np.zeros(len(values))
    labels, label = np.unique(values, return_inverse=True)
    return np.array([show(x) != show(base) for x in labels], dtype=float)[label]


def _gaps(values: np.ndarray, base: float, everywhere: np.ndarray, log: bool) -> np.ndarray:
    if log and base > 0 and (everywhere > 0).all():
        values, base, everywhere = np.log(values), math.log(base), np.log(everywhere)
    finite = everywhere[np.isfinite(everywhere)]
    span = float(np.ptp(finite)) if finite.size else 0.0
    if span and math.isinf(base):  # One range beyond the last finite value on its side.
        end = finite.max() + span if base > 0 else finite.min() - span
        return np.where(values == base, 0.0, np.minimum(np.abs(values - end) / span, 2.0))
    if not span or not math.isfinite(base):
        return (values != base).astype(float)
    return np.where(np.isfinite(values), (values - base) / span, 1.0)
