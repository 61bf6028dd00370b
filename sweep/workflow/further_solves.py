"""Solves beyond a study's design: the baseline, the audit, searches. None enters the design."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from sweep.cube.batch import DIAGNOSTICS, Batch
from sweep.cube.layout import Layout
from sweep.design.points import Points
from sweep.runner.dispatch import Dispatcher
from sweep.runner.engines.choice import Choice
from sweep.runner.engines.kept import keeping_engine
from sweep.workflow.plan import Plan


@dataclass(frozen=True)
class _Listed:
    """Points that are solved in the order given."""

    points: Points

    def take(self, index: np.ndarray) -> Points:
        return self.points[index]

    def order(self, index: np.ndarray) -> np.ndarray:
        return index


class FurtherSolves:
    """Use it in a `with` block. Its workers start at the first solve, or are those of `choice`."""

    def __init__(
        self, plan: Plan, layout: Layout, choice: Choice, data: Sequence[Path] = ()
    ) -> None:
        self.plan, self.layout, self._data = plan, layout, data
        self.solves = 0
        self._stack = ExitStack()
        self.choice = self._stack.enter_context(keeping_engine(choice))

    def __enter__(self) -> FurtherSolves:
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    def solve(self, points: Points) -> Batch:
        """A result for every point. A crash or a timeout is a status, as in a run."""
        plan, count = self.plan, len(points)
        rows = np.full((count, self.layout.width), np.nan)
        whole = Batch(diagnostics=np.zeros(count, DIAGNOSTICS), rows=rows)
        todo, source = np.ones(count, dtype=bool), _Listed(points)
        try:
            with Dispatcher(
                plan.job, plan.study.model, source, todo, self.layout, self.choice, data=self._data
            ) as run:
                for index, batch in (result for results in run for result in results):
                    whole.diagnostics[index] = batch.diagnostics
                    if batch.rows is not None:
                        rows[index] = batch.rows
                    whole.messages |= {int(index[k]): text for k, text in batch.messages.items()}
                    whole.seconds += batch.seconds
                    whole.kept = whole.kept or batch.kept
        except BaseException:
            self.choice.close()  # it may still hold points that nobody waits for
            raise
        self.solves += count
        return whole
