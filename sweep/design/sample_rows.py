"""The rows along `sample`, in the layout that docs/cube.md describes."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from sweep.design import unit
from sweep.study.distributions import LISTED, level_quantiles, objects, quantile
from sweep.study.sample_method import correlation_matrix, row_count
from sweep.study.spec import Sample, Sampled

_DRAWS = {
    "lhs": unit.latin_hypercube,
    "qmc": unit.sobol_sequence,
    "random": unit.independent,
    "fast": unit.fast_curves,
}


def draw(sample: Sample) -> dict[str, np.ndarray]:
    """Each sampled parameter's column."""
    build = {"sobol": _saltelli, "morris": _morris, "oat": _one_at_a_time, "table": _table}
    columns = build.get(sample.method, _plain)(sample)
    return {p.name: column for p, column in zip(sample.parameters, columns, strict=True)}


def as_column(values: Sequence[Any]) -> np.ndarray:
    """An array whose `tolist` gives the values back, each in its own type."""
    kinds = set(map(type, values))
    return np.array(values) if kinds in ({float}, {int}, {bool}) else objects(values)


def _values(sampled: Sampled, u: np.ndarray) -> np.ndarray:
    values = quantile(sampled.distribution, sampled.arguments, u)
    if sampled.distribution in LISTED:
        return values.astype(as_column(sampled.arguments["values"]).dtype)
    return values


def _correlated(sample: Sample, u: np.ndarray) -> np.ndarray:
    if not sample.correlations:
        return u
    names = [p.name for p in sample.parameters]
    return unit.correlate(u, correlation_matrix(names, sample.correlations))


def _factor_numbers(sample: Sample) -> list[int]:
    number = {name: i for i, members in enumerate(sample.factors.values()) for name in members}
    return [number[p.name] for p in sample.parameters]


def _plain(sample: Sample) -> list[np.ndarray]:
    u = _correlated(sample, _DRAWS[sample.method](sample.n, len(sample.parameters), sample.seed))
    return [_values(p, u[:, j]) for j, p in enumerate(sample.parameters)]


def _saltelli(sample: Sample) -> list[np.ndarray]:
    both = unit.sobol_sequence(sample.n, 2 * len(sample.parameters), sample.seed)
    a, b = (_correlated(sample, half) for half in np.hsplit(both, 2))
    columns = []
    for j, (p, factor) in enumerate(zip(sample.parameters, _factor_numbers(sample), strict=True)):
        uses_b = unit.saltelli_uses_b(factor, len(sample.factors), sample.second_order)
        pairs = _values(p, np.stack([a[:, j], b[:, j]], axis=1))
        columns.append(pairs[:, uses_b.astype(int)].ravel())
    return columns


def _morris(sample: Sample) -> list[np.ndarray]:
    levels = unit.morris_levels(sample.n, _factor_numbers(sample), sample.levels, sample.seed)
    return [
        _values(p, level_quantiles(p.distribution, p.arguments, sample.levels))[levels[:, j]]
        for j, p in enumerate(sample.parameters)
    ]


def _one_at_a_time(sample: Sample) -> list[np.ndarray]:
    columns, start = [], 1
    for p in sample.parameters:
        own = as_column([p.arguments["baseline"], *p.arguments["values"]])
        which = np.zeros(row_count(sample), dtype=int)
        which[start : start + len(own) - 1] = np.arange(1, len(own))
        columns.append(own[which])
        start += len(own) - 1
    return columns


def _table(sample: Sample) -> list[np.ndarray]:
    return [as_column(p.arguments["values"]) for p in sample.parameters]
