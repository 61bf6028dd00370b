"""What an `EquationModel` gains by declaring the sizes of its shocks."""

from __future__ import annotations

import copy
import numbers
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from sweep.errors import InvalidPoint, ModelError, PointFailure
from sweep.model import Output, Point
from sweep.names import did_you_mean
from sweep.solvers.equations.economy import SLACK, Economy, baseline, overrides, steady_guess
from sweep.solvers.equations.taped import TapedSystem
from sweep.solvers.equations.trees import Call, parts
from sweep.solvers.perturbation.catalogue import Catalogue, Quantity
from sweep.solvers.perturbation.options import Options
from sweep.solvers.perturbation.solver import Perturbation, Results
from sweep.solvers.steady import Found, SteadyStates

_CORRELATED = 12
"""With more variables, correlations are kept only if they are named."""
_KINKS = ("min", "max", "abs", "sign")


class StochasticPart:
    def __init__(self, model: Economy) -> None:
        self._model, self._system = model, model.system
        self._parameters = [parameter.name for parameter in model.parameters]
        subjects = (*self._system.variables, *self._system.defined)
        self._own: dict[str, Output | None] = {}
        self._catalogue = Catalogue(subjects, self._system.shocks, taken=self._parameters)

    def misdeclared(self) -> Iterator[str]:
        model, shocks = self._model, self._system.shocks
        if not model.shock_sizes:
            yield "`shock_correlations` needs `shock_sizes`."
        for key in ("shock_sizes", "shock_correlations"):
            given = getattr(model, key)
            if not isinstance(given, Mapping):
                yield f"`{key}` must be a dictionary of numbers or parameters' names."
                continue
            for subject, value in given.items():
                named = subject if isinstance(subject, tuple) else (subject,)
                if len(set(named)) != len(named) or len(named) != 1 + (key != "shock_sizes"):
                    wanted = "a shock" if key == "shock_sizes" else "a pair of shocks"
                    yield f"`{key}` has the key {subject!r}, which is not {wanted}."
                for name in (name for name in named if name not in shocks):
                    yield f"`{key}` names {name!r}, which is no shock.{did_you_mean(name, shocks)}"
                if not isinstance(value, numbers.Real) and value not in self._parameters:
                    hint = did_you_mean(str(value), self._parameters)
                    yield f"`{key}` holds {value!r}, which is no number or parameter.{hint}"
        try:
            self._options(1, 1)
        except ModelError as error:
            yield str(error)

    def notes(self) -> Iterator[str]:
        for statement in (*self._system.equations, *self._system.definitions):
            calls = (part for part in parts(statement.expression) if isinstance(part, Call))
            if any(call.function in _KINKS for call in calls):
                yield (
                    f"Responses and moments ignore the kink in {statement.place}: they follow the "
                    "branch that holds at the steady state."
                )
                return

    def default_outputs(self) -> Iterator[Output]:
        variables = self._catalogue.variables
        shocks = [shock for shock in self._system.shocks if shock in self._model.shock_sizes]
        for name in self._catalogue.names(variables, shocks, 2, len(variables) <= _CORRELATED):
            if output := self.output(name):
                yield output

    def output(self, name: str) -> Output | None:
        """The output of this name, if it is one of ours."""
        if name not in self._own:
            self._own[name] = self._output(name)
        return self._own[name]

    def _output(self, name: str) -> Output | None:
        model, quantity = self._model, self._catalogue.get(name)
        if quantity is None or (quantity.kind == "steady" and model._has_paths):
            return None
        if quantity.kind in ("response", "share") and quantity.other not in model.shock_sizes:
            return None
        output = self._catalogue.output(name)
        return replace(output, dims=model.dimensions[0].name) if "period" in output.dims else output

    def completed(self, declared: Output) -> Output:
        """An output that the model declares, with what its name implies."""
        if (own := self.output(declared.name)) is None:
            return declared
        return replace(
            declared,
            dims=own.dims,
            long_name=declared.long_name or own.long_name,
            units=declared.units or own.units,
            may_be_nan=own.may_be_nan,
        )

    def solve(self, p: Point, columns: Mapping[str, Any]) -> Results:
        """At `p` with the values in `columns`; at `p` alone if there are none."""
        model, system = self._model, self._system
        count = len(next(iter(columns.values()), [p]))

        def table(values: Sequence[float | str]) -> np.ndarray:
            found = np.empty((count, len(values)))
            for k, v in enumerate(values):
                found[:, k] = v if not isinstance(v, str) else columns[v] if v in columns else p[v]
            return found

        parameters = table(system.used_parameters)
        shocks = table([model.shocks[shock] for shock in system.shocks])
        sizes = table([model.shock_sizes.get(shock, 0.0) for shock in system.shocks])
        correlations = np.tile(np.eye(len(system.shocks)), (count, 1, 1))
        for pair, value in model.shock_correlations.items():
            a, b = map(system.shocks.index, pair)
            correlations[:, a, b] = correlations[:, b, a] = table([value])[:, 0]
        sizes[sizes < 0] = np.nan
        covariance = correlations * sizes[:, :, None] * sizes[:, None, :]

        steady = self._steady(p, columns, parameters, shocks)
        levels = {name: self._catalogue.name(Quantity("steady", name)) for name in model.bounds}
        lag = next(dimension for dimension in model.dimensions if dimension.name == "lag")
        options = self._options(len(model.dimensions[0].labels(p)), len(lag.labels(p)))
        names = (o.name for o in model.outputs if model.wanted is None or o.name in model.wanted)
        wanted = [*filter(self.output, names), *levels.values()]
        found = self._solver.solve(parameters, shocks, steady.values, covariance, wanted, options)
        for name, (low, high) in model.bounds.items():
            values = found.outputs[levels[name]]
            for point in np.flatnonzero((values < low) | (values > high)).tolist():
                found.failures[point] = InvalidPoint(
                    f"The steady state of {name} is {values[point]:.4g}, "
                    f"outside [{low:g}, {high:g}]."
                )
        found.failures.update(steady.failures)
        for name in filter(lambda name: not self.output(name), levels.values()):
            del found.outputs[name]
        return found

    def _options(self, periods: int, lags: int) -> Options:
        model = self._model
        return Options(
            order=2,
            periods=periods,
            lags=lags,
            hp_filter=model.hp_filter,
            bandpass=model.bandpass,
            loglinear=model.loglinear,
            relative_irf=model.relative_irf,
            determinacy=model.checks_determinacy(),
        )

    def _steady(
        self, p: Point, columns: Mapping[str, Any], parameters: np.ndarray, shocks: np.ndarray
    ) -> Found:
        model, variables = self._model, self._system.variables
        values = np.tile(steady_guess(model), (len(shocks), 1))
        given, failures = np.zeros(len(shocks), bool), {}
        for point in range(len(shocks)) if overrides(model, "steady_state") else ():
            at = copy.copy(p)
            at.update((name, float(columns[name][point])) for name in columns)
            at.update(zip(self._system.shocks, shocks[point].tolist(), strict=True))
            try:
                answer = model.steady_state(at)
            except PointFailure as failure:
                answer, failures[point] = dict.fromkeys(variables, np.nan), failure
            if answer is not None:
                if missing := ", ".join(name for name in variables if name not in answer):
                    raise ModelError(f"`steady_state` returned no value for {missing}.")
                values[point], given[point] = [answer[name] for name in variables], True

        for known in set(given.tolist()):
            points = np.flatnonzero(given == known)
            case = parameters[points], shocks[points], values[points]
            states = self._states
            found = states.check(*case, SLACK * model.tolerance) if known else states.find(*case)
            values[points] = found.values
            failures = {int(points[k]): failure for k, failure in found.failures.items()} | failures
        return Found(values, np.zeros(len(values)), np.zeros(len(values), int), failures)

    @cached_property
    def _taped(self) -> TapedSystem:
        return TapedSystem(self._system)

    @cached_property
    def _states(self) -> SteadyStates:
        return SteadyStates(self._taped, lambda: baseline(self._model))

    @cached_property
    def _solver(self) -> Perturbation:
        return Perturbation(self._taped, self._catalogue)
