"""Each sampled parameter as the emulator sees it: coordinates, and nodes to integrate over."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from sweep.analysis.common.dependence import distinct_rows
from sweep.analysis.common.parameter_space import is_number
from sweep.analysis.common.sample_units import SampleUnits
from sweep.study.distributions import cdf, objects, quantile

NODES = 128
REACH = 5.0
"""The nodes of a continuous distribution span this many normal scores on each side."""


@dataclass(frozen=True, kw_only=True)
class Marginal:
    """Coordinates come in two scales, of which the fit chooses a blend.

    The first evens out a skewed distribution, and the second is linear in the value. Both spread
    about as a uniform on [0, 1] does. A label's coordinate is its number.
    """

    rows: np.ndarray
    """(scale, row along `sample`)"""
    nodes: np.ndarray
    """(scale, node), rising."""
    weights: np.ndarray
    values: np.ndarray
    """The parameter's value at each node."""
    label: bool = False

    @property
    def skewed(self) -> bool:
        return not np.allclose(self.nodes[0], self.nodes[1], atol=1e-3)

    def nearest(self, rows: np.ndarray) -> np.ndarray:
        """The node that stands for each of these rows."""
        return np.searchsorted((self.nodes[0, 1:] + self.nodes[0, :-1]) / 2, self.rows[0, rows])


def marginals(layout: SampleUnits) -> list[Marginal]:
    return [_marginal(stated, layout) for stated in layout.design["parameters"]]


def members(layout: SampleUnits) -> list[list[int]]:
    """For each factor, the places of its parameters among the marginals."""
    names = list(layout.values)
    return [[names.index(name) for name in factor] for factor in layout.factors.values()]


def fitting_order(layout: SampleUnits, rows: np.ndarray) -> np.ndarray:
    """Positions among the rows, in an order whose every start is a fair sample.

    A drawn design is in such an order. A table may be sorted or a chain, and a row that it
    repeats would predict itself, so it is taken once.
    """
    if layout.design["method"] != "table":
        return np.arange(len(rows))
    first = np.unique(distinct_rows(layout, rows), return_index=True)[1]
    return np.random.default_rng(0).permutation(first)


@cache
def _legendre() -> tuple[np.ndarray, np.ndarray]:
    nodes, weights = special.roots_legendre(NODES)
    return (nodes + 1) / 2, weights / 2


def _marginal(stated: dict[str, Any], layout: SampleUnits) -> Marginal:
    values = layout.values[stated["name"]]
    law = stated["distribution"], stated["arguments"]
    ordered = is_number(values) and bool(np.isfinite(values).all())
    if law[0] == "table":
        drawn = np.concatenate([layout.rows[:, 0], layout.lost])
        return _drawn(values, drawn) if ordered else _labels(values, values[drawn], None)
    if law[0] == "choice":
        levels = objects(law[1]["values"])
        weights = np.array(law[1].get("weights") or np.full(len(levels), 1 / len(levels)))
        if not (ordered and np.isfinite(levels.astype(float)).all()):
            return _labels(values, levels, weights)
        order = np.argsort(levels.astype(float))
        return _numbers(values, levels.astype(float)[order], weights[order])
    if law[0] == "integer":
        count = min(law[1]["high"] - law[1]["low"] + 1, NODES)
        levels = quantile(*law, (np.arange(count) + 0.5) / count)
        return _numbers(values, levels, np.full(count, 1 / count))
    if law[0] in ("uniform", "loguniform"):
        even, weights = _legendre()
        return _numbers(values, quantile(*law, even), weights, (cdf(*law, values), even))
    score = np.linspace(-REACH, REACH, NODES)
    weights = np.exp(-(score**2) / 2)
    scores = np.clip(special.ndtri(cdf(*law, values)), -2 * REACH, 2 * REACH)
    levels = quantile(*law, special.ndtr(score))
    return _numbers(values, levels, weights / weights.sum(), (scores, score))


def _labels(values: np.ndarray, levels: np.ndarray, weights: np.ndarray | None) -> Marginal:
    if weights is None:
        codes, levels = pd.factorize(levels)
        weights = np.bincount(codes) / len(codes)
    number = {str(level): i for i, level in enumerate(levels)} | {
        level: i for i, level in enumerate(levels)
    }
    rows = np.array([number.get(value, -1) for value in values.tolist()], dtype=float)
    nodes = np.array([number[level] for level in levels], dtype=float)
    order = np.argsort(nodes, kind="stable")
    return Marginal(
        rows=np.stack([rows, rows]),
        nodes=np.stack([nodes[order], nodes[order]]),
        weights=weights[order],
        values=levels[order],
        label=True,
    )


def _drawn(values: np.ndarray, drawn: np.ndarray) -> Marginal:
    """A table's column. Neighbouring values share a node, and fewer do in the tails."""
    levels, counts = np.unique(values[drawn].astype(float), return_counts=True)
    if len(levels) > NODES:
        score = special.ndtri((np.cumsum(counts) - counts / 2) / len(drawn))
        node = np.unique(((score - score[0]) / np.ptp(score) * (NODES - 1)).round(), False, True)[1]
        sizes = np.bincount(node, counts)
        levels, counts = np.bincount(node, counts * levels) / sizes, sizes
    weights = counts / len(drawn)
    lower, middle, upper = np.quantile(values[drawn].astype(float), [0.25, 0.5, 0.75])
    if values.min() > 0:
        return _numbers(values, levels, weights, (np.log(values), np.log(levels)))
    width = 2 * (upper - lower) or 1.0
    even = np.arcsinh((values - middle) / width), np.arcsinh((levels - middle) / width)
    return _numbers(values, levels, weights, even)


def _numbers(
    values: np.ndarray,
    levels: np.ndarray,
    weights: np.ndarray,
    even: tuple[np.ndarray, np.ndarray] | None = None,
) -> Marginal:
    rows, nodes = [], []
    for at_rows, at_nodes in (even or (values, levels), (values, levels)):
        centre = at_nodes[np.searchsorted(np.cumsum(weights), 0.5)]
        # The mean deviation, 1/4 for a uniform, exists for tails that have no variance.
        width = 4 * (weights @ np.abs(at_nodes - centre)) or 1.0
        rows.append((at_rows - centre) / width)
        nodes.append((at_nodes - centre) / width)
    return Marginal(rows=np.stack(rows), nodes=np.stack(nodes), weights=weights, values=levels)
