"""`refine: true`: tracing a frontier by optimisation, from the best of the cube's points.

Each traced point minimises the largest excess of the objectives over a reference point (Pascoletti
and Serafini). The references are spread between the objectives' own optima, as in Das and Dennis's
normal-boundary intersection, so stretches that are not convex are found too.
"""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from sweep.analysis.common.expressions import Expression
from sweep.analysis.common.parameter_space import SAMPLE, Space
from sweep.analysis.frontiers.pareto import frontier, pareto_set
from sweep.errors import InputError
from sweep.study.labels import plain
from sweep.workflow.further_solves import FurtherSolves
from sweep.workflow.search.probe import Probe, Row
from sweep.workflow.search.ranges import Box, Lost, Slopes, real_range

DIVISIONS = {2: 24, 3: 6}
"""Of each edge between two optima, by the number of objectives. With more, it is 3."""
TIE_BREAK = 1e-3
"""The weight of the objectives' sum, which keeps out points that only tie in the worst one."""
MOST_GROUPS = 64


def refine(further: FurtherSolves, space: Space, name: str) -> list[dict[str, Any]]:
    """The traced points as rows of the frontier's table. Raises InputError if it cannot be done."""
    table = frontier(space.cube, name, refined=False)
    facts = table.attrs
    objectives = [*facts["minimize"], *facts["maximize"]]
    expressions = [Expression.read(space, text) for text in objectives]
    worked = {dim for expression in expressions for dim in expression.worked_dims}
    left = {dim for expression in expressions for dim in expression.dims}
    if SAMPLE in worked or worked & left & set(space.grid_dims):
        raise InputError("its objectives do not belong to single points")
    varied = space.varied(set(space.info.point_dims) - worked)
    ranges = [r for n in varied if n not in facts["by"] and (r := real_range(space, n))]
    if not ranges:
        raise InputError("the study varies no real parameter along it")
    groups = (
        [rows for _, rows in table.groupby(facts["by"], sort=False)] if facts["by"] else [table]
    )
    if len(groups) > MOST_GROUPS:
        raise InputError(f"it has more than {MOST_GROUPS} groups")
    probe, box = Probe(further, space, worked), Box(space, ranges)
    signs = np.repeat([1.0, -1.0], [len(facts["minimize"]), len(facts["maximize"])])
    traced: list[Row] = []
    for group in filter(len, groups):
        rows = [{n: plain(v) for n, v in row.items()} for row in group[varied].to_dict("records")]
        tracer = _Tracer(probe, box, expressions, signs)
        traced += tracer.trace(rows, group[objectives].to_numpy(float) * signs)
    if not traced:
        return []
    solved = probe.solve(traced)
    results = (name for name in table.columns if name not in (*varied, SAMPLE))
    columns = {name: solved.value(Expression.read(space, name)).values for name in results}
    return [{**row, **{c: v[at] for c, v in columns.items()}} for at, row in enumerate(traced)]


class _Tracer:
    def __init__(
        self, probe: Probe, box: Box, objectives: Sequence[Expression], signs: np.ndarray
    ) -> None:
        self._probe, self._box, self._objectives, self._signs = probe, box, objectives, signs

    def trace(self, rows: list[dict[str, Any]], costs: np.ndarray) -> list[Row]:
        """From one group's efficient rows, and their objectives as costs."""
        finite = np.isfinite(costs).all(axis=1)
        self._rows: list[Row] = [row for row, kept in zip(rows, finite, strict=True) if kept]
        self._costs, count = costs[finite], len(self._signs)
        if not self._rows:
            return []
        self._scale = _spread(self._costs)
        for _ in range(2):  # The first optima show the frontier's true extent.
            far = self._costs.min(axis=0) + 1e3 * self._scale * (1 - np.eye(count))
            references = list(far)
            found = [self._improve(reference) for reference in references]
            optima = self._costs[found]
            self._scale = np.where(np.ptp(optima, axis=0) > 0, np.ptp(optima, axis=0), self._scale)
        divisions = DIVISIONS.get(count, 3)
        for corners in itertools.combinations_with_replacement(range(count), divisions):
            if len(set(corners)) > 1:
                references.append(optima[list(corners)].mean(axis=0))
                self._improve(references[-1])
        # A later search may have found a better valley for an earlier reference.
        best = np.unique([self._best(reference) for reference in references])
        best = best[pareto_set(self._costs[best], np.zeros(len(best), dtype=int))]
        _, distinct = np.unique((self._costs[best] / self._scale).round(4), True, axis=0)
        return [self._rows[at] for at in best[distinct]]

    def _best(self, reference: np.ndarray) -> int:
        excess = (self._costs - reference) / self._scale
        return int((excess.max(axis=1) + TIE_BREAK * excess.sum(axis=1)).argmin())

    def _improve(self, reference: np.ndarray) -> int:
        """Search from the best known point for this reference, and return the best one after."""
        from scipy.optimize import minimize

        box, scale, start = self._box, self._scale, self._rows[self._best(reference)]
        slopes, first = Slopes(box, start, self._solve), box.coordinates(start)

        def excess(z: np.ndarray) -> np.ndarray:
            return np.nan_to_num((slopes(first + z[1:])[0] - reference) / scale, nan=1e4)

        def gradients(z: np.ndarray) -> np.ndarray:
            return slopes(first + z[1:])[1] / scale[:, None]

        # The first unknown bounds every excess, and the others are the parameters' moves.
        z = np.zeros(1 + len(first))
        z[0] = excess(z).max()
        bound = {
            "type": "ineq",
            "fun": lambda z: z[0] - excess(z),
            "jac": lambda z: np.column_stack([np.ones(len(scale)), -gradients(z)]),
        }
        with suppress(Lost):
            minimize(
                lambda z: z[0] + TIE_BREAK * excess(z).sum(),
                z,
                jac=lambda z: np.append(1.0, TIE_BREAK * gradients(z).sum(axis=0)),
                method="SLSQP",
                bounds=[(None, None), *zip(box.lower - first, box.upper - first, strict=True)],
                constraints=[bound],
                options={"ftol": 1e-6},
            )
        seen = [(row, costs) for row, costs in slopes.seen if np.isfinite(costs).all()]
        self._rows += [row for row, _ in seen]
        self._costs = np.vstack([self._costs, *(costs for _, costs in seen)])
        return self._best(reference)

    def _solve(self, rows: list[Row]) -> np.ndarray:
        solved = self._probe.solve(rows)
        return self._signs * np.column_stack([solved.value(e).values for e in self._objectives])


def _spread(costs: np.ndarray) -> np.ndarray:
    spread, size = np.ptp(costs, axis=0), np.abs(costs).max(axis=0)
    return np.where(spread > 0, spread, np.where(size > 0, size, 1.0))
