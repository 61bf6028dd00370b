"""A model written as equations with leads and lags. Its solver is generated."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

from sweep.errors import ModelError
from sweep.model import Dimension, Model, Output, Point, Solution
from sweep.names import did_you_mean
from sweep.solvers.equations.paths import (
    STEADY_SUFFIX,
    Outputs,
    Path,
    Permanent,
    Source,
    output_sources,
)
from sweep.solvers.equations.system import System, fail
from sweep.solvers.equations.text import read_system

if TYPE_CHECKING:
    from sweep.solvers.equations.foresight import Foresight

__all__ = ["EquationModel", "Path", "Permanent"]


class EquationModel(Model):
    """A perfect-foresight model. Declare `parameters`, `variables` and `equations`.

    The economy starts from its steady state, learns the shocks' whole paths in the first period,
    and is at a steady state again after the horizon. Every method below is optional.
    """

    variables: Mapping[str, float] | Sequence[str] | str = ()
    """The unknowns, with a guess at each one's steady state unless `steady_state` is defined."""
    shocks: Mapping[str, float] = {}
    """Exogenous variables, with their values at rest."""
    equations: str | System = ""
    """One to a line: `k = (1 - delta) * k(-1) + i`. `name := ...` defines a shorthand."""
    horizon: int = 200
    """Periods solved, unless a parameter has this name or `dimensions` starts with its own."""
    bounds: Mapping[str, tuple[float, float]] = {}
    """A path is invalid if one of these variables or definitions leaves its interval."""
    returns_within: float | None = 1e-3
    """A path is invalid if its `terminal_gap` is larger."""
    grow_shocks: bool = True
    """When a cold start fails, approach the shocks and initial values from the steady state."""
    tolerance = 1e-10

    def __init__(self) -> None:
        names = [parameter.name for parameter in self.parameters]
        if not self.dimensions:
            length = "horizon" if "horizon" in names else self.horizon
            self.dimensions = [Dimension("period", length=length, start=1, long_name="Period")]
        fail(list(self._misdeclared()))
        self.outputs = self.outputs or self.equation_outputs()

    def shock_paths(self, p: Point) -> Mapping[str, Any]:
        """Each shock's values from the first period on. After a list it is at rest again.

        A single number, or the end of a `Permanent` list, holds for ever. By default a shock
        takes the value of the parameter with its name.
        """
        return {name: p[name] for name in self.shocks if p.get(name) is not None}

    def steady_state(self, p: Point) -> Mapping[str, float] | None:
        """Every variable's steady value, or None to search from the guesses in `variables`.

        Here `p` also holds the constant value of each shock.
        """
        return None

    def initial(self, p: Point, steady: Point) -> Mapping[str, float]:
        """Values before the first period that differ from the initial steady state."""
        return {}

    def first_guess(self, p: Point, steady: Point) -> Mapping[str, Any]:
        """Paths for a cold start. Other variables start at the final steady state."""
        return {}

    def results(self, p: Point, path: Path) -> Mapping[str, Any]:
        """Declared outputs that are not in the equations. A function is called only if needed."""
        return {}

    def setup(self) -> None:
        _ = self.solver

    def solve(self, p: Point, start: Path | None) -> Solution:
        path = self.solve_path(p, start)
        outputs = self.outputs_of(path, self.results(p, path))
        steps = 0 if path is start else path.steps
        return Solution(outputs, state=path, residual=path.residual, steps=steps)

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
        steady = [
            Output(name + STEADY_SUFFIX, long_name=f"{name} in the steady state")
            for name in system.variables
            if name + STEADY_SUFFIX not in system.columns
        ]
        return [*(Output(name, time) for name in (*system.variables, *system.defined)), *steady]

    @cached_property
    def system(self) -> System:
        if isinstance(self.equations, System):
            return self.equations
        if not isinstance(self.equations, str) or not self.equations.strip():
            raise ModelError(f"{type(self).__name__} needs `equations`: text with one to a line.")
        names = self.variables
        own = [parameter for parameter in self.parameters if parameter.name not in self.shocks]
        return read_system(
            self.equations,
            variables=names.replace(",", " ").split() if isinstance(names, str) else names,
            shocks=self.shocks,
            parameters=[parameter.name for parameter in own],
            symbols={parameter.symbol: parameter.name for parameter in own},
        )

    @cached_property
    def solver(self) -> Foresight:
        from sweep.solvers.equations.foresight import Foresight

        return Foresight(self)

    @cached_property
    def _output_sources(self) -> dict[str, Source]:
        return output_sources(self.system, (output.name for output in self.outputs))

    def __getstate__(self) -> dict[str, Any]:
        # Compiled code does not travel: a worker loads its own.
        return {name: value for name, value in vars(self).items() if name != "solver"}

    def _misdeclared(self) -> Iterator[str]:
        if not isinstance(self.shocks, Mapping):
            raise ModelError("`shocks` must give each shock's value at rest, as in {'z': 0.0}.")
        system = self.system
        for name in system.used_parameters:
            parameter = self.parameter(name)
            if parameter.kind in ("file", "array") or str in map(type, parameter.choices):
                yield f"The equations use the parameter {name}, which is not a number."
        length = self.dimensions[0].length
        if any(p.name == length and p.kind != "int" for p in self.parameters):
            yield f"{length} counts periods: declare it with kind='int'."
        paths = [*system.variables, *system.defined]
        for name in self.bounds:
            if name not in paths:
                yield f"`bounds` names {name!r}, which has no path.{did_you_mean(name, paths)}"
        own_code = (type(self).results, type(self).solve) != (
            EquationModel.results,
            EquationModel.solve,
        )
        for output in self.outputs:
            if output.name.removesuffix(STEADY_SUFFIX) not in system.columns:
                if not own_code and output.name not in system.columns:
                    hint = did_you_mean(output.name, paths)
                    yield f"The output {output.name!r} is not in the equations.{hint}"
            elif output.name in system.columns and not output.dims and not own_code:
                time = self.dimensions[0].name
                yield f"{output.name} is a path: declare Output({output.name!r}, {time!r})."
