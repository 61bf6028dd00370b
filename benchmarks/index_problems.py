"""Functions whose indices are known, and cubes of them made in memory for any design and seed."""

from __future__ import annotations

import json
import math
import tempfile
from collections.abc import Callable
from dataclasses import asdict, dataclass, field, replace
from functools import cache, cached_property
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from scipy import special

import sweep
from sweep.design.sample_rows import draw
from sweep.study.distributions import quantile
from sweep.study.spec import Sample, Sampled

Marginal = tuple[str, dict[str, Any]]
UNIT: Marginal = ("uniform", {"low": 0.0, "high": 1.0})
NORMAL: Marginal = ("normal", {"mean": 0.0, "sd": 1.0})


def uniform(low: float, high: float) -> Marginal:
    return "uniform", {"low": low, "high": high}


@cache
def _attributes() -> dict[str, Any]:
    study = {"model": _identity, "grid": {"x": [0.0]}}
    with tempfile.TemporaryDirectory() as folder:
        return sweep.run(study, Path(folder) / "blank.zarr", engine="inline").attrs


def _identity(x: float = 0.0) -> float:
    return x


@dataclass
class Problem:
    """A function of arrays x1, x2, ..., which is NaN where the model would fail."""

    function: Callable[..., np.ndarray]
    marginals: list[Marginal]
    options: dict[str, Any] = field(default_factory=dict)
    """Further fields of the sample, such as `correlations`."""

    def sample(self, method: str, n: int, seed: int) -> Sample:
        parameters = tuple(
            Sampled(name=f"x{j}", distribution=law, arguments=arguments, description="")
            for j, (law, arguments) in enumerate(self.marginals, 1)
        )
        options = {"factors": {p.name: (p.name,) for p in parameters}} | self.options
        return Sample(method=method, n=n, seed=seed, parameters=parameters, **options)

    def cube(self, method: str, n: int, seed: int) -> xr.Dataset:
        """`table` holds independent draws, and `chain` those of a Metropolis sampler."""
        tabled = method in ("table", "chain")
        sample = self.sample("random" if tabled else method, n, seed)
        columns, design = draw(sample), asdict(sample)
        if method == "chain":
            u = special.ndtr(metropolis(n, len(columns), seed))
            columns = {
                p.name: np.array(quantile(p.distribution, p.arguments, u[:, j]).tolist())
                for j, p in enumerate(sample.parameters)
            }
        if tabled:
            return table_cube(columns, self.function(*columns.values()))
        return _cube(design, columns, self.function(*columns.values()))

    @cached_property
    def truth(self) -> dict[str, np.ndarray]:
        """From Saltelli's scheme with N = 131,072, which is within 0.0005 on these functions."""
        sample = replace(self.sample("sobol", 2**17, 12345), second_order=True)
        y = self.function(*draw(sample).values()).reshape(sample.n, -1)
        y = (y - y[:, [0, -1]].mean()) / y[:, [0, -1]].std()
        (a, b), (ab, ba) = y.T[[0, -1], :, None], np.hsplit(y[:, 1:-1], 2)
        first = (b * (ab - a) + a * (ba - b)).mean(axis=0) / 2
        total = ((ab - a) ** 2 + (ba - b) ** 2).mean(axis=0) / 4
        closed = (ba.T @ ab + ab.T @ ba) / (2 * sample.n) - (a * b).mean()
        second = np.maximum(closed - first - first[:, None], 0)
        np.fill_diagonal(second, np.nan)
        return {"S1": np.maximum(first, 0), "ST": total, "S2": second}

    @cached_property
    def delta(self) -> np.ndarray:
        """From the output's distribution over 128 bins, at each of 64 values of a parameter."""
        columns = list(draw(self.sample("qmc", 2**15, 0)).values())
        edges = np.quantile(self.function(*columns), np.linspace(0, 1, 129)[1:-1])
        found = []
        for j, marginal in enumerate(self.marginals):
            table = []
            for value in quantile(*marginal, (np.arange(64) + 0.5) / 64):
                y = self.function(*columns[:j], np.full(2**15, value), *columns[j + 1 :])
                table.append(np.bincount(np.searchsorted(edges, y), minlength=128) / 2**15)
            found.append(np.abs(table - np.mean(table, axis=0)).sum(axis=1).mean() / 2)
        return np.array(found)


def table_cube(columns: dict[str, np.ndarray], y: np.ndarray) -> xr.Dataset:
    parameters = tuple(
        Sampled(name=name, distribution="table", arguments={}, description="") for name in columns
    )
    factors = {name: (name,) for name in columns}
    sample = Sample(method="table", n=len(y), parameters=parameters, factors=factors)
    return _cube(asdict(sample), columns, y)


def _cube(design: dict[str, Any], columns: dict[str, np.ndarray], y: np.ndarray) -> xr.Dataset:
    study = json.loads(_attributes()["study"]) | {"grid": [], "sample": design}
    status = np.where(np.isnan(y).reshape(len(y), -1).any(axis=1), 2, 1).astype("i1")
    return xr.Dataset(
        {
            "y": (("sample", "period")[: y.ndim], y, {"role": "output"}),
            "solve_status": ("sample", status, {"role": "diagnostic"}),
        },
        {"sample": np.arange(len(y)), **{name: ("sample", x) for name, x in columns.items()}},
        _attributes() | {"study": json.dumps(study)},
    )


def metropolis(n: int, k: int, seed: int) -> np.ndarray:
    """A random walk on independent standard normals. It accepts about a quarter of its steps."""
    random = np.random.default_rng(seed)
    chain = np.empty((n, k))
    here = random.standard_normal(k)
    steps = random.standard_normal((n, k)) * 2.5 / math.sqrt(k)
    for row, (step, luck) in enumerate(zip(steps, random.exponential(size=n), strict=True)):
        there = here + step
        chain[row] = here = there if (there @ there - here @ here) / 2 < luck else here
    return chain


def _sobol_g(*x: np.ndarray) -> np.ndarray:
    pairs = zip(x, (0, 1, 4.5, 9, 99, 99, 99, 99), strict=True)
    return math.prod((abs(4 * column - 2) + a) / (1 + a) for column, a in pairs)


def _borehole(*x: np.ndarray) -> np.ndarray:
    well, reach, upper, upper_head, lower, lower_head, length, conductivity = x
    log = np.log(reach / well)
    resistance = 1 + 2 * length * upper / (log * well**2 * conductivity) + upper / lower
    return 2 * np.pi * upper * (upper_head - lower_head) / (log * resistance)


def _labelled(a: Any, b: Any, c: Any, d: Any, label: Any) -> np.ndarray:
    cases = [a + b, 2 * b**2 - c, np.sin(np.pi * a) * d + 0.5]
    return 0.3 * d + np.select([label == name for name in "abc"], cases)


_WELL = [(0.05, 0.15), (100, 50000), (63070, 115600), (990, 1110)]
_WELL += [(63.1, 116), (700, 820), (1120, 1680), (9855, 12045)]
PROBLEMS = {
    "ishigami": Problem(
        lambda a, b, c: np.sin(a) + 7 * np.sin(b) ** 2 + 0.1 * c**4 * np.sin(a),
        [uniform(-math.pi, math.pi)] * 3,
    ),
    "g8": Problem(_sobol_g, [UNIT] * 8),
    "borehole": Problem(_borehole, [uniform(*ends) for ends in _WELL]),
    "kink": Problem(
        lambda a, b, c, d, e, _: np.maximum(0, a + 0.7 * b + 0.5 * c + 0.3 * d + 0.1 * e - 1.5),
        [UNIT] * 6,
    ),
    "jump": Problem(
        lambda a, b, c, d, e, _: a + 0.5 * b**2 + 0.3 * e + (b + c + 0.5 * d > 1.5), [UNIT] * 6
    ),
    "labels": Problem(_labelled, [*[UNIT] * 4, ("choice", {"values": ["a", "b", "c"]})]),
    "unbounded": Problem(
        lambda a, b, c, d, _: a + b * (1 + 0.5 * a) + 3 * np.log(c) * d,
        [
            NORMAL,
            ("lognormal", {"log_mean": 0.0, "log_sd": 0.6}),
            ("gamma", {"shape": 3.0, "scale": 1.0}),
            ("beta", {"a": 2.0, "b": 5.0, "low": 0.0, "high": 1.0}),
            NORMAL,
        ],
    ),
}
