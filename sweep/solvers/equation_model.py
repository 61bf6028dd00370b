"""A model written as equations with leads and lags. Its solver is generated."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import cached_property
from typing import TYPE_CHECKING, Any

from sweep.model import Dimension, Output, Point, Solution, Solutions
from sweep.names import did_you_mean
from sweep.solvers.equations.declaration import misdeclared, misshapen
from sweep.solvers.equations.economy import Economy, overrides
from sweep.solvers.equations.paths import (
    STEADY_SUFFIX,
    Outputs,
    Path,
    Permanent,
    Source,
    output_sources,
)
from sweep.solvers.equations.scenarios import by_name
from sweep.solvers.equations.system import fail

if TYPE_CHECKING:
    import numpy as np

    from sweep.solvers.equations.foresight import Foresight
    from sweep.solvers.perturbation.stochastic_part import StochasticPart

__all__ = ["EquationModel", "Path", "Permanent"]

_RESPONSE_PERIODS = 40
_LAGS = Dimension("lag", length=5, start=1, long_name="Lag")


class EquationModel(Economy):
    """A perfect-foresight model. Declare `parameters`, `variables` and `equations`.

    The economy starts from its steady state, learns the shocks' whole paths in the first period,
    and is at a steady state again after the horizon. Every method, here and in `Economy`, is
    optional. With `shock_sizes`, the model has responses and moments instead, or as well.
    """

    def __init__(self) -> None:
        fail(list(misshapen(self)))
        names = [parameter.name for parameter in self.parameters]
        if not self.dimensions:
            usual = self._has_paths or overrides(self, "horizon")
            length = (
                "horizon" if "horizon" in names else self.horizon if usual else _RESPONSE_PERIODS
            )
            self.dimensions = [Dimension("period", length=length, start=1, long_name="Period")]
        fail([*misdeclared(self), *self._misdeclared_outputs()])
        self.outputs = self.outputs or self.equation_outputs()
        if part := self._stochastic:
            if all(dimension.name != _LAGS.name for dimension in self.dimensions):
                self.dimensions = [*self.dimensions, _LAGS]
            self.outputs = [part.completed(output) for output in self.outputs]
            self.notes = [*self.notes, *part.notes()]

    def declare(self, names: Iterable[str]) -> None:
        if part := self._stochastic:
            known = {output.name for output in self.outputs}
            found = (part.output(name) for name in dict.fromkeys(names) if name not in known)
            self.outputs = [*self.outputs, *filter(None, found)]
            vars(self).pop("_output_sources", None)

    def results(self, p: Point, path: Path) -> Mapping[str, Any]:
        """Declared outputs that are not in the equations. A function is called only if needed."""
        return {}

    def setup(self) -> None:
        if self._has_paths:
            _ = self.solver

    def solve(self, p: Point, start: Path | None) -> Solution:
        if self._stochastic:
            return self._solve_stochastic(self._stochastic, p, start)
        path = self.solve_path(p, start)
        return self._solution(p, path, 0 if path is start else path.steps)

    def solve_many(self, p: Point, columns: Mapping[str, Any]) -> Solutions | None:
        if (part := self._stochastic) and not self._has_paths:
            found = part.solve(p, columns)
            return Solutions(found.outputs, failures=found.failures)
        if part or overrides(self, "solve_path"):
            return None
        return self.solver.solve_many(p, columns, self.solve_points)

    def solve_points(
        self, points: list[Point], positions: np.ndarray
    ) -> Iterator[tuple[int, Solution]]:
        """What `solve` gives, for those of `points` that `solve_paths` settles."""
        for k, path in self.solve_paths(points, positions):
            with suppress(Exception):  # `solve` will meet it again, and it is reported then.
                yield k, self._solution(points[k], path, path.steps)

    def solve_paths(
        self,
        points: Sequence[Point],
        positions: np.ndarray,
        *,
        shocks: Sequence[Mapping[str, Any]] | None = None,
        around: Sequence[Path] | None = None,
    ) -> Iterator[tuple[int, Path]]:
        """`solve_path` at several points with one horizon, in any order and each with its index.

        `positions` has a row of coordinates for each. Points that are not plain are left out.
        """
        from sweep.solvers.equations.lanes.solver import solve_paths

        return solve_paths(self.solver, points, positions, shocks, around)

    def _solve_stochastic(self, part: StochasticPart, p: Point, start: Path | None) -> Solution:
        found = part.solve(p, {})
        if found.failures:
            raise found.failures[0]
        outputs = {name: values[0] for name, values in found.outputs.items()}
        if not self._has_paths:
            return Solution(outputs)
        path = self.solve_path(p, start)
        both = self.outputs_of(path, {**outputs, **self.results(p, path)})
        steps = 0 if path is start else path.steps
        return Solution(both, state=path, residual=path.residual, steps=steps)

    def solve_path(
        self,
        p: Point,
        start: Path | None = None,
        *,
        shocks: Mapping[str, Any] | None = None,
        around: Path | None = None,
    ) -> Path:
        """The checked path at `p`; `start` itself if none of this model's parameters has moved.

        For models built from several systems: `shocks` replaces `shock_paths(p)`, and `around`
        is another system's path, which the start follows in the variables that they share.
        """
        return self.solver.solve(p, start, shocks, around)

    def outputs_of(self, path: Path, results: Mapping[str, Any]) -> Mapping[str, Any]:
        """The declared outputs, taken from `results`, or else from `path`."""
        return Outputs(self._output_sources, path, results)

    def equation_outputs(self) -> list[Output]:
        """The default outputs: the path of all that has one, and each variable's steady state."""
        time, system = self.dimensions[0].name, self.system
        stochastic = list(self._stochastic.default_outputs()) if self._stochastic else []
        if not self._has_paths:
            return stochastic
        steady = [
            Output(name + STEADY_SUFFIX, long_name=f"{name} in the steady state")
            for name in system.variables
            if name + STEADY_SUFFIX not in system.columns
        ]
        paths = (Output(name, time) for name in (*system.variables, *system.defined))
        return [*paths, *steady, *stochastic]

    @cached_property
    def solver(self) -> Foresight:
        from sweep.solvers.equations.foresight import Foresight

        return Foresight(self)

    @cached_property
    def _stochastic(self) -> StochasticPart | None:
        if not self.shock_sizes and not self.shock_correlations:
            return None
        from sweep.solvers.perturbation.stochastic_part import StochasticPart

        return StochasticPart(self)

    @cached_property
    def _output_sources(self) -> dict[str, Source]:
        return output_sources(self.system, (output.name for output in self.outputs))

    def _solution(self, p: Point, path: Path, steps: int) -> Solution:
        outputs = self.outputs_of(path, by_name(self.results(p, path), "results"))
        return Solution(outputs, state=path, residual=path.residual, steps=steps)

    def __setattr__(self, name: str, value: Any) -> None:
        super().__setattr__(name, value)
        if solver := vars(self).get("solver"):
            solver.assigned = True

    def __getstate__(self) -> dict[str, Any]:
        # Compiled code does not travel: a worker loads its own.
        return {
            name: value
            for name, value in vars(self).items()
            if name not in ("solver", "_stochastic")
        }

    def _misdeclared_outputs(self) -> Iterator[str]:
        system = self.system
        paths = [*system.variables, *system.defined]
        own_code = (type(self).results, type(self).solve) != (
            EquationModel.results,
            EquationModel.solve,
        )
        part = self._stochastic
        if part and (faults := list(part.misdeclared())):
            yield from faults
            return
        for output in self.outputs:
            if part and part.output(output.name):
                continue
            if part and not self._has_paths:
                hint = did_you_mean(output.name, [own.name for own in part.default_outputs()])
                yield f"The output {output.name!r} is no response or moment of the model.{hint}"
            elif output.name.removesuffix(STEADY_SUFFIX) not in system.columns:
                if not own_code and output.name not in system.columns:
                    hint = did_you_mean(output.name, paths)
                    yield f"The output {output.name!r} is not in the equations.{hint}"
            elif output.name in system.columns and not output.dims and not own_code:
                time = self.dimensions[0].name
                yield f"{output.name} is a path: declare Output({output.name!r}, {time!r})."
