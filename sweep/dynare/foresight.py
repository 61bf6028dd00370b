"""A perfect-foresight file's outputs."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from sweep.dynare import labels
from sweep.dynare.equations import build_system
from sweep.dynare.matlab import values as v
from sweep.dynare.replay import Replay
from sweep.dynare.source import refusal
from sweep.dynare.variant import Variant
from sweep.errors import Indeterminate, InvalidPoint, Unstable
from sweep.model import Dimension, Output, Solution
from sweep.solvers.equations.conditions import Conditions

if TYPE_CHECKING:
    from sweep.solvers.equations.path_solver import PathSolver

TOLERANCE = 1e-10


class Foresight:
    def __init__(self, variant: Variant) -> None:
        self._variant, structure = variant, variant.structure
        if lacking := variant.file.stochastic_only:
            raise refusal(lacking[0], f"{lacking[1]} is not supported under perfect foresight.")
        self._steady = {structure.unused_name(f"{n}_ss"): n for n in structure.variables}
        self._solvers: dict[bool, tuple[PathSolver, Any]] = {}

    def dimensions(self) -> list[Dimension]:
        return [Dimension("period", length=self._variant.horizon, start=1, long_name="Period")]

    def outputs(self, order: int, shocks: Sequence[str], listed: Sequence[str]) -> Iterator[Output]:
        names = [*listed, *(name for name, of in self._steady.items() if of in listed)]
        return filter(None, map(self.output, names))

    def output(self, name: str) -> Output | None:
        variant = self._variant
        if name in self._steady:
            return Output(
                name, long_name=f"{variant.label(self._steady[name])} in the steady state"
            )
        if name not in variant.structure.system.columns or name in variant.file.locals:
            return None
        declared = variant.file.symbols.get(name)
        return Output(
            name,
            "period",
            long_name=variant.long_names.get(name, ""),
            symbol=labels.symbol(declared.tex) if declared else "",
            headline=name in variant.featured,
        )

    def solver(self, bounded: bool) -> tuple[PathSolver, Any]:
        from sweep.solvers.equations.path_solver import PathSolver

        if bounded not in self._solvers:
            structure = self._variant.structure
            system = build_system(structure.file, bounded=True) if bounded else structure.system
            self._solvers[bounded] = PathSolver(system, tolerance=TOLERANCE), system
        return self._solvers[bounded]

    def solve(
        self, run: Replay, start: Any, names: list[str], determinacy: bool | None
    ) -> Solution:
        ends, structure = run.boundaries, run.structure
        assert ends is not None
        solver, system = self.solver(run.settings.bounded)
        conditions = Conditions(
            parameters=run.steady.parameters(run.state.parameters, system)[0],
            shocks=ends.shocks[0],
            past=ends.past[0],
            past_shocks=ends.past_shocks[0],
            terminal=ends.terminal[0],
            terminal_shocks=ends.terminal_shocks[0],
        )
        steady = run.steady.rows(v.force(run.state.steady))[0]
        run.steady.check()
        if failure := run.steady.failures.get(0):
            raise failure
        if not np.isfinite(conditions.shocks).all():
            raise InvalidPoint("The path of a shock is not finite.")
        if determinacy is not False:
            try:
                solver.require_determinate(conditions)
            except (Indeterminate, Unstable) as verdict:
                advice = "Dynare would simulate it anyway, as does `solver: {determinacy: false}`."
                raise type(verdict)(f"{verdict} {advice}") from None
        own = start is not None and start[0] is self and start[1] == run.settings.bounded
        path = solver.solve(conditions, start[2] if own else None, tuple(conditions.parameters))
        at = {name: k for k, name in enumerate(structure.variables)}
        outputs = {n: steady[at[self._steady[n]]] if n in self._steady else path[n] for n in names}
        state = self, run.settings.bounded, path
        return Solution(outputs, state=state, residual=path.residual, steps=path.steps)
