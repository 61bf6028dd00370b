"""The steady state as a file gives it: `steady_state_model`, NAME_steadystate.m, or a search."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from sweep.dynare.equations import LOG
from sweep.dynare.matlab import syntax as s
from sweep.dynare.matlab import values as v
from sweep.dynare.matlab.evaluator import Frame
from sweep.dynare.source import Unreadable
from sweep.dynare.state import Numbers, as_column, differs, from_column, option, stack
from sweep.dynare.workspace import Workspace
from sweep.errors import InvalidPoint, PointFailure
from sweep.solvers.equations.system import System

_TOLERANCE = 1e-5
"""The absolute residual at which Dynare accepts a steady state that the file gives."""


class _Case(NamedTuple):
    parameters: Numbers
    shocks: Numbers
    values: Numbers | v.Lazy
    """A guess, or what is to be checked."""

    def same_model(self, other: _Case) -> bool:
        return all(_same(a, b) for a, b in zip(self[:2], other[:2], strict=True))


def _same(a: Any, b: Any) -> bool:
    return not any(map(differs, a.values(), b.values()))


class SteadyState:
    """Serves one run of a file. Searches and checks wait until their result is needed."""

    def __init__(self, run: Workspace) -> None:
        self._run, self._structure = run, run.structure
        self.failures: dict[int, PointFailure] = {}
        self._name = f"{run.folder.main.stem}_steadystate"
        self._code = run.code(self._name) if "." not in self._name else None
        self.is_given = self._code is not None or run.structure.file.closed_form is not None
        self._unchecked: list[_Case] = []
        self._searched: tuple[_Case, v.Lazy] | None = None
        self._settled: _Case | None = None

    def _now(self) -> _Case:
        state = self._run.state
        return _Case(dict(state.parameters), dict(state.shocks), state.steady)

    def compute(self) -> None:
        """Dynare's `steady`."""
        run, case = self._run, self._now()
        if self.is_given:
            run.state.steady = self.given()
            case = self._now()
            repeated = any(old.values is case.values for old in self._unchecked[-1:])
            if not repeated and not option(run.globals["options_"], "steadystate", "nocheck"):
                run.spend(len(case.parameters) + 100)
                self._unchecked.append(case)
        elif not (self._searched and self._searched[1] is case.values) or not case.same_model(
            self._searched[0]
        ):
            run.spend(500)
            if self._searched:
                case = case._replace(values=v.force(case.values))
            if self._structure.anchor is None:
                self._structure.anchor = lambda: tuple(
                    array[0] for array in self.arrays(case, self._structure.static_system)
                )
            run.state.steady = v.Lazy(lambda: self._search(case))
            self._searched = case, run.state.steady

    def guess(self) -> Numbers:
        """The final steady state if the file gives it, or else where its search starts."""
        state = self._run.state
        searching = self._searched and self._searched[1] is state.steady
        return v.force(self._searched[0].values if self._searched and searching else state.steady)

    def given(self) -> Numbers:
        """What the file's own code gives. It may set parameters on the way."""
        run, before = self._run, self._now()
        settled = self._settled
        if settled and settled.values is before.values and before.same_model(settled):
            return v.force(before.values)
        place = run.place
        try:
            found = self._from_file() if self._code is not None else self._from_block()
        except v.Stopped as cause:
            self._fail(range(run.points), f"{run.place}: {cause}")
            found = dict.fromkeys(self._structure.declared, v.NAN)
        run.place = place
        self._settled = before._replace(values=found) if before.same_model(self._now()) else None
        return found

    def _from_block(self) -> Numbers:
        run, state = self._run, self._run.state
        unset = {
            name: v.Unknown(f"{name} is used before it is set.") for name in v.force(state.steady)
        }
        frame = Frame({**unset, **state.parameters, **state.shocks}, watched=True)
        for statement in self._structure.file.closed_form or ():
            run.within(frame, run.run, [statement])
            try:
                for target in statement.targets:
                    if target.name in unset or target.name in state.parameters:
                        frame.variables[target.name] = v.scalar(frame.variables[target.name])
            except Unreadable as cause:
                run.run([s.Refused(statement.place, str(cause))])
        state.parameters = {name: frame.variables[name] for name in state.parameters}
        found = {n: x for n in unset if not isinstance(x := frame.variables[n], v.Unknown)}
        return v.force(state.steady) | found

    def _from_file(self) -> Numbers:
        run, structure = self._run, self._structure
        if not self._code or type(function := self._code[0]) is not s.Function:
            first = self._code[0] if self._code else None
            run.run([first] if isinstance(first, s.Refused) else [])
            raise Unreadable(f"{self._name}.m must hold a function.")
        if len(function.results) < 2:
            raise Unreadable(f"{self._name}.m must return [ys, params, check].")
        arguments = [
            as_column(v.force(run.state.steady).values(), run.points),
            as_column(run.state.shocks.values(), run.points),
            run.shown("M_"),
            run.globals["options_"],
        ][: len(function.arguments)]
        wanted = min(len(function.results), 3)
        # A file that gives up returns early, often without its other results.
        unset = {name: v.EMPTY for name in function.results if name not in function.arguments}
        ys, *parameters, check = run.call(self._name, arguments, wanted, start=unset)
        run.place = function.place
        if v.truth((v.matrix(v.number(check)) != 0).any(axis=(-2, -1))):
            raise v.Stopped("The steady-state file reports that it found no steady state.")
        if not v.count(ys) or not all(v.count(p) or not structure.parameters for p in parameters):
            raise v.Stopped("The steady-state file returns without setting its results.")
        for column in parameters:
            run.set_parameters(from_column(column, structure.parameters, "params"))
        return from_column(ys, structure.declared, "ys")

    def rows(self, values: Numbers) -> np.ndarray:
        """A row for each point, with the variables that `var(log)` adds."""
        added = self._structure.variables[len(values) :]
        logs = [np.log(values[name.removeprefix(LOG)]) for name in added]
        return stack([*values.values(), *logs], self._run.points)

    def arrays(self, case: _Case, system: System) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        points = self._run.points
        return (
            self.parameters(case.parameters, system),
            stack(case.shocks.values(), points),
            self.rows(v.force(case.values)),
        )

    def parameters(self, values: Numbers, system: System) -> np.ndarray:
        names = system.used_parameters
        found = stack((values[name] for name in names), self._run.points)
        for point, column in zip(*np.nonzero(np.isnan(found)), strict=True):
            self._fail(
                [int(point)],
                f"The parameter {names[column]} has no value: the file does not set it, "
                "or its formula gives no real number here.",
            )
        return found

    def _fail(self, points: Iterable[int], message: str) -> None:
        self.failures = dict.fromkeys(points, InvalidPoint(message)) | self.failures

    def _search(self, case: _Case) -> Numbers:
        structure = self._structure
        found = structure.steady_states.find(*self.arrays(case, structure.static_system))
        self.failures = {**found.failures, **self.failures}
        columns = found.values[0] if self._run.points == 1 else found.values.T
        values = dict(zip(structure.declared, columns, strict=False))
        if structure.static_system is not structure.system:
            self._unchecked.append(case._replace(values=values))
        return values

    def free_variable(self, unless_guessed: bool) -> str:
        """One that the last search could have given any value, if there was a search.

        A guess that solves the equations is kept by every solver, so it may need no remark.
        """
        if not self._searched:
            return ""
        case, found = self._searched
        if unless_guessed and _same(v.force(case.values), found.value()):
            return ""
        arrays = self.arrays(case._replace(values=found), self._structure.static_system)
        return "" if self.failures else self._structure.steady_states.free_variable(*arrays)

    def drifting_variable(self) -> str:
        """One that has a unit root at the final steady state, if any."""
        arrays = self.arrays(self._now(), self._structure.system)
        return "" if self.failures else self._structure.at_rest.drifting_variable(*arrays)

    def check(self) -> None:
        """Fail the points at which a steady state that the file gave does not solve the model."""
        solver = self._structure.at_rest
        while self._unchecked:
            arrays = self.arrays(self._unchecked.pop(0), self._structure.system)
            found = solver.check(*arrays, absolute=_TOLERANCE)
            self.failures = {**found.failures, **self.failures}
