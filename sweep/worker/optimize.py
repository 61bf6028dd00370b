"""The study key `optimize`: at every point, choose parameters to minimise or maximise an output."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from sweep.errors import InputError, NotConverged
from sweep.model import Model, Point, Solution
from sweep.worker.trials import Adjusting, Near, Trials

if TYPE_CHECKING:
    from sweep.study.spec import Optimize


class Optimized(Adjusting):
    """`inner` at its best values within the bounds, which are among its outputs.

    A neighbour only warm-starts the model's own solves. Its optimum is never a candidate: the
    answer would then depend on the order of the points.
    """

    continuation_solves = 0  # Each trial has its own continuation.

    def __init__(self, inner: Model, spec: Optimize) -> None:
        super().__init__(inner, tuple(spec.over))
        self.spec = spec
        self._lower, self._upper = self.limits(spec.over)
        self._width = self._upper - self._lower
        if not np.isfinite(self._width).all():
            raise InputError("optimize needs finite bounds for every parameter.")

    def setup(self) -> None:
        super().setup()
        from sweep.solvers.box_search import BoxSearch

        self._search = BoxSearch

    def solve(self, p: Point, start: Near) -> Solution:
        trials = Trials(self, p, [self.spec.output], self._width, start)
        sign = -1.0 if self.spec.maximize else 1.0
        begin = np.array([(start[0] if start else p).get(n) for n in self.adjusted], dtype=float)
        search = self._search(lambda u: sign * trials.values(self._values(u))[0], len(begin))
        best = search.minimum(np.nan_to_num((begin - self._lower) / self._width, nan=0.5))
        if best is None:
            raise trials.nothing_solved("optimize")
        x = self._values(best)
        for at, error in trials.failures:
            # Where the model is invalid there is a true constraint. Where it is merely unsolved
            # there may be something better.
            if isinstance(error, NotConverged) and (np.abs(at - x) < 1e-6 * self._width).all():
                raise NotConverged(
                    f"optimize: {self.spec.output} is still improving at {trials.describe(x)}, "
                    f"beyond which the model is not solved. Narrow the bounds. {error}",
                    error.residual,
                    trials.steps,
                )
        solution, near = trials.solution(x, {})
        return replace(solution, state=near)

    def _values(self, u: np.ndarray) -> np.ndarray:
        return np.clip((1 - u) * self._lower + u * self._upper, self._lower, self._upper)
