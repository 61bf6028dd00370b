"""The two models as the framework sees them."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING, Any

from sweep.errors import InputError, InvalidPoint, PointFailure
from sweep.model.base import Model, Point, Solution
from sweep.solvers.broyden_with_jumps import TOLERANCE

from .outputs import GROWTH_PATH_DIMENSIONS, GROWTH_PATH_OUTPUTS, TRANSITION_OUTPUTS, YEAR
from .parameters import BENCHMARK_YEARS, COMMON, LEVERS, PRESETS, TIMING, WINDFALLS

if TYPE_CHECKING:
    from .reforms import Memory


class _BuildupModel(Model):
    reference = (
        "Boullot, Cahn, Challe and Matheron (2026), "
        "Aggregate and Distributional Implications of a Military Buildup"
    )
    presets = PRESETS
    tolerance = TOLERANCE
    continuation_solves = 6

    @cached_property
    def _growth_paths(self) -> Memory:
        from .reforms import Memory

        return Memory(1024)

    def setup(self) -> None:
        from .distribution_statistics import compile_kernels

        compile_kernels(self.point({"grid_points": 20, "productivity_states": 2}))

    def check(self, p: Point) -> None:
        for name in LEVERS:
            stated = [key for key, unset in ((name, None), (f"share_{name}", 0)) if p[key] != unset]
            if stated and name == p.instrument:
                raise InvalidPoint(
                    f"{name} balances the budget, so {stated[0]} cannot be set. "
                    "Choose another instrument, such as G."
                )
            if len(stated) > 1:
                raise InvalidPoint(f"Set {name} or share_{name}, not both.")
        if p.demography is not None:
            from .demography import read_life_table

            try:
                read_life_table(p.demography)
            except InputError as error:
                raise InvalidPoint(str(error)) from None


class Buildup(_BuildupModel):
    """The long run: one balanced growth path before a rise in spending, and one after."""

    title = "Financing a military buildup: heterogeneous generations, long run"
    parameters = (*COMMON, WINDFALLS)
    outputs = GROWTH_PATH_OUTPUTS
    dimensions = GROWTH_PATH_DIMENSIONS

    def solve(self, p: Point, start: Any) -> Solution:
        """`steps` counts household passes."""
        from . import output_values
        from .reforms import Search

        search = Search(self._growth_paths, start)
        try:
            initial, _, final = search.experiment(p)
        except PointFailure as failure:
            failure.steps = search.passes
            raise
        values = {
            **output_values.comparisons(initial, final),
            **output_values.distributions(initial, final, p.gdp_per_adult),
            **output_values.initial_values(initial),
        }
        return Solution(
            output_values.Lazy(values),
            state=search.roots,
            residual=search.residual,
            steps=search.passes,
        )


class BuildupTransition(_BuildupModel):
    """The years between the two growth paths, from the announcement on."""

    title = "Financing a military buildup: the transition"
    parameters = (*COMMON, *TIMING)
    outputs = TRANSITION_OUTPUTS
    dimensions = (YEAR,)
    continuation_solves = 3

    @cached_property
    def _transitions(self) -> Memory:
        from .reforms import Memory

        return Memory(32)

    def check(self, p: Point) -> None:
        super().check(p)
        change = max(abs(p.retirement_age - p.initial_retirement_age), BENCHMARK_YEARS)
        if max(change / p.retirement_pace, p.phase_in) >= p.horizon:
            raise InvalidPoint("The reform is not complete within the horizon. Raise horizon.")

    def solve(self, p: Point, start: Any) -> Solution:
        """`steps` counts evaluations of the whole path."""
        from . import output_values
        from .reforms import Search
        from .transition_solver import TransitionSolver

        solver = TransitionSolver(p, Search(self._growth_paths, start), self._transitions)
        try:
            (initial, _, final), path = solver.solve()
        except PointFailure as failure:
            failure.steps = solver.steps
            raise
        values = {
            **output_values.comparisons(initial, path),
            **output_values.transition_values(initial, final, path),
            **output_values.initial_values(initial),
        }
        search = solver.search
        return Solution(values, state=search.roots, residual=search.residual, steps=solver.steps)
