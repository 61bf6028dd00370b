"""The point of a set that lies nearest to the study's baseline."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from sweep.analysis.common.parameter_space import Space, is_number, plain, show
from sweep.analysis.regions.rules import Features

LOG_SCALED = ("loguniform", "lognormal")


def nearest_point(space: Space, points: Features) -> tuple[dict[str, Any] | None, float, list[str]]:
    """The point, its distance, and notes on parameters that have no baseline.

    The distance is Euclidean, with each parameter's range in the cube as 1 and a change of label
    as 1. Parameters on a log scale are measured in logs.
    """
    if not points:
        return None, math.nan, []
    squares, centred, ignored = [], [], []
    for name, values in points.items():
        everywhere = space.cube[name].values
        base = _baseline(space, name)
        if is_number(values):
            if not isinstance(base, int | float):
                base = float(np.median(everywhere))
                centred.append(name)
            squares.append(_gaps(values, base, everywhere, _is_log(space, name)) ** 2)
        elif base is None:
            ignored.append(name)
        else:
            labels, label = np.unique(values, return_inverse=True)
            squares.append(np.array([show(x) != show(base) for x in labels], dtype=float)[label])
    total = np.sum(squares, axis=0) if squares else np.zeros(1)
    at = int(total.argmin())
    notes = []
    if centred:
        notes.append(f"The median stands in for the baseline of {', '.join(centred)}.")
    if ignored:
        notes.append(f"No label of {', '.join(ignored)} is the baseline, so all count as near.")
    return {name: plain(values[at]) for name, values in points.items()}, math.sqrt(total[at]), notes


def _baseline(space: Space, name: str) -> Any:
    """A parameter's baseline value; for an axis of cases, the case that changes nothing."""
    baseline = space.info.baseline
    axis: dict[str, Any] = next((a for a in space.info.study["grid"] if a["name"] == name), {})
    if not axis.get("cases"):
        return baseline.get(name)
    for label, overrides in axis["cases"].items():
        if all(baseline.get(key) == value for key, value in overrides.items()):
            return label
    return None


def _is_log(space: Space, name: str) -> bool:
    study = space.info.study
    stated = [*study["grid"], *(study["sample"]["parameters"] if study["sample"] else ())]
    entry = next(entry for entry in stated if entry["name"] == name)
    return entry.get("scale") == "log" or entry.get("distribution") in LOG_SCALED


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
