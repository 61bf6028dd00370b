"""How often each method's 95% intervals hold the true value, and how wide they are, by design.

The width is the median over indices of the mean half-interval, over the 95th percentile of the
error. A perfect interval has 1.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import cache

import numpy as np
import xarray as xr

import sweep
from benchmarks.harness import Row
from benchmarks.index_problems import PROBLEMS
from sweep.analysis.common.parameter_space import Space
from sweep.analysis.regions.shares import Share, estimate_share
from sweep.analysis.regions.truth_values import Statement
from sweep.design.sample_rows import draw

SEEDS = 12
LEAST_COVERAGE = 0.9
TRUTH_ERROR = 5e-4
LARGE = 0.02
"""An interval around an index of 0 covers easily, so those above this are also counted apart."""
DRAWN = {"qmc": 256, "lhs": 256, "random": 256, "chain": 2000}
CASES = [
    *[("sobol", "sobol", n) for n in (128, 2048)],
    ("morris", "morris", 32),
    *[("emulator", design, 2000 if design == "chain" else 128) for design in DRAWN],
    ("emulator", "table", 256),
    *[("given-data", design, n) for design, n in [*DRAWN.items(), ("qmc", 4096), ("sobol", 256)]],
    *[(method, *case) for method in ("rbd-fast", "pawn", "delta") for case in DRAWN.items()],
    *[("shapley", design, 2000 if design == "chain" else 128) for design in DRAWN],
    *[("claim", design, n) for design, n in [*DRAWN.items(), ("qmc", 4096), ("sobol", 256)]],
    ("pairs", "sobol", 512),
    *[
        (method, design, 128)
        for method in ("pairs", "main effects")
        for design in ("qmc", "random")
    ],
]
SOME = {
    # With no interaction of three, a Shapley effect is halfway from S1 to ST.
    "shapley": ("ishigami", "unbounded"),
    # The others' fits are not always trusted, and then there is no curve.
    "main effects": ("borehole", "labels", "unbounded"),
}


@cache
def _threshold(name: str) -> float:
    """The output is below it with probability 0.7."""
    problem = PROBLEMS[name]
    y = problem.function(*draw(problem.sample("qmc", 2**18, 999)).values())
    return float(np.quantile(y, 0.7))


@cache
def _truth(name: str, method: str) -> dict[str, np.ndarray]:
    problem = PROBLEMS[name]
    if method == "delta":
        return {"delta": problem.delta}
    if method == "shapley":
        return {"shapley": (problem.truth["S1"] + problem.truth["ST"]) / 2}
    if method in ("pawn", "morris"):  # These are defined by their estimators.
        design, measure = ("qmc", "pawn") if method == "pawn" else ("morris", "mu_star")
        cube = problem.cube(design, 2**17 if method == "pawn" else 2**15, 999)
        found = sweep.indices(cube, "y", method=method, resamples=10)[measure].values
        return {measure: np.where(problem.truth["ST"] > 0, found, 0)}
    return {m: problem.truth[m] for m in ("S1", "ST")[: 1 + (method in ("sobol", "emulator"))]}


def share(cube: xr.Dataset, claim: str) -> Share:
    """As `sweep.claims` finds it, without the search for a rule."""
    statement = Statement(Space.open(cube), claim)
    return estimate_share(statement.space, statement.truth(), 0.95, statement.margin)


def _pairs(name: str, design: str, n: int, seed: int) -> np.ndarray:
    problem = replace(PROBLEMS[name], options={"second_order": design == "sobol"})
    method = "sobol" if design == "sobol" else "emulator"
    result = sweep.indices(problem.cube(design, n, seed), "y", method=method, seed=seed)
    found = np.array([result.S2, result.S2_low, result.S2_high, PROBLEMS[name].truth["S2"]])
    return found[:, *np.triu_indices(len(problem.marginals), 1)]


def _main_effects(name: str, cube: xr.Dataset) -> np.ndarray:
    """At some values of the first parameter, in standard deviations, and 1 at the true effect."""
    problem, curves = PROBLEMS[name], sweep.analysis.main_effects(cube, "y")
    assert curves is not None
    curve = curves.isel(parameter=0).dropna("node", subset=["effect"]).isel(node=slice(0, None, 8))
    _, *others = draw(problem.sample("qmc", 2**14, 999)).values()
    exact = np.array(
        [problem.function(np.full(2**14, x), *others).mean() for x in curve.value.values]
    )
    return (
        1 + (np.array([curve.effect, curve.low, curve.high, exact]) - exact) / cube.y.values.std()
    )


def intervals(name: str, method: str, design: str, n: int, seed: int) -> np.ndarray:
    """Rows for the estimate, the two ends and the truth; a column for each index."""
    if method == "pairs":
        return _pairs(name, design, n, seed)
    cube = PROBLEMS[name].cube(design, n, seed)
    if method == "main effects":
        return _main_effects(name, cube)
    if method == "claim":
        found = share(cube, f"y < {_threshold(name)!r}")
        return np.array([[found.share], [found.low], [found.high], [0.7]])
    result = sweep.indices(cube, "y", method=method, seed=seed)
    return np.hstack(
        [
            [result[m], result[f"{m}_low"], result[f"{m}_high"], exact]
            for m, exact in _truth(name, method).items()
        ]
    )


def score(method: str, design: str, n: int) -> Row:
    seeds = range(SEEDS * (3 if method == "claim" else 1))
    found = {
        name: np.stack([intervals(name, method, design, n, seed) for seed in seeds], axis=1)
        for name in SOME.get(method, PROBLEMS)
    }
    each = {name: _covered(one).mean() for name, one in found.items()}
    whole = np.concatenate(list(found.values()), axis=2)
    large = whole[..., whole[3, 0] > LARGE]
    estimate, low, high, truth = large
    half = ((high - low) / 2).mean(axis=0)
    width = half / np.quantile(np.abs(estimate - truth), 0.95, axis=0)
    worst = min(each, key=each.__getitem__)
    return Row(
        work=f"Intervals of {method} on {design}, n = {n:,}",
        ours=100 * _covered(whole).mean(),
        unit="% covered",
        note=f"{each[worst]:.0%} on {worst}; of values above {LARGE}, {_covered(large).mean():.0%} "
        f"covered, half-interval {np.median(half):.3f}, width {np.median(width):.1f}",
    )


def _covered(found: np.ndarray) -> np.ndarray:
    _, low, high, truth = found
    return (low - TRUTH_ERROR <= truth) & (truth <= high + TRUTH_ERROR)


def measure() -> Iterator[Row]:
    short = []
    for case in CASES:
        yield (row := score(*case))
        short += [row.work] * bool(row.ours < 100 * LEAST_COVERAGE)
    if short:
        raise AssertionError(f"Coverage is below {LEAST_COVERAGE:.0%}: {'; '.join(short)}")
