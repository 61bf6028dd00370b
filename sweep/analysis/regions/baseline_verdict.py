"""A claim at the baseline, and what a run's search found about how far it is from flipping."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from sweep.analysis.common.baseline import baseline_cell
from sweep.analysis.common.parameter_space import SAMPLE, Space
from sweep.analysis.regions.nearest import nearest_point, notable_moves
from sweep.analysis.regions.rules import Features
from sweep.analysis.regions.truth_values import Statement
from sweep.cube.records import current_record


def judge_baseline(statement: Statement, home: Space | None) -> tuple[dict[str, Any], list[str]]:
    """A verdict's `baseline`, `margin` and `sides`, and notes. `home` is the baseline's cube."""
    space = statement.space
    if SAMPLE in statement.stated.worked_dims or (home is None and space.info.study["sample"]):
        return {}, []
    there = statement if home is None else Statement(home, statement.stated.text)
    truth = there.truth()
    cell = baseline_cell(there.space, truth)
    others = [str(dim) for dim in truth.dims if dim not in cell]
    if others and home is None:
        return {}, []
    holds, margin = (float(there.at_baseline_cell(v)) for v in (truth, there.margin()))
    if math.isnan(holds):
        messages = np.ravel(there.space.cube.get("solve_message", ""))
        reason = next(filter(None, messages), "A value that it needs is missing.")
        return {}, [f"It cannot be judged at the baseline. {reason}"]
    found: dict[str, Any] = {"baseline": bool(holds), "margin": margin}
    if not others and (sides := there.sides()):
        found["sides"] = tuple(float(side.isel(cell, missing_dims="ignore")) for side in sides)
    note = f"No value of {' or '.join(others)} is the baseline's, so there it must hold at all."
    return found, [note] if others else []


def breaking_points(
    statement: Statement, home: Space | None, failed: Features, holds: bool | None
) -> tuple[dict[str, Any], list[str]]:
    """A verdict's nearest failing point and breakdown values, and notes.

    `failed` has the cube's own failing points. The baseline's and the search's join them.
    """
    space, search = statement.space, _search(statement)
    candidates = [failed] if failed else []
    flip = None
    if home is not None and SAMPLE not in statement.stated.worked_dims:
        truth = Statement(home, statement.stated.text).truth()
        names = [*home.varied(truth.dims), *space.sampled]
        if all(home.variable(name).notnull().all() for name in names):
            fails_there = np.flatnonzero(truth.values.ravel() == 0)
            candidates += [{n: home.at(n, truth, fails_there) for n in names}][: len(fails_there)]
        if flip := search and search["flip"]:
            candidates += [{name: np.array([flip[name]]) for name in names}] if holds else []
    found = [nearest_point(space, points) for points in candidates] or [nearest_point(space, {})]
    nearest, distance, notes = min(found, key=lambda one: one[1])
    target = flip if holds is False else nearest
    fields: dict[str, Any] = {"nearest": nearest, "distance": distance}
    fields["moves"] = notable_moves(space, target) if target else {}
    if search:
        fields["searched"] = True
        for key in ("breakdown", "unsolved"):
            fields[key] = {name: tuple(ends) for name, ends in search[key].items()}
    return fields, notes


def _search(statement: Statement) -> dict[str, Any] | None:
    """What the run's search found, unless a selection of the cube has changed the claim."""
    space = statement.space
    record = current_record(space.info, "search") or {}
    entry = record.get("claims", {}).get(statement.stated.text)
    if entry and all(space.cube.sizes.get(dim) == size for dim, size in entry["sizes"].items()):
        return entry
    return None
