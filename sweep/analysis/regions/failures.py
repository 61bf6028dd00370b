"""Failed points as a result: how many, why, and where in the parameter space."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass
from html import escape
from typing import Any

import numpy as np
import xarray as xr

from sweep.analysis.common.dependence import units_at
from sweep.analysis.common.parameter_space import (
    SAMPLE,
    TOLERATED_SHARE,
    CubeLike,
    Space,
    count,
    percent,
)
from sweep.analysis.common.streaming import chunk_sizes, windows
from sweep.analysis.regions.drivers import drivers
from sweep.analysis.regions.rules import Rule, describe_extent, extent, find_rule
from sweep.flags import Status

TEXT_WEIGHT = 32
"""A message takes the memory of about this many numbers."""


@dataclass(frozen=True, kw_only=True)
class Failures:
    points: int
    failed: int
    pending: int
    share: float
    """Of the finished points."""
    statuses: dict[str, int]
    messages: dict[str, int]
    drivers: dict[str, float]
    ranges: dict[str, tuple[Any, ...]]
    rule: Rule | None
    representative: bool
    sentences: tuple[str, ...]

    def _repr_html_(self) -> str:
        import pandas as pd

        solved = self.points - self.failed - self.pending
        outcomes = {"solved": solved, **self.statuses, "not solved yet": self.pending}
        tables = (
            pd.DataFrame(rows, columns=[title, "Points"]).to_html(index=False)
            for title, counts in (("Outcome", outcomes), ("Message", self.messages))
            if (rows := [row for row in counts.items() if row[1]])
        )
        return "".join([*tables, *(f"<p>{escape(said)}</p>" for said in self.sentences)])


def failures(cube: CubeLike) -> Failures:
    """Count a cube's failed points, and find the parameters and ranges where they cluster."""
    space = Space.open(cube)
    status = space.status
    codes = status.values.ravel().astype(int)
    finished = np.flatnonzero(codes != Status.PENDING)
    event = codes[finished] != Status.OK
    failed, pending = int(event.sum()), len(codes) - len(finished)
    share = failed / len(finished) if failed else 0.0
    exact = SAMPLE not in status.dims
    features = {n: space.at(n, status, finished) for n in space.varied(status.dims) if failed}
    rule = find_rule(features, event, exact, units_at(space, status, finished) if failed else None)
    outcome = (status != Status.OK).where(status != Status.PENDING)
    strongest = drivers(space, outcome, features, exact) if rule or failed >= 5 else {}
    statuses = Counter(
        {Status(c).label: n for c, n in Counter(codes[finished][event].tolist()).items()}
    )

    sentences = ["No point failed."]
    if failed:
        kinds = ", ".join(f"{n:,} {label}" for label, n in statuses.most_common())
        sentences = [
            f"{failed:,} of {count(len(finished), 'point')} failed ({percent(share)}): {kinds}."
        ]
    if rule:
        sentences.append(f"Failures cluster where {rule.text} ({rule.quality}).")
    if named := list(features if failed == 1 else strongest):
        places = ", ".join(describe_extent(name, features[name][event]) for name in named)
        sentences.append(f"{'It lies' if failed == 1 else 'They lie'} at {places}.")
    elif features and not rule and share < 1:
        sentences.append("No cluster of failures was found.")
    if TOLERATED_SHARE < share < 1:
        whole = "grid" if exact else "stated distribution"
        sentences.append(f"Results describe only the part of the {whole} where the model solves.")
    if pending:
        sentences.append(f"Not solved yet: {count(pending, 'point')}.")
    return Failures(
        points=len(codes),
        failed=failed,
        pending=pending,
        share=share,
        statuses=dict(statuses.most_common()),
        messages=_messages(space, status),
        drivers=strongest,
        ranges={name: extent(features[name][event]) for name in strongest},
        rule=rule,
        representative=share <= TOLERATED_SHARE,
        sentences=tuple(sentences),
    )


def _messages(space: Space, status: xr.DataArray) -> dict[str, int]:
    if "solve_message" not in space.cube:
        return {}
    stored = space.cube["solve_message"]
    found: Counter[str] = Counter()
    for window in windows(status.sizes, space.info.point_dims, chunk_sizes(stored), TEXT_WEIGHT):
        failed = status.variable.isel(window).values > Status.OK
        if failed.any():
            found.update(map(str, np.asarray(stored.variable.isel(window).values)[failed]))
    return dict(found.most_common(5))
