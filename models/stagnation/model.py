"""The two models as the framework sees them."""

from __future__ import annotations

import math
from collections.abc import Mapping
from operator import itemgetter
from typing import TYPE_CHECKING, Any

import numpy as np

from sweep import InputError, InvalidPoint, Model, Point, Solution, Solutions
from sweep_models.stagnation import inputs, outputs, parameters
from sweep_models.stagnation.drivers import Baseline
from sweep_models.stagnation.outputs import AGE, YEAR
from sweep_models.stagnation.parameters import PRESETS, TOLERANCE

if TYPE_CHECKING:
    from sweep_models.stagnation.path import PathState

_REFERENCE = (
    "Eggertsson, G. B., N. R. Mehrotra and J. A. Robbins (2019), A Model of Secular Stagnation: "
    "Theory and Quantitative Evaluation, American Economic Journal: Macroeconomics; as restated by "
    "Crescentini, A. and F. Giri (2023), Economic Inquiry, doi:10.1111/ecin.13185."
)
_economy = itemgetter(*parameters.Economy._fields)


class Stagnation(Model):
    """A steady state of 56 overlapping generations. Its state is the interest rate."""

    title = "Secular stagnation: steady state"
    reference = _REFERENCE
    parameters = parameters.STEADY_STATE
    presets = PRESETS
    outputs = outputs.STEADY_STATE
    dimensions = (AGE,)
    tolerance = TOLERANCE
    continuation_solves = 0  # A cold start scans every rate, so a walk cannot do better.

    _rates: tuple[inputs.Series | None, float, np.ndarray, float] = (None, 0.0, np.empty(0), 0.0)

    def setup(self) -> None:
        from sweep_models.stagnation.equilibrium import solve_steady_state, solve_steady_states

        self._solve, self._solve_many = solve_steady_state, solve_steady_states
        self.solve(self.point({}), None)
        self.solve_many(self.point({}), {"mort_scale": np.ones(1)})

    def check(self, p: Point) -> None:
        inputs.earnings(p["earnings"])
        self._deaths(p)

    def solve(self, p: Point, start: float | None) -> Solution:
        found, residual, steps = self._solve(
            _economy(p),
            p["variant"],
            math.nan,
            self._deaths(p),
            inputs.earnings(p["earnings"]),
            math.nan if start is None else start,
            p["mort_scale"],
        )
        return Solution(found, state=found["r"], residual=residual, steps=steps)

    def solve_many(self, p: Point, columns: Mapping[str, Any]) -> Solutions | None:
        if "mortality_year" in columns:
            return None
        names = (*parameters.Economy._fields, "mort_scale")
        table = np.empty((len(next(iter(columns.values()))), len(names)))
        for i, name in enumerate(names):
            table[:, i] = columns.get(name, p[name])
        deaths, hc = self._deaths(p), inputs.earnings(p["earnings"])
        found, residuals, steps = self._solve_many(table, p["variant"], deaths, hc, self.wanted)
        return Solutions(found, states=found["r"], residuals=residuals, steps=steps)

    def _deaths(self, p: Point) -> np.ndarray:
        """Death rates before `mort_scale`, kept from one point to the next."""
        table, year = inputs.mortality(p["life_table"]), p["mortality_year"]
        if self._rates[0] is not table or self._rates[1] != year:
            if year < table.years[0]:
                raise InputError(
                    f"mortality_year is {year:g}, but the life table begins in {table.years[0]:g}."
                )
            rates = table.at(year)
            self._rates = (table, year, rates, float(rates.max()))
        _, _, rates, highest = self._rates
        if highest * p["mort_scale"] >= 1:
            raise InvalidPoint(
                f"mort_scale = {p['mort_scale']:g} lifts a death rate to 1; "
                f"it must be below {1 / highest:.4g}."
            )
        return rates


class StagnationTransition(Model):
    """The perfect-foresight path from the steady state of 1970."""

    title = "Secular stagnation: transition from 1970"
    reference = _REFERENCE
    parameters = parameters.TRANSITION
    outputs = outputs.TRANSITION
    dimensions = (YEAR, AGE)
    tolerance = TOLERANCE

    _kept: Baseline | None = None

    def setup(self) -> None:
        from sweep_models.stagnation.path import NewtonMatrix, Transition

        self._transition, self._newton = Transition, NewtonMatrix()
        defaults = self.point({})
        # This compiles every kernel, and the warm start builds the first Newton matrix.
        self.solve(defaults, self.solve(defaults, None).state).outputs["assets"]

    def check(self, p: Point) -> None:
        inputs.earnings(p["earnings"])
        baseline = self._baseline(p)
        baseline.drivers(p)
        baseline.deaths(p)

    def solve(self, p: Point, start: PathState | None) -> Solution:
        transition = self._transition(p, self._baseline(p), inputs.earnings(p["earnings"]))
        return transition.solve(start, self._newton)

    def _baseline(self, p: Point) -> Baseline:
        given, table = inputs.driver_paths(p["drivers"]), inputs.mortality(p["life_table"])
        kept = self._kept
        if not (
            kept
            and kept.given is given
            and kept.mortality is table
            and kept.horizon == p["horizon"]
        ):
            kept = self._kept = Baseline(given, table, p["horizon"])
        return kept
