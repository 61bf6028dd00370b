"""`stagnation` and its transition against Dynare, and warm starts against cold ones.

Dynare solves the same points of a grid, each from the one before, and only its solver is timed.
For the transition it is also handed the cohort sizes and both steady states. Our side is a whole
`sweep.run`, cube included. Run this module with `--settings` to time each of Dynare's settings;
`use_dll` needs the package octave-dev.
"""

from __future__ import annotations

import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from scipy.io import loadmat, savemat

import sweep
from benchmarks.harness import Row, Skipped
from sweep_models.stagnation import Stagnation, StagnationTransition, inputs

DYNARE = Path("/usr/lib/dynare/matlab")
MODES = ("plain", "block", "bytecode", "block and bytecode", "use_dll")
REPEATS = 3

Values = dict[str, Any]
Setting = tuple[int, int]
"""An index into MODES, and Dynare's solve_algo or stack_solve_algo."""


def by_age(prefix: str, values: np.ndarray) -> Values:
    return {f"{prefix}{j + 1}": values[..., j] for j in range(values.shape[-1])}


@cache
def ready(kind: type[sweep.Model]) -> sweep.Model:
    model = kind()
    model.setup()
    return model


def steady_values(given: Values) -> Values:
    """Parameters for Dynare, and our solution, from which it starts the untimed first point."""
    model = ready(Stagnation)
    p = model.point(given)
    ours = model.solve(p, None).outputs
    values = {name: v for name, v in (p | dict(ours)).items() if isinstance(v, float)}
    return (
        values
        | {"pay": ours["income"][0]}
        | by_age("hc", inputs.US_EARNINGS)
        | by_age("s", 1 - inputs.US_MORTALITY.at(p.mortality_year))
        | by_age("n", ours["population"])
        | by_age("c", ours["consumption"])
        | by_age("z", (1 + p.gA) * ours["assets"][1:])
    )


def transition_values(given: Values) -> Values:
    """Paths for 1970 to 2121. Dynare reads only the two ends of ours, but for the first point."""
    model = ready(StagnationTransition)
    p = model.point(given | {"horizon": 153})
    ours = model.solve(p, None).outputs
    dates, ages = np.arange(152), np.arange(56)
    path = {name: value[:152] for name, value in ours.items() if np.ndim(value)}
    Gamma = path["Gamma_t"][np.maximum(dates - 55, 0)]
    bequests, before = Gamma * (p.mu / Gamma) ** p.gamma, np.maximum(dates - 1, 0)
    n = path["population"]
    Aadj = steady_values(given | {"base_year": 1970})["Aadj"]
    return (
        {name: p[name] for name in ("alpha", "beta", "gamma", "sigma", "delta", "g")}
        | {name: path[name] for name in ("r", "K", "Y", "B", "w", "tau", "q", "AL", "L")}
        | {
            "Aadj": Aadj,
            "pay": (1 - path["tau"]) * path["w"] + path["Y"] / (path["theta_t"] * path["L"]),
            "b": np.where(dates == 1, 0, path["b_t"]),
            "B_given": np.where(dates == 1, path["B"], 0),
            "e": path["e_t"],
            "theta": path["theta_t"],
            "e_before": path["e_t"][before],
            "bequests": bequests,
            "per_heir": bequests[before] * n[before, 55] / n[:, 31],
        }
        | by_age("hc", inputs.US_EARNINGS)
        | by_age("n", n[before])
        | by_age("s", n[:, 1:] / n[before, :-1])
        | by_age("c", path["consumption"])
        | by_age("z", ours["assets"][1:, 1:])
        | by_age("Dz", path["D_t"][np.maximum(dates[:, None] - ages, 0)])
    )


@dataclass(frozen=True, kw_only=True)
class Case:
    model: sweep.Model
    name: str
    file: str
    values: Callable[[Values], Values]
    betas: int
    gammas: int
    outputs: list[str]
    dynare_points: int
    best: tuple[Setting, ...]
    """The leading settings. All are timed, since their order differs between machines."""
    others: tuple[Setting, ...]

    @property
    def grid(self) -> dict[str, list[float]]:
        return {
            "beta": np.linspace(0.97, 0.99, self.betas).tolist(),
            "gamma": np.linspace(0.6, 0.9, self.gammas).tolist(),
        }


CASES = (
    Case(
        model=Stagnation(),
        name="stagnation",
        file="stagnation_steady",
        values=steady_values,
        betas=300,
        gammas=300,
        outputs=["r", "K", "L", "Y", "C", "tau", "IY", "LS", "debt_Y"],
        dynare_points=100,
        best=((2, 5), (2, 6), (3, 5), (3, 6)),
        others=(
            *((mode, algorithm) for mode in (0, 1, 4) for algorithm in (1, 2, 3, 4, 9)),
            *((mode, algorithm) for mode in (2, 3) for algorithm in (1, 4, 5, 6, 7, 8)),
        ),
    ),
    Case(
        model=StagnationTransition(),
        name="stagnation_transition",
        file="stagnation_transition",
        values=transition_values,
        betas=30,
        gammas=60,
        outputs=["r", "K", "L", "Y"],
        dynare_points=6,
        best=((2, 0), (3, 0)),
        others=((0, 0), (0, 6), (1, 0), (2, 0), (3, 0), (3, 1), (3, 4), (3, 5), (4, 0)),
    ),
)


def dynare(case: Case, setting: Setting) -> tuple[float, np.ndarray]:
    """Median CPU seconds a point, and the interest rates, at the start of the grid's first row."""
    beta, gammas = case.grid["beta"][0], case.grid["gamma"][: case.dynare_points]
    points = np.array([case.values({"beta": beta, "gamma": gamma}) for gamma in gammas])
    with tempfile.TemporaryDirectory() as folder:
        for name in (f"{case.file}.mod", "stagnation_sweep.m"):
            shutil.copy(Path(__file__).parent / "dynare" / "stagnation" / name, folder)
        savemat(Path(folder, "points.mat"), {"points": points})
        call = f"addpath {DYNARE}; stagnation_sweep('{case.file}', {setting[0]}, {setting[1]})"
        done = subprocess.run(
            ["octave", "--no-gui", "--quiet", "--no-init-file", "--eval", call],
            cwd=folder,
            env=os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"},
            capture_output=True,
            text=True,
            timeout=600,
        )
        if not Path(folder, "solved.mat").exists():
            raise RuntimeError(f"Dynare failed: {done.stdout[-300:]}{done.stderr[-500:]}")
        solved = loadmat(Path(folder, "solved.mat"), squeeze_me=True)
    return float(np.median(solved["seconds"][1:])), solved["r"]


def ours(case: Case) -> tuple[float, np.ndarray]:
    """Median CPU seconds a point over whole runs, and the rates along the grid's first row."""
    study = {"model": case.name, "outputs": case.outputs}
    seconds = []
    with tempfile.TemporaryDirectory() as folder:
        sweep.run(study, Path(folder, "compile.zarr"), engine="inline")
        for repeat in range(REPEATS):
            out, began = Path(folder, f"{repeat}.zarr"), time.process_time()
            cube = sweep.run(study | {"grid": case.grid}, out, engine="inline")
            seconds.append((time.process_time() - began) / (case.betas * case.gammas))
        if cube["r"].isnull().any():
            raise RuntimeError(f"Some points of {case.name} failed.")
        return statistics.median(seconds), cube["r"].values[0, : case.dynare_points]


def agreement(ours: np.ndarray, theirs: np.ndarray) -> str:
    if ours.ndim == 1:
        gap = late = np.abs(ours - theirs).max()
        note = f"r agrees to {gap:.0e}"
    else:
        # Dynare pins consumption in 2121, where we let the last cohorts live on.
        gaps = np.abs(ours - theirs[:, :-1])
        gap, late = gaps[:, :61].max(), gaps.max()
        note = f"r agrees to {gap:.0e} until 2030, and to {late:.0e} near the horizon"
    if not (gap < 1e-8 and late < 2e-5):
        raise RuntimeError(f"Dynare's numbers differ from ours: {note}.")
    return note


def warm_against_cold(case: Case) -> Row:
    """The solver alone, along one row of the grid."""
    model = case.model
    model.setup()
    points = [model.point({"gamma": gamma}) for gamma in case.grid["gamma"]]
    seconds: dict[bool, list[float]] = {True: [], False: []}
    rates = {}
    for warm in (True, False) * 5:
        state, began = None, time.process_time()
        solutions = []
        for p in points:
            solutions.append(model.solve(p, state))
            state = solutions[-1].state if warm else None
        seconds[warm].append((time.process_time() - began) / len(points))
        rates[warm] = np.array([solution.outputs["r"] for solution in solutions])
    gap = np.abs(rates[True] - rates[False]).max()
    if not gap < 1e-9:
        raise RuntimeError(f"Warm and cold starts differ by {gap:.0e} in r.")
    return Row(
        work=f"{case.name}, solver alone, one call a point, warm-started",
        peer="itself, cold",
        ours=1e3 * statistics.median(seconds[True]),
        theirs=1e3 * statistics.median(seconds[False]),
        unit="CPU ms a point",
        note=f"r agrees to {gap:.0e}",
    )


def measure() -> list[Row]:
    if not (shutil.which("octave") and DYNARE.is_dir()):
        raise Skipped("Dynare is missing: apt-get install --no-install-recommends dynare octave")
    rows = []
    for case in CASES:
        our_seconds, our_r = ours(case)
        timed = {setting: dynare(case, setting) for setting in case.best}
        (mode, algorithm), (their_seconds, their_r) = min(timed.items(), key=lambda t: t[1][0])
        row = Row(
            work=f"{case.name}, {case.betas} x {case.gammas} grid, cube included",
            peer=f"Dynare, {MODES[mode]}, algorithm {algorithm}, warm-started",
            ours=1e3 * our_seconds,
            theirs=1e3 * their_seconds,
            unit="CPU ms a point",
            target=100,
            note=agreement(our_r, their_r),
        )
        rows += [row, warm_against_cold(case)]
    return rows


def compare_settings() -> None:
    for whole in CASES:
        case = replace(whole, dynare_points=max(whole.dynare_points // 10, 3))
        for mode, algorithm in case.others:
            try:
                result = f"{1e3 * dynare(case, (mode, algorithm))[0]:.2f} ms"
            except (RuntimeError, subprocess.TimeoutExpired):
                result = "fails"
            print(f"{case.name}, {MODES[mode]}, algorithm {algorithm}: {result}", flush=True)


if __name__ == "__main__":
    if "--settings" in sys.argv:
        compare_settings()
    else:
        print(*measure(), sep="\n")
