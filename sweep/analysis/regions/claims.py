"""Claims: where in the parameter space each holds, and where it breaks."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from sweep.analysis.common.baseline import baseline_of
from sweep.analysis.common.dependence import units_at
from sweep.analysis.common.parameter_space import SAMPLE, CubeLike, Space, as_list, count, percent
from sweep.analysis.regions.baseline_verdict import breaking_points, judge_baseline
from sweep.analysis.regions.drivers import drivers
from sweep.analysis.regions.rules import find_rule
from sweep.analysis.regions.shares import estimate_share
from sweep.analysis.regions.truth_values import Statement, look_up
from sweep.analysis.regions.verdict import Verdict, Verdicts, sentences
from sweep.analysis.sensitivity.indices import check_confidence
from sweep.errors import InputError
from sweep.flags import Status

NOT_DRAWS = {
    "morris": "The share is of the levels of a Morris design, not of the stated distribution.",
    "fast": "The share is of the points on FAST's curves, which do not fill the space evenly.",
    "oat": "The share is of the one-at-a-time points, not of the space between them.",
}


def claims(
    cube: CubeLike,
    claims: str | Sequence[str] | Mapping[str, str] | None = None,
    *,
    confidence: float = 0.95,
) -> dict[str, Verdict]:
    """Judge the study's claims, or those given by name or as expressions."""
    check_confidence(confidence)
    space = Space.open(cube)
    if isinstance(claims, Mapping):
        asked = {name: (expression, "") for name, expression in claims.items()}
    else:
        wanted = as_list(space.info.study["claims"] if claims is None else claims)
        asked = {claim: look_up(space, claim) for claim in wanted}
    solved = baseline_of(space) if asked else None
    home = None if solved is None else Space.open(solved)
    verdicts = Verdicts()
    for name, (expression, text) in asked.items():
        try:
            found = _judge(Statement(space, expression), home, confidence)
        except InputError as error:
            if name == expression:
                raise
            raise InputError(f"Claim {name}: {error}") from None
        verdict = Verdict(name=name, expression=expression, text=text, **found)
        verdicts[name] = replace(verdict, sentences=sentences(verdict, confidence))
    return verdicts


def _judge(statement: Statement, home: Space | None, confidence: float) -> dict[str, Any]:
    space, values = statement.space, statement.truth()
    flat = values.values.ravel()
    known = np.flatnonzero(~np.isnan(flat))
    failing = flat[known] == 0
    fails, unknown = int(failing.sum()), len(flat) - len(known)
    design = space.info.study["sample"] if SAMPLE in values.dims else None
    exact = design is None or design["method"] == "oat"
    share = low = high = 1 - fails / len(known) if len(known) else math.nan
    estimate = None if exact else estimate_share(space, values, confidence, statement.margin)
    if estimate:
        share, low, high = estimate.share, estimate.low, estimate.high
    features = {p: space.at(p, values, known) for p in space.varied(values.dims) if fails}
    at_baseline, notes = judge_baseline(statement, home)
    failed = {name: column[failing] for name, column in features.items()}
    breaks, more = breaking_points(statement, home, failed, at_baseline.get("baseline"))
    notes += [*more, *(estimate.notes if estimate else ())]

    if own := statement.own:
        notes.append(f"It counts as holding at a point if it holds at every {' and '.join(own)}.")
    if design and design["method"] in NOT_DRAWS:
        notes.append(NOT_DRAWS[design["method"]])
    if unknown and len(known):
        holds = len(known) - fails
        notes.append(
            f"It is unknown at {count(unknown, 'point')} with no value. Over all points the share "
            f"lies between {percent(holds / len(flat))} and {percent(1 - fails / len(flat))}."
        )
    if (space.status == Status.PENDING).any():
        notes.append("The study is unfinished, and the solved points are no fair sample of it.")
        if not exact and len(known):  # Sampling error says nothing about the unsolved part.
            low, high = low * len(known) / len(flat), (high * len(known) + unknown) / len(flat)
    notes += space.info.records.get("audit", {}).get("warnings", ())
    return {
        "points": len(flat),
        "holds": len(known) - fails,
        "fails": fails,
        "unknown": unknown,
        "share": share,
        "low": low,
        "high": high,
        "exact": exact,
        "drivers": drivers(space, 1 - values, features, exact),
        "rule": find_rule(features, failing, exact, units_at(space, values, known)),
        "emulated": bool(estimate and estimate.emulated),
        "notes": tuple(notes),
        **at_baseline,
        **breaks,
    }
