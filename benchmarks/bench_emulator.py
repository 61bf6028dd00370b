"""Sobol indices from few solves: the emulator beside Saltelli's scheme and sparse chaos.

The error is the largest in any S1 or ST. model_indices.json holds the shipped models' indices.
"""

from __future__ import annotations

import json
import tempfile
from collections.abc import Callable, Iterator
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

import sweep
from benchmarks.harness import Row, Skipped
from sweep.design.unit import sobol_sequence

MODELS = json.loads(Path(__file__).with_name("model_indices.json").read_text(encoding="utf-8"))
SEEDS, SALTELLI_SEEDS = 5, 3
GOALS = {128: 0.02, 256: 0.01}
WANTED = 0.02
SIZES = (32, 64, 128, 256)
SALTELLI_SIZES = (64, 128, 256, 512, 1024, 2048)
CHAOS_TERMS = (60, 150, 600)
"""The sizes of the basis. The peer is credited with whichever does best on an output."""


@cache
def _folder() -> tempfile.TemporaryDirectory[str]:
    return tempfile.TemporaryDirectory()


@cache
def _solved(model: str, method: str, n: int, seed: int) -> xr.Dataset:
    """Each size extends the cube of the one before."""
    if n > (SIZES if method == "qmc" else SALTELLI_SIZES)[0]:
        _solved(model, method, n // 2, seed)
    problem = MODELS[model]
    study = {
        "model": model,
        "fixed": problem["fixed"],
        "solver": {"audit": 0},
        "outputs": list(problem["outputs"]),
        "sample": {"method": method, "n": n, "seed": seed, "parameters": problem["parameters"]},
    }
    return sweep.run(
        study, Path(_folder().name) / f"{model}-{method}-{seed}", engine="inline"
    ).load()


@cache
def _ours(method: str, model: str, output: str, n: int, seed: int) -> dict[str, Any]:
    cube = _solved(model, "qmc" if method == "emulator" else "sobol", n, seed)
    found = sweep.indices(cube, output, method=method)
    return {str(name): found[name].values for name in found}


def _chaos(most_terms: int, model: str, output: str, n: int, seed: int) -> dict[str, Any]:
    """Legendre polynomials in the same points' quantiles, chosen by LARS and leave-one-out."""
    import openturns as ot

    ot.Log.Show(ot.Log.NONE)
    k = len(MODELS[model]["parameters"])
    y = _solved(model, "qmc", n, seed)[output].values[:, None]
    terms = ot.HyperbolicAnisotropicEnumerateFunction(k, 0.7)
    basis = ot.OrthogonalProductPolynomialFactory([ot.LegendreFactory()] * k, terms)
    sizes = (terms.getStrataCumulatedCardinal(stratum) for stratum in range(40))
    size = 0
    while (larger := next(sizes)) <= most_terms:
        size = larger
    selection = ot.LeastSquaresMetaModelSelectionFactory(ot.LARS(), ot.CorrectedLeaveOneOut())
    algorithm = ot.FunctionalChaosAlgorithm(
        ot.Sample(2 * sobol_sequence(n, k, seed) - 1),
        ot.Sample(y),
        ot.JointDistribution([ot.Uniform(-1, 1)] * k),
        ot.FixedStrategy(basis, size),
        ot.LeastSquaresStrategy(selection),
    )
    algorithm.run()
    found = ot.FunctionalChaosSobolIndices(algorithm.getResult())
    return {
        "S1": [found.getSobolIndex(j) for j in range(k)],
        "ST": [found.getSobolTotalIndex(j) for j in range(k)],
    }


def _errors(estimate: Callable[..., Any], model: str, output: str, n: int, seeds: int) -> Any:
    exact = MODELS[model]["outputs"][output]
    found = [estimate(model, output, n, seed) for seed in range(seeds)]
    return [max(np.abs(np.subtract(one[m], exact[m])).max() for m in ("S1", "ST")) for one in found]


def _needed(
    estimate: Callable[..., Any], model: str, output: str, sizes: tuple[int, ...], seeds: int
) -> float:
    """The first size at which the median error is small enough."""
    met = (n for n in sizes if np.median(_errors(estimate, model, output, n, seeds)) <= WANTED)
    return next(met, np.inf)


def _covered(model: str, output: str, n: int) -> float:
    exact = MODELS[model]["outputs"][output]
    slack = 2 * exact["largest_se"]
    found = [_ours("emulator", model, output, n, seed) for seed in range(SEEDS)]
    inside = [
        (one[f"{m}_low"] - slack <= exact[m]) & (one[f"{m}_high"] + slack >= exact[m])
        for one in found
        for m in ("S1", "ST")
    ]
    return float(np.mean(inside))


def measure() -> Iterator[Row]:
    emulator, saltelli = partial(_ours, "emulator"), partial(_ours, "sobol")
    cases = [(model, output) for model in MODELS for output in MODELS[model]["outputs"]]
    for model, output in cases:
        for n, goal in GOALS.items():
            yield Row(
                work=f"Largest error over {SEEDS} seeds from {n} solves: {model}, {output}",
                ours=max(_errors(emulator, model, output, n, SEEDS)),
                peer="the goal",
                theirs=goal,
                unit="of variance",
                target=1,
                note=f"intervals cover {_covered(model, output, n):.0%}",
            )
    try:
        import openturns  # noqa: F401
    except ImportError:
        raise Skipped("OpenTURNS is not installed: pip install openturns") from None
    for peer in ("OpenTURNS' sparse chaos", "Saltelli's scheme"):
        for model, output in cases:
            if peer.startswith("Saltelli"):
                theirs = _needed(saltelli, model, output, SALTELLI_SIZES, SALTELLI_SEEDS)
                theirs *= len(MODELS[model]["parameters"]) + 2
            else:
                bases = (partial(_chaos, terms) for terms in CHAOS_TERMS)
                theirs = min(_needed(chaos, model, output, SIZES, SEEDS) for chaos in bases)
            yield Row(
                work=f"Solves for ±{WANTED}: {model}, {output}",
                ours=_needed(emulator, model, output, SIZES, SEEDS),
                peer=peer,
                theirs=theirs,
                unit="solves",
                target=1,
            )
