"""Claims: where in the parameter space each holds, and where it breaks."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr
from scipy import special

from sweep.analysis.common.expressions import Expression
from sweep.analysis.common.parameter_space import (
    SAMPLE,
    CubeLike,
    Space,
    as_list,
    count,
    percent,
    show,
)
from sweep.analysis.common.sample_units import unit_size
from sweep.analysis.regions.drivers import drivers
from sweep.analysis.regions.nearest import nearest_point
from sweep.analysis.regions.rules import Rule, find_rule
from sweep.analysis.sensitivity.indices import check_confidence
from sweep.errors import InputError
from sweep.flags import Status
from sweep.names import did_you_mean

NOT_DRAWS = {
    "morris": "The share is of the levels of a Morris design, not of the stated distribution.",
    "oat": "The share is of the one-at-a-time points, not of the space between them.",
    "table": "The interval takes the table's rows as independent draws.",
}


@dataclass(frozen=True, kw_only=True)
class Verdict:
    name: str
    expression: str
    text: str
    points: int
    holds: int
    fails: int
    unknown: int
    share: float
    """Of the points where the claim could be judged."""
    low: float
    high: float
    exact: bool
    drivers: dict[str, float]
    nearest: dict[str, Any] | None
    distance: float
    rule: Rule | None
    notes: tuple[str, ...]
    sentences: tuple[str, ...] = ()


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
        asked = {claim: _look_up(space, claim) for claim in wanted}
    return {name: _judge(space, name, *claim, confidence) for name, claim in asked.items()}


def truth(cube: CubeLike, claim: str) -> xr.DataArray:
    """1 where a claim holds, 0 where it fails, and NaN where a point has no solution."""
    space = Space.open(cube)
    values, _ = _truth(space, _look_up(space, claim)[0])
    sampled = {p: space.cube[p].variable for p in space.sampled if SAMPLE in values.dims}
    if sampled and values.sizes[SAMPLE] != space.cube.sizes[SAMPLE]:
        sampled = {p: space.cube[p].sel({SAMPLE: values[SAMPLE]}).variable for p in sampled}
    return values.assign_coords(sampled).rename(claim)


def _look_up(space: Space, claim: str) -> tuple[str, str]:
    stated = space.info.study["claims"]
    if claim in stated:
        return stated[claim]["holds"], stated[claim].get("text", "")
    if isinstance(claim, str) and claim.isidentifier() and space.find(claim) is None:
        raise InputError(f"The study has no claim {claim!r}.{did_you_mean(claim, stated)}")
    return claim, ""


def _truth(space: Space, text: str) -> tuple[xr.DataArray, list[str]]:
    """The truth values over the points, and the own dimensions along which it must all hold."""
    expression = Expression.read(space, text, condition=True)
    own = sorted(expression.dims - set(space.info.point_dims))
    values = (expression.everywhere(own) if own else expression).value()
    if not expression.worked_dims & set(space.info.point_dims) or set(values.dims) == set(
        space.info.point_dims
    ):
        values = values.where(space.status == Status.OK)
    dims = [dim for dim in space.info.point_dims if dim in values.dims]
    return values.transpose(*dims).drop_attrs(deep=False), own


def _judge(space: Space, name: str, expression: str, text: str, confidence: float) -> Verdict:
    try:
        values, own = _truth(space, expression)
    except InputError as error:
        if name == expression:
            raise
        raise InputError(f"Claim {name}: {error}") from None
    flat = values.values.ravel()
    known = np.flatnonzero(~np.isnan(flat))
    failing = flat[known] == 0
    fails, unknown = int(failing.sum()), len(flat) - len(known)
    share = 1 - fails / len(known) if len(known) else math.nan
    design = space.info.study["sample"] if SAMPLE in values.dims else None
    exact = design is None or design["method"] == "oat"
    low, high = (share, share) if exact else _interval(space, values, share, confidence)
    features = {p: space.at(p, values, known) for p in space.varied(values.dims) if fails}
    nearest, distance, notes = nearest_point(space, {p: v[failing] for p, v in features.items()})

    if own:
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
    verdict = Verdict(
        name=name,
        expression=expression,
        text=text,
        points=len(flat),
        holds=len(known) - fails,
        fails=fails,
        unknown=unknown,
        share=share,
        low=low,
        high=high,
        exact=exact,
        drivers=drivers(space, 1 - values, features, exact),
        nearest=nearest,
        distance=distance,
        rule=find_rule(features, failing, exact),
        notes=tuple(notes),
    )
    return replace(verdict, sentences=_sentences(verdict, confidence))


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


def _sentences(verdict: Verdict, confidence: float) -> tuple[str, ...]:
    judged = verdict.holds + verdict.fails
    if not judged:
        words = ["It cannot be judged: a point that it needs has no value."]
    elif verdict.points == 1:
        words = ["It holds." if verdict.holds else "It does not hold."]
    else:
        spread = (
            f"; {percent(confidence)} interval {percent(verdict.low)} to {percent(verdict.high)}"
        )
        words = [
            f"It holds at {verdict.holds:,} of {count(judged, 'point')} "
            f"({percent(verdict.share)}{'' if verdict.exact else spread})."
        ]
    if verdict.drivers:
        shares = ", ".join(f"{name} ({percent(s)})" for name, s in verdict.drivers.items())
        words.append(f"Parameters that decide it, by share of variance: {shares}.")
    if verdict.rule:
        words.append(f"It fails when {verdict.rule.text} ({verdict.rule.quality}).")
    elif verdict.fails and verdict.holds:
        words.append("No short rule describes where it fails.")
    if verdict.nearest:
        place = ", ".join(f"{name} = {show(value)}" for name, value in verdict.nearest.items())
        words.append(f"The failing point nearest to the baseline is {place}.")
    return (*words, *verdict.notes)
