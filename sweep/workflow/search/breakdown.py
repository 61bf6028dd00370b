"""How far the parameters must move to overturn each claim: alone, and together."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from sweep.analysis.common.baseline import baseline_cell, baseline_value
from sweep.analysis.common.expressions import Expression
from sweep.analysis.common.parameter_space import SAMPLE, Space
from sweep.analysis.regions.nearest import distances
from sweep.analysis.regions.truth_values import Statement
from sweep.study.distributions import objects
from sweep.study.evaluating import Labelled
from sweep.study.labels import match_label, plain
from sweep.workflow.further_solves import FurtherSolves
from sweep.workflow.search.probe import Probe, Probed, Row
from sweep.workflow.search.ranges import Box, Lost, Range, Slopes, listed_values, real_range
from sweep.workflow.search.rays import Judged, Ray, walk

RUNGS = 32
"""Over a parameter's whole range. A flip and a flip back between two rungs go unseen."""
SAMPLED_STARTS = 2
OVERSHOOT = 1e-4
"""The nearest point lies this much beyond the boundary, so that any accepted solve confirms it."""
IDLE = 2e-3
"""A move that is a smaller share of the whole is taken back."""


class Search:
    """For a study's claims that can be judged at a single row of its sample."""

    def __init__(self, further: FurtherSolves, space: Space) -> None:
        self._space = space
        stated = (Statement(space, claim["holds"]) for claim in space.info.study["claims"].values())
        self.claims = {s.stated.text: s for s in stated if SAMPLE not in s.stated.worked_dims}
        worked = {dim for s in self.claims.values() for dim in s.stated.worked_dims}
        cell = baseline_cell(space, space.cube)
        self._cell = {dim: plain(space.cube[dim].values[at]) for dim, at in cell.items()}
        self._origin = {dim: label for dim, label in self._cell.items() if dim not in worked}
        self._probe = Probe(further, space, set(space.grid_dims) - set(self._origin))
        self._origin |= {name: baseline_value(space, name) for name in space.sampled}
        self._ranges = {n: real_range(space, n, self._origin[n]) for n in space.sampled}
        moving = [r for r in self._ranges.values() if r and math.isfinite(self._origin[r.name])]
        self._box = Box(space, moving)

    @property
    def expected_solves(self) -> int:
        k = len(self._ranges)
        each = 10 * k + (SAMPLED_STARTS + 2) * (8 * (k + 1) + 20)
        return self._probe.cells * (RUNGS * k + len(self.claims) * each) if self.claims else 0

    def run(self) -> dict[str, Any]:
        """For each claim that the baseline can judge: `breakdown`, `unsolved` and `flip`."""
        start = self._judge([self._origin])
        self._start = {c: (float(truth[0]), float(m[0])) for c, (truth, m) in start.items()}
        claims = [claim for claim, (truth, _) in self._start.items() if not math.isnan(truth)]
        rays = {name: list(self._alone(name, claims)) for name in self._ranges}
        walk([ray for pair in rays.values() for ray in pair if ray and claims], self._judge)
        found = {}
        for claim in claims:
            flips = {n: [ray and ray.flip(claim) for ray in pair] for n, pair in rays.items()}
            edges = {n: [ray and ray.edge(claim) for ray in pair] for n, pair in rays.items()}
            breakdown, unsolved = _values(rays, flips), _values(rays, edges)
            statement = self.claims[claim]
            dims = {*self._space.grid_dims}.union(
                *(a.dims for a in statement.stated.scope.values())
            )
            found[claim] = {
                "breakdown": breakdown,
                "unsolved": {name: ends for name, ends in unsolved.items() if ends != [None, None]},
                "flip": self._nearest(claim, breakdown),
                "sizes": {dim: self._space.cube.sizes[dim] for dim in dims - {SAMPLE}},
            }
        return found

    def _judge(self, rows: list[Row]) -> Judged:
        solved = self._probe.solve(rows)
        return {
            claim: (self._truth(solved, claim), self._margin(solved, claim))
            for claim in self.claims
        }

    def _in_cell(self, solved: Probed, expression: Expression) -> Labelled:
        """As `Statement.at_baseline_cell`, before the axes without a baseline are reduced."""
        found = solved.value(expression)
        for dim in found.axes.keys() & self._cell.keys():
            if (at := match_label(found.axes[dim], self._cell[dim])) is not None:
                found = found.take(dim, at)
        return found

    def _truth(self, solved: Probed, claim: str) -> np.ndarray:
        found = self._in_cell(solved, self.claims[claim].expression)
        return found.reduce("all", [dim for dim in found.axes if dim != SAMPLE]).values

    def _margin(self, solved: Probed, claim: str) -> np.ndarray:
        found = self._in_cell(solved, self.claims[claim].expression.margin())
        return found.reduce("min", [dim for dim in found.axes if dim != SAMPLE]).values

    def _ray(self, place: Any, claims: Sequence[str], rungs: int, steps: int | None = None) -> Ray:
        return Ray(place, claims, rungs, steps, seen={0: self._start})

    def _alone(self, name: str, claims: Sequence[str]) -> Iterator[Ray | None]:
        """The ray below the baseline, and the one above it."""
        base, within = self._origin[name], self._ranges[name]
        if within is not None:
            return (self._along(within, end, claims) for end in (within.low, within.high))
        values = listed_values(self._space, name)
        sides: list[Sequence[Any]]
        if isinstance(values, range):
            below = range(min(math.ceil(base) - 1, values[-1]), values[0] - 1, -1)
            sides = [below, range(max(math.floor(base) + 1, values[0]), values[-1] + 1)]
        elif all(isinstance(value, int | float) for value in (base, *values)):
            sides = [[v for v in values[::-1] if v < base], [v for v in values if v > base]]
        else:
            at = values.index(base) if base in values else -1
            sides = [values[: max(at, 0)][::-1], values[at + 1 :]]
        return (self._through(name, side, claims) for side in sides)

    def _along(self, within: Range, end: float, claims: Sequence[str]) -> Ray | None:
        base = self._origin[within.name]
        first = within.coordinate(min(max(base, within.low), within.high))
        length = within.coordinate(end) - first

        def place(t: float) -> Row:
            return self._origin | {within.name: within.value(first + t * length)}

        rungs = min(max(math.ceil(RUNGS * abs(length)), 4), 4 * RUNGS)
        return self._ray(place, claims, rungs) if length else None

    def _through(self, name: str, values: Sequence[Any], claims: Sequence[str]) -> Ray | None:
        def place(t: float) -> Row:
            return self._origin | {name: values[round(t * len(values)) - 1]}

        return self._ray(place, claims, min(len(values), RUNGS), len(values)) if values else None

    def _nearest(self, claim: str, breakdown: dict[str, list[Any]]) -> dict[str, Any] | None:
        """The nearest point with the other verdict, over the dimensions that the claim leaves."""
        alone: list[Row] = [
            self._origin | {name: end}
            for name, ends in breakdown.items()
            for end in ends
            if end is not None
        ]
        alone = self._by_distance(alone)
        sampled, is_flipped = self._sampled_starts(claim)
        starts = [self._origin, *alone[:1], *sampled] if self._box.ranges else []
        goals = [self._descend(claim, start) for start in starts]
        goals += [*self._between(alone), *alone[:1], *(sampled if is_flipped else ())]
        rays = [self._towards(goal, claim) for goal in goals if goal and self._box.ranges]
        walk(rays, self._judge)
        flips = [(ray, t) for ray in rays if (t := ray.flip(claim))]
        beyond = [ray.place(t * (1 + OVERSHOOT)) for ray, t in flips]
        bare = [*(ray.place(t) for ray, t in flips), *alone, *(sampled if is_flipped else ())]
        for rows in ([*beyond, *(row for row in alone if self._is_discrete_move(row))], bare):
            for row in self._by_distance(rows):
                if (confirmed := self._confirmed(claim, row)) is not None:
                    return confirmed
        return None

    def _confirmed(self, claim: str, row: Row) -> dict[str, Any] | None:
        """The row with the grid's cell where its own solve flips the verdict; None if none does."""
        solved = self._probe.solve([row])
        if self._truth(solved, claim)[0] != 1 - self._start[claim][0]:
            return None
        truth = self._in_cell(solved, self.claims[claim].expression).take(SAMPLE, 0)
        worst = np.unravel_index(np.nanargmin(truth.values), np.shape(truth.values))
        cell = {dim: plain(x[at]) for (dim, x), at in zip(truth.axes.items(), worst, strict=True)}
        return self._cell | cell | dict(row)

    def _by_distance(self, rows: list[Row]) -> list[Row]:
        return [rows[at] for at in np.argsort(self._distances(rows), kind="stable")] if rows else []

    def _distances(self, rows: list[Row]) -> np.ndarray:
        columns = {name: [row[name] for row in rows] for name in self._space.sampled}
        is_text = {name: self._space.cube[name].dtype.kind not in "fiub" for name in columns}
        typed = {
            n: objects(list(map(str, v))) if is_text[n] else np.array(v) for n, v in columns.items()
        }
        return distances(self._space, typed)

    def _is_discrete_move(self, row: Row) -> bool:
        real = {r.name for r in self._box.ranges}
        return any(row[name] != self._origin[name] for name in row.keys() - real)

    def _sampled_starts(self, claim: str) -> tuple[list[Row], bool]:
        """The nearest rows of the sample that flip the verdict, or else the closest to flipping."""
        space, statement = self._space, self.claims[claim]
        columns = {name: space.cube[name].values for name in space.sampled}
        holds = self._start[claim][0]
        flipped = statement.at_baseline_cell(statement.truth()).values == 1 - holds
        if flipped.any():
            rank = np.where(flipped, distances(space, columns), np.nan)
        else:
            rank = statement.at_baseline_cell(statement.margin()).values * (2 * holds - 1)
        best = [at for at in np.argsort(rank)[:SAMPLED_STARTS] if np.isfinite(rank[at])]
        rows = [self._origin | {n: plain(v[at]) for n, v in columns.items()} for at in best]
        return list(rows), bool(flipped.any())

    def _between(self, alone: list[Row]) -> list[Row]:
        """The nearest point of the plane through the breakdown values. It needs no slopes."""
        box, origin = self._box, self._box.coordinates(self._origin)
        normal = np.zeros(len(origin))
        for row in reversed([row for row in alone if not self._is_discrete_move(row)]):
            move = box.coordinates(row) - origin
            normal[move != 0] = 1 / move[move != 0]
        if np.count_nonzero(normal) < 2:
            return []
        return [box.row(origin + 1.3 * normal / (normal @ normal), self._origin)]

    def _descend(self, claim: str, start: Row) -> Row | None:
        """Minimise the distance from the baseline, where the margin has changed its sign."""
        from scipy.optimize import minimize

        box, sign = self._box, 1 - 2 * self._start[claim][0]

        def margins(rows: list[Row]) -> np.ndarray:
            return sign * self._margin(self._probe.solve(rows), claim)

        if not math.isfinite(self._start[claim][1]):
            return None
        slopes, origin, x = Slopes(box, start, margins), box.coordinates(self._origin), None
        first = box.coordinates(start)
        if not (scale := np.linalg.norm(slopes(first)[1])):
            return None
        constraint = {
            "type": "ineq",
            "fun": lambda u: np.nan_to_num(slopes(origin + u)[0] / scale, nan=-1e3),
            "jac": lambda u: slopes(origin + u)[1] / scale,
        }
        with suppress(Lost):
            x = minimize(
                lambda u: (u @ u / 2, u),
                first - origin,
                jac=True,
                method="SLSQP",
                bounds=list(zip(box.lower - origin, box.upper - origin, strict=True)),
                constraints=[constraint],
                options={"ftol": 1e-7},
            ).x
        if x is None or not np.isfinite(x).all() or not np.isfinite(slopes.seen[-1][1]).all():
            flipped = [row for row, margin in slopes.seen if margin[0] > -1e-3 * scale]
            return next(iter(self._by_distance(flipped)), None)
        x[np.abs(x) < IDLE * np.linalg.norm(x)] = 0
        real = {r.name: self._origin[r.name] for r in box.ranges}
        return box.row(origin + x, {**start, **real})

    def _towards(self, goal: Row, claim: str) -> Ray:
        """A little past `goal`. Its labels and whole numbers hold from the first step."""
        box, origin = self._box, self._box.coordinates(self._origin)
        move = 1.05 * (box.coordinates(goal) - origin)
        rest = {**goal, **{r.name: self._origin[r.name] for r in box.ranges}}
        return self._ray(lambda t: box.row(origin + t * move, rest), [claim], 8)


def _values(
    rays: dict[str, list[Ray | None]], places: dict[str, list[Any]]
) -> dict[str, list[Any]]:
    return {
        name: [
            ray.place(t)[name] if ray and t else None
            for ray, t in zip(pair, places[name], strict=True)
        ]
        for name, pair in rays.items()
    }
