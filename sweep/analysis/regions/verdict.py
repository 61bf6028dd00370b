"""What is known of one claim, as fields, as sentences and as a notebook's table."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from html import escape
from typing import Any

from sweep.analysis.common.parameter_space import count, percent
from sweep.analysis.regions.rules import Rule
from sweep.study.labels import show

Ends = tuple[Any, Any]
"""A value below the baseline and one above it. None where there is none."""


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
    emulated: bool = False
    """Whether the share and its interval come from an emulator of the margin."""
    baseline: bool | None = None
    margin: float = math.nan
    """At the baseline, in the units of the comparison. Positive where the claim holds."""
    sides: tuple[float, float] | None = None
    searched: bool = False
    breakdown: dict[str, Ends] = field(default_factory=dict)
    unsolved: dict[str, Ends] = field(default_factory=dict)
    """Where the model stops solving, short of any breakdown value, as one parameter moves."""
    moves: dict[str, Ends] = field(default_factory=dict)
    """From the baseline to the nearest point with the other verdict, for those that move most."""

    def _repr_html_(self) -> str:
        items = "".join(f"<li>{escape(sentence)}</li>" for sentence in self.sentences)
        return f"{_table([self])}<ul>{items}</ul>"


class Verdicts(dict[str, Verdict]):
    """Verdicts by name."""

    def _repr_html_(self) -> str:
        notes = dict.fromkeys(note for verdict in self.values() for note in verdict.notes)
        return _table(self.values()) + "".join(f"<p>{escape(note)}</p>" for note in notes)


def _table(verdicts: Iterable[Verdict]) -> str:
    import pandas as pd

    rows = [
        {
            "Claim": v.text or v.expression,
            "At the baseline": {True: "holds", False: "fails", None: ""}[v.baseline],
            "Margin": show(v.margin) if math.isfinite(v.margin) else "",
            "Holds at": "" if math.isnan(v.share) else percent(v.share),
            "Interval": "" if v.exact or math.isnan(v.low) else _interval(v),
            "Decided by": ", ".join(v.drivers),
            "Breaks down at": "; ".join(_ends(v.breakdown)),
        }
        for v in verdicts
    ]
    return pd.DataFrame(rows).to_html(index=False)


def sentences(verdict: Verdict, confidence: float) -> tuple[str, ...]:
    return (*_overall(verdict, confidence), *_from_baseline(verdict), *verdict.notes)


def _overall(verdict: Verdict, confidence: float) -> Iterator[str]:
    judged = verdict.holds + verdict.fails
    if not judged:
        yield "It cannot be judged: a point that it needs has no value."
    elif verdict.points == 1:
        yield "It holds." if verdict.holds else "It does not hold."
    else:
        spread = "" if verdict.exact else f"; {percent(confidence)} interval {_interval(verdict)}"
        share = f"{'emulated share ' if verdict.emulated else ''}{percent(verdict.share)}"
        yield f"It holds at {verdict.holds:,} of {count(judged, 'point')} ({share}{spread})."
    if verdict.drivers:
        shares = ", ".join(f"{name} ({percent(s)})" for name, s in verdict.drivers.items())
        yield f"Parameters that decide it, by share of variance: {shares}."
    if verdict.rule:
        yield f"It fails when {verdict.rule.text} ({verdict.rule.quality})."
    elif verdict.fails and verdict.holds:
        yield "No short rule describes where it fails."


def _from_baseline(verdict: Verdict) -> Iterator[str]:
    if verdict.baseline is not None:
        amount = f" by {show(abs(verdict.margin))}" if math.isfinite(verdict.margin) else ""
        sides = f" ({' against '.join(map(show, verdict.sides))})" if verdict.sides else ""
        if verdict.points > 1:
            yield f"At the baseline it {'holds' if verdict.baseline else 'fails'}{amount}{sides}."
        elif amount:
            yield f"The margin is {show(verdict.margin)}{sides}."
    if flips := list(_ends(verdict.breakdown)):
        yield f"Moved alone, these flip the verdict: {'; '.join(flips)}."
    elif verdict.searched:
        yield "No parameter flips the verdict alone, within its range."
    if stops := list(_ends(verdict.unsolved)):
        yield f"The model has no solution, and so no verdict, at {'; '.join(stops)}."
    if verdict.searched and verdict.moves:
        moves = ", ".join(f"{n} from {show(a)} to {show(b)}" for n, (a, b) in verdict.moves.items())
        goal = "failing point" if verdict.baseline else "point where it holds"
        yield f"The nearest {goal} moves mainly {moves}."
    elif verdict.nearest and verdict.baseline is not False:
        place = ", ".join(f"{name} = {show(value)}" for name, value in verdict.nearest.items())
        yield f"The failing point nearest to the baseline is {place}."


def _interval(verdict: Verdict) -> str:
    return f"{percent(verdict.low)} to {percent(verdict.high)}"


def _ends(values: Mapping[str, Ends]) -> Iterator[str]:
    for name, ends in values.items():
        found = [
            f"= {show(end)}" if isinstance(end, str | bool) else f"{sign} {show(end)}"
            for sign, end in zip(("<=", ">="), ends, strict=True)
            if end is not None
        ]
        if found:
            yield f"{name} {' or '.join(found)}"
