"""Ranges around a calibration, and trials of whether the model solves there."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from time import process_time
from typing import NamedTuple

import numpy as np

from sweep.errors import Indeterminate, NotConverged, PointFailure, Unstable
from sweep.model import Model, Solution

SHARE = 0.2
_ELASTICITY = re.compile(r"^(sig|var)?(sig|phi|eta|gam|nu|chi|psi)|elast|aversion|frisch|curvat")
_SCREENING_SECONDS, _TRIAL_SECONDS = 15.0, 4.0
"""Of CPU. Only a model with a hard steady state or path comes near these."""
_NOISE = 1e-8
_VERDICTS = (Indeterminate, Unstable)

Ranges = dict[str, tuple[float, float]]


def natural_range(value: float, label: str, share: float) -> tuple[float, float] | None:
    """A range around `value` that crosses neither 0 nor 1, or None if it should not be moved.

    A 1 is mostly a switch, a normalisation, a gross rate or a unit root, so it moves only if
    `label` suggests an elasticity.
    """
    size = abs(value)
    if label.startswith("stderr_"):
        reach = size
    elif size == 1:
        reach = float(bool(_ELASTICITY.search(label.lower())))
    else:
        reach = min(size, abs(size - 1)) if size < 1.3 else min(size, (size - 1) / share)
    if not 1e-300 < reach < math.inf:
        return None
    step = share * reach
    digits = 2 - math.floor(math.log10(step))
    return round(value - step, digits), round(value + step, digits)


@dataclass
class Screening:
    """What came of moving each parameter alone to both ends of its range."""

    ranges: Ranges
    """Those that can be sampled."""
    effects: dict[str, float] = field(default_factory=dict)
    """The sum, over the outputs, of each parameter's share of the largest move of that output."""
    narrowed: list[str] = field(default_factory=list)
    failing: dict[str, str] = field(default_factory=dict)
    """Why the model fails even close to these parameters' values."""
    idle: list[str] = field(default_factory=list)
    untried: list[str] = field(default_factory=list)
    """Those for which there was no time left."""


def screen(model: Model, fixed: Mapping[str, int], wide: Ranges, narrow: Ranges) -> Screening:
    """Keep a `wide` range if the model solves at its ends, or else the `narrow` one.

    A Blanchard-Kahn verdict at an end is a finding, and leaves the range as it is. Raises the
    baseline's own failure, unless that is such a verdict.
    """
    try:
        baseline = model.solve(model.point(fixed), None)
    except _VERDICTS:
        return Screening(dict(wide))
    found = Screening({})
    moves, deadline = {}, process_time() + _SCREENING_SECONDS
    for name in wide:
        if found.ranges and process_time() > deadline:
            found.untried.append(name)
            continue
        for ends in (wide[name], narrow.get(name, wide[name])):
            try:
                moves[name] = _moves(model, fixed, name, ends, baseline.outputs, baseline.state)
            except PointFailure as failure:
                found.failing[name] = str(failure)
                continue
            found.ranges[name] = ends
            found.narrowed += [name] if found.failing.pop(name, None) else []
            break
    if moves:
        table = np.array(list(moves.values()))
        largest = np.where(np.isfinite(table), table, 0).max(axis=0)
        shares = np.minimum(table / np.maximum(largest, _NOISE), 1) * (table > _NOISE)
        found.effects = dict(zip(moves, shares.sum(axis=1).round(6).tolist(), strict=True))
        found.idle = [name for name, effect in found.effects.items() if not effect]
    found.ranges = {name: ends for name, ends in found.ranges.items() if name not in found.idle}
    return found


def baseline_verdict(model: Model) -> str:
    """`indeterminate` or `unstable`, if the baseline is."""
    try:
        model.solve(model.point({}), None)
    except PointFailure as failure:
        return type(failure).__name__.lower() if isinstance(failure, _VERDICTS) else ""
    return ""


class Trial(NamedTuple):
    solved: float
    """The share of the points."""
    seconds: float
    """Of CPU for one more point in a batch."""


def try_draws(model: Model, fixed: Mapping[str, int], columns: Mapping[str, np.ndarray]) -> Trial:
    """Solve a few points at which all the parameters move together."""
    count, solved, seconds = len(next(iter(columns.values()))), 0, []
    for size in (2, 2, 6, count):  # The first call sets up, the second is mostly overhead.
        began, part = process_time(), {name: column[:size] for name, column in columns.items()}
        if (found := model.solve_many(model.point(fixed), part)) is None:
            break
        solved = size - len(found.failures)
        seconds.append(process_time() - began)
        if len(seconds) > 1 and size < count and seconds[-1] > _TRIAL_SECONDS * size / count:
            return Trial(solved / size, seconds[-1] / size)
    else:
        return Trial(solved / count, (seconds[-1] - seconds[1]) / (count - 2))
    start = None
    for k in range(count // 2):
        began, given = process_time(), {name: column[k] for name, column in columns.items()}
        with suppress(PointFailure):
            start, solved = _solved(model, {**fixed, **given}, start).state, solved + 1
        seconds.append(process_time() - began)
        if k > 1 and sum(seconds[1:]) > _TRIAL_SECONDS:
            break
    return Trial(solved / len(seconds), float(np.mean(seconds[1:])))


def _solved(model: Model, given: Mapping[str, float], start: object) -> Solution:
    """As in a run, a warm start that fails is followed by a cold one."""
    if start is not None:
        with suppress(NotConverged):
            return model.solve(model.point(given), start)
    return model.solve(model.point(given), None)


def _moves(
    model: Model,
    fixed: Mapping[str, int],
    name: str,
    ends: Sequence[float],
    baseline: Mapping[str, np.ndarray],
    start: object,
) -> np.ndarray:
    """How far each output moves, relative to its size. A verdict is an infinite move."""
    moves = np.zeros(len(baseline))
    for end in ends:
        try:
            outputs = _solved(model, {**fixed, name: end}, start).outputs
        except _VERDICTS:
            moves[:] = np.inf
            continue
        for k, (key, before) in enumerate(baseline.items()):
            gap = np.abs(outputs[key] - before).max() / (np.abs(before).max() + 1e-3)
            moves[k] = np.fmax(moves[k], gap)
    return moves
