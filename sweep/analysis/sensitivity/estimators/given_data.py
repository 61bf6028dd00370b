"""Measures for any sample of independent draws, from classes of similar values of a factor."""

from __future__ import annotations

import itertools
from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd
from scipy import sparse

from sweep.analysis.common.parameter_space import is_number
from sweep.analysis.common.sample_units import SampleUnits
from sweep.analysis.sensitivity.estimators.resampling import (
    Estimator,
    Replicates,
    Resampler,
    between,
)

PAWN_SLICES = 10
PAWN_LEVELS = 128


def classes(values: np.ndarray, wanted: int) -> np.ndarray:
    """Class numbers from 0, of about equal frequency. Equal values share a class."""
    if not is_number(values):
        return pd.factorize(values)[0]
    _, level, counts = np.unique(values, return_inverse=True, return_counts=True)
    if len(counts) <= wanted:
        return level
    middle = (np.cumsum(counts) - counts / 2) / len(values)
    return np.unique((middle * wanted).astype(int), return_inverse=True)[1][level]


def _joint_classes(members: list[np.ndarray], wanted: int) -> np.ndarray:
    each = round(wanted ** (1 / len(members)))
    if each ** len(members) > 4 * wanted:
        each -= 1
    joint = np.zeros(len(members[0]), dtype=int)
    for values in members:
        own = classes(values, each)
        joint = pd.factorize(joint * (own.max() + 1) + own)[0]
    return joint


def _members(layout: SampleUnits) -> list[list[np.ndarray]]:
    rows = layout.rows[:, 0]
    return [[layout.values[p][rows] for p in members] for members in layout.factors.values()]


class LocalFit:
    """Least squares on a factor: a line, or for a group a plane, within each class.

    Class means alone would lose the variation inside a class, which is large for a group.
    """

    def __init__(self, members: list[np.ndarray]) -> None:
        n = len(members[0])
        joint = _joint_classes(members, int(np.clip(np.sqrt(n) / 2, 2, 128)))
        slopes = [v.astype(float) for v in members if is_number(v) and np.isfinite(v).all()]
        order = np.argsort(joint, kind="stable")
        edges = np.concatenate([[0], np.cumsum(np.bincount(joint))])
        bases = []
        for start, stop in itertools.pairwise(edges):
            inside = [values[order[start:stop]] for values in slopes]
            moving = [(v - v.mean()) / np.ptp(v) for v in inside if np.ptp(v) > 0]
            design = np.column_stack([np.ones(stop - start), *moving])
            vectors, sizes, _ = np.linalg.svd(design, full_matrices=False)
            bases.append(vectors[:, sizes > 1e-8 * sizes[0]])
        self.basis = sparse.csr_array(sparse.block_diag(bases))[np.argsort(order)]
        self.freedom = 1 - self.basis.power(2).sum(axis=1)[:, None]

    def unexplained(self, y: np.ndarray) -> np.ndarray:
        """Squared residuals of centred outputs (row, element), corrected for overfitting.

        A row that the fit must pass through is no evidence, and counts as unexplained.
        """
        residual = y - self.basis @ (self.basis.T @ y)
        return np.where(self.freedom > 1e-8, residual**2 / np.maximum(self.freedom, 1e-8), y**2)


def prepare_first_order(layout: SampleUnits) -> Estimator:
    return partial(_first_order, [LocalFit(members) for members in _members(layout)])


def _first_order(fits: list[LocalFit], y: np.ndarray, resampler: Resampler) -> Replicates:
    """The correlation ratio, Var(E[y | factor]) / Var(y)."""
    variance = resampler.variance(y) * len(y) / (len(y) - 1)
    left = np.stack([resampler.mean(fit.unexplained(y[:, 0])) for fit in fits], axis=1)
    return Replicates(
        {"S1": 1 - left / np.where(variance > 1e-12, variance, np.nan)[:, None]}, variance
    )


def prepare_pawn(layout: SampleUnits) -> Estimator:
    """Pianosi and Wagener (2018): the median over slices of the Kolmogorov-Smirnov distance."""
    slices = int(np.clip(len(layout.rows) // 10, 2, PAWN_SLICES))
    parts = [_joint_classes(members, slices) for members in _members(layout)]
    return partial(_distances, "pawn", _pawn, parts, [PAWN_LEVELS] * len(parts))


def prepare_delta(layout: SampleUnits) -> Estimator:
    """Borgonovo (2007), from classes as in Plischke et al. (2013), with bins for densities."""
    bins = int(np.clip(round(1.2 * len(layout.rows) ** (2 / 7)), 2, 48))
    parts = [_joint_classes(members, bins) for members in _members(layout)]
    # A factor with few classes, such as a switch, can afford finer bins of the output.
    levels = [int(np.clip(bins**2 // (part.max() + 1), 2, PAWN_LEVELS)) for part in parts]
    return partial(_distances, "delta", _delta, parts, levels)


def _pawn(gap: np.ndarray, weight: np.ndarray) -> np.ndarray:
    distance = np.abs(np.cumsum(gap, axis=2)).max(axis=2)
    return np.ma.median(np.ma.masked_invalid(distance), axis=1).filled(np.nan)


def _delta(gap: np.ndarray, weight: np.ndarray) -> np.ndarray:
    return np.nansum(weight * np.abs(gap), axis=(1, 2)) / 2


def _distances(
    name: str,
    distance: Callable[[np.ndarray, np.ndarray], np.ndarray],
    parts: list[np.ndarray],
    bins: list[int],
    y: np.ndarray,
    resampler: Resampler,
) -> Replicates:
    """How far the output's distribution within a class lies from its distribution overall."""
    values = np.empty((len(resampler.counts), len(parts), y.shape[-1]))
    noise = np.empty_like(values[:1])
    for element in range(y.shape[-1]):
        binned = {levels: classes(y[:, 0, element], levels) for levels in set(bins)}
        for i, (part, levels) in enumerate(zip(parts, bins, strict=True)):
            table = resampler.shares(part * levels + binned[levels], (part.max() + 1) * levels)
            table = table.reshape(len(table), -1, levels)
            weight = table.sum(axis=2, keepdims=True)
            gap = table / weight - table.sum(axis=1, keepdims=True)
            values[:, i, element] = distance(gap, weight)
            noise[0, i, element] = np.nanmean(distance(gap[1:] - gap[0], weight[1:]))
    if name == "delta":  # The bootstrap's correction for the upward bias of a sum of gaps.
        values -= np.minimum(values[1:].mean(axis=0) - values[0], values[0])
    return Replicates(
        {name: values}, resampler.variance(y), {name: between(values[0] - noise[0], values[0])}
    )
