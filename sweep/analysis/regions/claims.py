"""Claims: where in the parameter space each holds, and where it breaks."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr
from scipy import special

from sweep.analysis.common.baseline import baseline_of
from sweep.analysis.common.parameter_space import SAMPLE, CubeLike, Space, as_list, count, percent
from sweep.analysis.common.sample_units import unit_size
from sweep.analysis.regions.baseline_verdict import breaking_points, judge_baseline
from sweep.analysis.regions.drivers import drivers
from sweep.analysis.regions.rules import find_rule
from sweep.analysis.regions.truth_values import Statement, look_up
from sweep.analysis.regions.verdict import Verdict, Verdicts, sentences
from sweep.analysis.sensitivity.indices import check_confidence
from sweep.errors import InputError
from sweep.flags import Status

NOT_DRAWS = {
    "morris": "The share is of the levels of a Morris design, not of the stated distribution.",
    "oat": "The share is of the one-at-a-time points, not of the space between them.",
    "table": "The interval takes the table's rows as independent draws.",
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
    share = 1 - fails / len(known) if len(known) else math.nan
    design = space.info.study["sample"] if SAMPLE in values.dims else None
    exact = design is None or design["method"] == "oat"
    low, high = (share, share) if exact else _interval(space, values, share, confidence)
    features = {p: space.at(p, values, known) for p in space.varied(values.dims) if fails}
    at_baseline, notes = judge_baseline(statement, home)
    failed = {name: column[failing] for name, column in features.items()}
    breaks, more = breaking_points(statement, home, failed, at_baseline.get("baseline"))
    notes += more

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
        "rule": find_rule(features, failing, exact),
        "notes": tuple(notes),
        **at_baseline,
        **breaks,
    }


def _interval(
    space: Space, values: xr.DataArray, share: float, confidence: float
) -> tuple[float, float]:
    """Wilson's interval. The rows of a block, and a row's grid cells, are not separate draws.

    So the sample's effective size comes from the variance between independent units.
    """
    if math.isnan(share):
        return math.nan, math.nan
    by_row = values.transpose(SAMPLE, ...).values.reshape(values.sizes[SAMPLE], -1)
    unit = values[SAMPLE].values.astype(int) // unit_size(space.info.study["sample"])
    known = np.bincount(unit, np.isfinite(by_row).sum(axis=1))
    holds = np.bincount(unit, (by_row == 1).sum(axis=1))
    n = float(np.count_nonzero(known))
    variance = ((holds - share * known) ** 2).sum() / known.sum() ** 2
    if variance > 1e-20:
        n = min(share * (1 - share) / variance, known.sum())
    z = float(special.ndtri((1 + confidence) / 2))
    centre = (share + z**2 / (2 * n)) / (1 + z**2 / n)
    half = z * math.sqrt(share * (1 - share) / n + z**2 / (4 * n**2)) / (1 + z**2 / n)
    return float(np.clip(centre - half, 0, share)), float(np.clip(centre + half, share, 1))
