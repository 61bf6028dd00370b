"""The epidemic model: a flexible-price twin, then the sticky-price economy around it."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from operator import itemgetter
from typing import Any, NamedTuple

import numpy as np

from sweep import Indeterminate, NotConverged, Point, Solution, Solutions
from sweep.solvers.continuation import walk
from sweep.solvers.equation_model import EquationModel, Path
from sweep_models.epidemic import equilibrium
from sweep_models.epidemic.equations import (
    FLEXIBLE_PRICES,
    NOMINAL_VARIABLES,
    REAL_VARIABLES,
    STICKY_PRICES,
)
from sweep_models.epidemic.outputs import OUTPUTS, WEEK, measures
from sweep_models.epidemic.parameters import MONETARY, REAL

_POLICY = ("Phi_c", "Phi_n", "Phi_y", "Phi_I")
_ALIKE = 0.15
"""Two epidemics are alike if they never differ by more than this share of the peak."""
_real_values = itemgetter(*(parameter.name for parameter in REAL))


class _Economy(EquationModel):
    """What the two economies share."""

    dimensions = [WEEK]
    bounds = dict.fromkeys(("p", "tau_c", "tau_n", "recovery", "n", "n_R"), (0, 1))
    # The stocks never return, and the horizon is part of the paper's definition.
    returns_within = None
    compiled = True
    # A smaller seed gives a later epidemic, not a milder one.
    grow_shocks = False

    def checks_determinacy(self) -> bool:
        """Without infections the steady state is unstable: that is the epidemic. See `check`."""
        return False

    def shock_paths(self, p: Point) -> Mapping[str, Any]:
        return {"m": equilibrium.death_risk_factor(p)}

    def steady_state(self, p: Point) -> Mapping[str, float]:
        return equilibrium.steady_state(p)

    def initial(self, p: Point, steady: Point) -> Mapping[str, float]:
        return {"S_next": 1 - p["I_0"], "I_next": p["I_0"]}


class FlexiblePrices(_Economy):
    """The twin, with its own epidemic. The baseline rule aims at its output."""

    parameters = REAL
    variables = REAL_VARIABLES
    shocks = {"m": 1.0}
    equations = FLEXIBLE_PRICES

    def first_guess(self, p: Point, steady: Point) -> Mapping[str, Any]:
        return equilibrium.unheeded_epidemic(p)


class Twin(NamedTuple):
    values: tuple[Any, ...]
    """Of the parameters that it depends on."""
    unheeded: np.ndarray
    """The share sick if nobody reacted, which shows how alike two epidemics are."""
    path: Path
    potential: np.ndarray
    """Its output, as a share of the steady state's."""

    @classmethod
    def of(cls, values: tuple[Any, ...], unheeded: np.ndarray, path: Path) -> Twin:
        return cls(values, unheeded, path, path["y"] / path.final("c"))


class Economies(NamedTuple):
    twin: Twin
    sticky: Path
    steps: int


class Epidemic(_Economy):
    """An epidemic with unnoticed infections in a weekly New Keynesian economy."""

    title = "Monetary policy during an epidemic"
    reference = (
        'Brzoza-Brzezina, Kolasa and Makarski (2022), "Monetary policy and COVID-19", '
        "International Journal of Central Banking 18(1), 41-80"
    )
    parameters = [*REAL, *MONETARY]
    outputs = OUTPUTS
    variables = f"{REAL_VARIABLES} {NOMINAL_VARIABLES}"
    shocks = {"m": 1.0, "potential": 1.0}
    equations = STICKY_PRICES

    def __init__(self) -> None:
        super().__init__()
        self.twin = FlexiblePrices()

    def setup(self) -> None:
        self.twin.setup()
        super().setup()
        # One solve loads the remaining compiled loops, so that no point pays for them.
        dict(self.solve(self.point({}), None).outputs)

    def check(self, p: Point) -> None:
        """Blanchard and Kahn's condition for the economy that is left when the epidemic is over."""
        if EquationModel.checks_determinacy(self) and not equilibrium.taylor_principle(p):
            raise Indeterminate(
                f"With Phi_pi = {p['Phi_pi']:g} and Phi_y = {p['Phi_y']:g} the interest rule "
                "breaks the Taylor principle, so there are many stable paths once the epidemic is "
                "over. `solver: {determinacy: false}` keeps the one that the horizon picks."
            )

    def solve(self, p: Point, start: Any) -> Solution:
        try:
            both = self._economies(p, start)
        except NotConverged:
            if start is not None:
                raise
            both = self._phase_in_policy(p)
        return self._solution_of(p, both)

    def solve_many(self, p: Point, columns: Mapping[str, Any]) -> Solutions | None:
        """Stated again, since an inherited one is not trusted beside a class's own `solve`."""
        return super().solve_many(p, columns)

    def solve_points(
        self, points: list[Point], positions: np.ndarray
    ) -> Iterator[tuple[int, Solution]]:
        """First every distinct twin, then the sticky economies around them."""
        values = list(map(_real_values, points))
        first: dict[tuple[Any, ...], int] = {}
        own = [k for k, real in enumerate(values) if first.setdefault(real, k) == k]
        self.twin.states_kept = self.states_kept
        solved = self.twin.solve_paths([points[k] for k in own], positions[own])
        twins = {own[k]: Twin.of(values[own[k]], np.empty(0), path) for k, path in solved}
        ready = [(k, twins[first[real]]) for k, real in enumerate(values) if first[real] in twins]
        for at, sticky in self.solve_paths(
            [points[k] for k, _ in ready],
            positions[[k for k, _ in ready]],
            shocks=[self._shocks(points[k], twin) for k, twin in ready],
            around=[twin.path for _, twin in ready],
        ):
            k, twin = ready[at]
            if sticky.orientation > 0:
                steps = sticky.steps + (twin.path.steps if k in twins else 0)
                yield k, self._solution_of(points[k], Economies(twin, sticky, steps))

    def _solution_of(self, p: Point, both: Economies) -> Solution:
        return Solution(
            self.outputs_of(both.sticky, measures(p, both.sticky, both.twin.path)),
            state=both,
            residual=max(both.twin.path.residual, both.sticky.residual),
            steps=both.steps,
        )

    def _shocks(self, p: Point, twin: Twin) -> Mapping[str, Any]:
        shocks = dict(self.shock_paths(p))
        if p["rule"] == "baseline":
            shocks["potential"] = twin.potential
        return shocks

    def _economies(self, p: Point, start: Economies | None) -> Economies:
        twin = self._twin(p, start and start.twin)
        shocks = self._shocks(p, twin)
        sticky = self.solve_path(p, start and start.sticky, shocks=shocks, around=twin.path)
        if sticky.orientation < 0:
            raise NotConverged(
                "Only a second equilibrium was found, with higher inflation than the one that "
                "grows out of a mild epidemic.",
                sticky.residual,
                sticky.steps,
            )
        reused = start is not None and twin is start.twin
        return Economies(twin, sticky, sticky.steps + (0 if reused else twin.path.steps))

    def _twin(self, p: Point, near: Twin | None) -> Twin:
        values = _real_values(p)
        if near is not None and values == near.values:
            return near
        unheeded = equilibrium.unheeded_epidemic(p)["I_next"]
        # An epidemic that peaks at another time is a worse start than the first guess.
        # That guess is useless, though, where it takes a lockdown tax to 100%.
        if near is not None and (
            near.unheeded.shape != unheeded.shape
            or (
                np.abs(unheeded - near.unheeded).max() > _ALIKE * (peak := unheeded.max())
                and peak * max(p["Phi_c"], p["Phi_n"]) < 1
            )
        ):
            near = None
        return Twin.of(values, unheeded, self.twin.solve_path(p, near and near.path))

    def _phase_in_policy(self, p: Point) -> Economies:
        """Approach a strong lockdown or interest rule from a mild one."""
        reached: list[tuple[float, Economies]] = []

        def solve_share(share: float, last: Economies | None) -> Economies:
            both = self._economies(Point(p, **{name: share * p[name] for name in _POLICY}), last)
            reached.append((share, both))
            return both._replace(steps=both.steps + (last.steps if last else 0))

        mild = solve_share(0.0, None)
        try:
            return walk(solve_share, mild)
        except NotConverged as error:
            share, last = reached[-1]
            tax = max(last.sticky["tau_c"].max(), last.sticky["tau_n"].max())
            inflation = last.sticky["pi"].max() ** 52 - 1
            raise NotConverged(
                f"No equilibrium was found beyond {share:.0%} of the coefficients "
                f"{', '.join(_POLICY)}. There a lockdown tax peaks at {tax:.0%} and inflation at "
                f"{inflation:.0%} a year.",
                error.residual,
                error.steps,
            ) from None
