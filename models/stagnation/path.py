"""One transition: its two steady states, the path between them, and what is read from it."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import solveh_banded

from sweep import InvalidPoint, NotConverged, Point, Solution
from sweep_models.stagnation import outputs
from sweep_models.stagnation.demography import cohorts
from sweep_models.stagnation.drivers import Baseline
from sweep_models.stagnation.equilibrium import solve_steady_state
from sweep_models.stagnation.parameters import (
    AGES,
    DRIVERS,
    FIRST_YEAR,
    HEIR,
    LAST,
    TOLERANCE,
    Economy,
)
from sweep_models.stagnation.transition import Paths, Scenario, gap_slopes, record_plans, solve_path

_RAMP_YEARS = 60
_NO_MATRIX = np.empty((0, 0), dtype=np.float32)
_NAMES = tuple(output.name for output in outputs.TRANSITION)


class PathState(NamedTuple):
    r_1970: float
    r_terminal: float
    detour: np.ndarray
    """The unknowns less a straight ramp between the two steady states."""


class NewtonMatrix:
    """An inverse Jacobian that warm starts share. It sets their speed, not their result.

    Building it takes a pass for each unknown, so that waits until slow solves have wasted more.
    """

    def __init__(self) -> None:
        self.matrix = _NO_MATRIX
        self._wasted = math.inf

    def review(self, passes: int, scenario: Scenario, paths: Paths, unknowns: np.ndarray) -> None:
        """Count a solve, and rebuild the matrix at its solution if that is due."""
        self._wasted += max(passes - 6, 0)
        if self._wasted > 3 * len(unknowns):
            slopes = gap_slopes(scenario, paths, unknowns)
            self.matrix = np.ascontiguousarray(-np.linalg.inv(slopes).T, dtype=np.float32)
            self._wasted = 0


def hp_trend(series: np.ndarray, smoothing: float) -> np.ndarray:
    """The two-sided Hodrick-Prescott trend."""
    inner = np.ones(len(series) - 2)
    bands = np.zeros((3, len(series)))
    bands[0] = 1 + smoothing * np.convolve(inner, [1, 4, 1])
    bands[1, :-1] = smoothing * np.convolve(inner, [-2, -2])
    bands[2, :-2] = smoothing
    return solveh_banded(bands, series, lower=True, check_finite=False)


class Transition(Mapping[str, Any]):
    """The outputs of one point, once `solve` has run. The costly ones are made when read."""

    def __init__(self, p: Point, baseline: Baseline, hc: np.ndarray) -> None:
        self._p, self._hc, self._T = p, hc, baseline.horizon - 1
        self._drivers, self._deaths = baseline.drivers(p), baseline.deaths(p)
        self._alive, self._Gamma, self._N, self._L = cohorts(
            self._drivers.Gamma, baseline.steady_births_from, self._deaths, hc
        )
        self._AL = np.cumprod(1 + self._drivers.gA) / (1 + self._drivers.gA[0])

    def solve(self, start: PathState | None, newton: NewtonMatrix) -> Solution:
        p, T = self._p, self._T
        self.first = first = self._steady(0, math.nan, start.r_1970 if start else math.nan)
        self.last = last = self._steady(-1, first["Aadj"], start.r_terminal if start else math.nan)
        self._scenario, self._paths = self._build_scenario(), self._end_points()

        ends = np.array([[math.log(s["K"] / s["L"]), s["q"]] for s in (first, last)])
        progress = np.minimum(np.arange(T) / _RAMP_YEARS, 1)
        ramp = (ends[0, :, None] + (ends[1] - ends[0])[:, None] * progress).ravel()
        warm = start is not None and len(start.detour) == len(ramp)
        unknowns = ramp + start.detour if start and warm else ramp.copy()
        matrix = newton.matrix if warm and len(newton.matrix) == len(ramp) else _NO_MATRIX
        residual, passes = solve_path(self._scenario, self._paths, unknowns, matrix)
        if not residual <= TOLERANCE:
            message = f"The path is still {residual:.3g} from clearing after {passes} passes."
            raise NotConverged(message, residual, passes)

        consumption = self._paths.first_consumption[1:]
        if not consumption.min() > 0:
            entry = FIRST_YEAR + 1 + consumption.argmin() - LAST
            message = f"The cohort that enters in {entry} cannot consume."
            raise InvalidPoint(message, residual, passes)
        gap = self._paths.r[T] - last["r"]
        if abs(gap) > p["max_terminal_gap"]:
            message = (
                f"In {FIRST_YEAR + T} the interest rate is still {gap:.3g} from its long-run "
                "value. Raise horizon or max_terminal_gap."
            )
            raise InvalidPoint(message, residual, passes)
        if warm:
            newton.review(passes, self._scenario, self._paths, unknowns)
        state = PathState(first["r"], last["r"], unknowns - ramp)
        return Solution(self, state=state, residual=residual, steps=passes)

    def _economy(self, t: int) -> Economy:
        moving = {name: float(path[t]) for name, path in zip(DRIVERS, self._drivers, strict=True)}
        return Economy(*(moving[n] if n in moving else self._p[n] for n in Economy._fields))

    def _steady(self, t: int, Aadj: float, guess: float) -> dict[str, Any]:
        economy, variant = tuple(self._economy(t)), self._p["variant"]
        try:
            return solve_steady_state(economy, variant, Aadj, self._deaths[t], self._hc, guess)[0]
        except InvalidPoint as error:
            raise InvalidPoint(f"In {'the long run' if t else FIRST_YEAR}: {error}") from None

    def _build_scenario(self) -> Scenario:
        p, drivers, first = self._p, self._drivers, self.first
        G = 1 + float(drivers.gA[0])
        return Scenario(
            p=self._economy(-1),
            variant_b=p["variant"] == "B",
            Aadj=first["Aadj"],
            hc=self._hc,
            alive=self._alive,
            Gamma=self._Gamma,
            D=np.concatenate([np.full(LAST, drivers.D[0]), drivers.D]),
            bequest_ratio=(p["mu"] / self._Gamma) ** p["gamma"],
            AL=self._AL,
            L=self._L,
            b=drivers.b,
            e=drivers.e,
            theta=drivers.theta,
            assets_1971=G * first["assets"],
            B_1971=G * (1 + first["n"]) * float(drivers.b[0]) * first["Y"],
            q_1971=G * first["q"],
        )

    def _end_points(self) -> Paths:
        """Paths that hold the 1970 steady state at date 0 and the terminal one afterwards."""
        AL, last, drivers = self._AL, self.last, self._drivers
        paths = Paths(*np.zeros((len(Paths._fields), len(AL))))
        output_per_worker = last["Y"] / last["L"]
        paths.r[:], paths.tau[:] = last["r"], last["tau"]
        paths.w[:], paths.q[:] = last["w"] * AL, last["q"] * AL
        paths.Y[:] = output_per_worker * AL * self._L
        paths.pay[:] = ((1 - last["tau"]) * last["w"] + output_per_worker / drivers.theta[-1]) * AL
        for name in ("r", "w", "tau", "q", "Y", "K", "rk", "x"):
            getattr(paths, name)[0] = self.first[name]
        paths.B[:] = drivers.b * paths.Y
        return paths

    @cached_property
    def _tables(self) -> dict[str, np.ndarray]:
        consumption, assets = np.zeros((2, self._T + 1, AGES))
        consumption[0], assets[0] = self.first["consumption"], self.first["assets"]
        record_plans(self._scenario, self._paths, consumption, assets)
        return {"consumption": consumption, "assets": assets}

    @cached_property
    def _direct(self) -> dict[str, Any]:
        years, paths = self._T + 1, self._paths
        series = {name: getattr(paths, name) for name in "r w tau q Y K B rk x".split()}  # noqa: SIM905
        series |= {f"{name}_t": path for name, path in zip(DRIVERS, self._drivers, strict=True)}
        series |= {"L": self._L, "N": self._N, "AL": self._AL, "Gamma_t": self._Gamma[LAST:]}
        r = paths.r[:years]
        return {name: path[:years] for name, path in series.items()} | {
            "r_1970": r[0],
            "r_2015": r[2015 - FIRST_YEAR],
            "r_min": r.min(),
            "r_min_year": FIRST_YEAR + r.argmin(),
            "r_terminal": self.last["r"],
            "terminal_gap": r[-1] - self.last["r"],
        }

    @cached_property
    def _derived(self) -> dict[str, np.ndarray]:
        p, T, paths, e, tables = self._p, self._T, self._paths, self._drivers.e, self._tables
        r, w, q, K, L, Y = (self._direct[name] for name in ("r", "w", "q", "K", "L", "Y"))
        ages = np.arange(AGES)
        cohort = np.arange(T + 1)[:, None] + LAST - ages
        population = self._alive[cohort, ages]
        borrowers = self._alive[cohort[:, 1:], ages[:-1]]  # Counted before this year's deaths.
        price_of_debt = e[T + 1] if p["variant"] == "B" else e[T]
        K_after = paths.saving[T + 1] / e[T] - paths.B[T + 1] / price_of_debt
        C = (population * tables["consumption"]).sum(axis=1)
        I = e[: T + 1] * (np.append(K[1:], K_after) - (1 - p["delta"]) * K)
        I[0] = self.first["I"]
        return {
            "population": population,
            "C": C,
            "I": I,
            "IY": I / Y,
            "LS": w * L / (w * L + (r + p["delta"]) * K + Y / self._direct["theta_t"]),
            "debt_Y": -(borrowers * np.minimum(tables["assets"][:, 1:], 0)).sum(axis=1) / Y,
            "beq_Y": q * population[:, HEIR + 1] / Y,
            "goods_gap": Y - C - I - p["g"] * Y,
        }

    def __getitem__(self, name: str) -> Any:
        if name == "r_trend":
            return hp_trend(self._direct["r"], self._p["hp_lambda"])
        if name in self._direct:
            return self._direct[name]
        return self._tables[name] if name in self._tables else self._derived[name]

    def __iter__(self) -> Iterator[str]:
        return iter(_NAMES)

    def __len__(self) -> int:
        return len(_NAMES)
