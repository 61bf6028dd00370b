"""Swings and elasticities from a one-at-a-time design. Nothing is random, so no intervals."""

from __future__ import annotations

import numpy as np

from sweep.analysis.common.parameter_space import is_number
from sweep.analysis.common.sample_units import SampleUnits
from sweep.errors import InputError


def own_rows(layout: SampleUnits) -> dict[str, np.ndarray]:
    """For each parameter the baseline's row and its own, in order of value where there is one."""
    rows, start = {}, 1
    for stated in layout.design["parameters"]:
        stop = start + len(stated["arguments"]["values"])
        rows[stated["name"]] = np.array([0, *range(start, stop)])
        start = stop
    if layout.selected or len(layout.rows) != start:
        raise InputError("A one-at-a-time design needs all its rows: leave `sample` whole.")
    for name, own in rows.items():
        if is_number(layout.values[name]):
            rows[name] = own[np.argsort(layout.values[name][own], kind="stable")]
    return rows


def estimate(layout: SampleUnits, y: np.ndarray) -> dict[str, np.ndarray]:
    """Each result over (parameter, element), from outputs (row, element) with NaN for failures."""
    spans, elasticities, reasons, lows, highs = [], [], [], [], []
    for name, rows in own_rows(layout).items():
        solved = np.isfinite(y[rows]).sum(axis=0) > 1
        spans.append(np.where(solved, np.fmax.reduce(y[rows]) - np.fmin.reduce(y[rows]), np.nan))
        lows.append(y[rows[0]])
        highs.append(y[rows[-1]])
        elasticity, reason = _elasticity(layout.values[name], rows, y)
        elasticities.append(elasticity)
        reasons.append(reason)
    return {
        "swing": np.array(spans) / np.nansum(spans, axis=0),
        "elasticity": np.array(elasticities),
        "elasticity_reason": np.array(reasons),
        "at_low": np.array(lows),
        "at_high": np.array(highs),
    }


def _elasticity(x: np.ndarray, rows: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    reason = np.full(y.shape[1], "", dtype=object)
    if not is_number(x) or x[0] == 0 or not np.isfinite(x[0]):
        why = f"is {x[0]:g} at the baseline" if is_number(x) else "is not a number"
        reason[:] = f"the parameter {why}"
        return np.full(y.shape[1], np.nan), reason
    rows = rows[np.isfinite(x[rows])]
    below, down = _nearest_slope(x, rows[x[rows] < x[0]][::-1], y)
    above, up = _nearest_slope(x, rows[x[rows] > x[0]], y)
    # The slope of the parabola through three points; with one side only, of the chord.
    slope = (below * up + above * down) / (up + down)
    slope = np.where(np.isnan(below), above, np.where(np.isnan(above), below, slope))
    reason[np.isnan(slope)] = "no other value of the parameter gave a result"
    # Zero to rounding, judged against the output's other values so that units do not matter.
    reason[np.abs(y[0]) <= 1e-14 * np.fmax.reduce(np.abs(y[rows]))] = (
        "the output is 0 at the baseline"
    )
    reason[np.isnan(y[0])] = "the baseline gave no result"
    return np.where(reason == "", slope * x[0] / y[0], np.nan), reason


def _nearest_slope(x: np.ndarray, rows: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The slope from the baseline to the first of the rows that has a result, and the distance."""
    slope, distance = np.full((2, y.shape[1]), np.nan)
    for row in rows[::-1]:
        solved = np.isfinite(y[row])
        slope[solved] = (y[row] - y[0])[solved] / (x[row] - x[0])
        distance[solved] = abs(x[row] - x[0])
    return slope, distance
