"""The emulator's partial variances over independent parameters, with no sampling."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sweep.analysis.sensitivity.emulator.gaussian_process import Process

LEAST_INTERACTION = 1e-4
"""A factor whose interactions explain a smaller share than this has no pairwise ones."""


@dataclass(frozen=True, kw_only=True)
class Decomposition:
    """The last axis of each array runs over outputs."""

    variance: np.ndarray
    partial: dict[str, np.ndarray]
    """Each factor's first-order and total variance, and perhaps each pair's."""
    centred: np.ndarray
    """The emulator less its mean, at each row, from the fit that did not see the row."""
    components: dict[str, np.ndarray]
    """Likewise over (row, factor): E[g | x_i] - E[g] for S1, g - E[g | all but x_i] for ST."""


def node_means(process: Process) -> dict[int, np.ndarray]:
    """Each active parameter's factor of the kernel, averaged over that parameter."""
    marginals = process.kernel.marginals
    return {j: marginals[j].weights @ table for j, table in process.tables.items()}


def main_effect(process: Process, j: int) -> np.ndarray:
    """E[g | x_j] - E[g] as a linear functional (node, training row) of an active parameter."""
    means = node_means(process)
    return (process.tables[j] / means[j] - 1) * np.prod(list(means.values()), axis=0)


def decompose(process: Process, factors: Sequence[Sequence[int]]) -> Decomposition:
    alpha, k = process.alpha, len(factors)
    active = {f: kept for f in range(k) if (kept := [j for j in factors[f] if j in process.tables])}
    # Centred moments are built up term by term, since a difference of raw ones would cancel.
    mean, spread = _moments(process, list(process.tables))
    variance, square = _form(spread, alpha), spread + np.outer(mean, mean)
    first, total = np.zeros((2, k, alpha.shape[1]))
    components = {name: np.zeros((len(process.rows), *first.shape)) for name in ("S1", "ST")}
    interacting = {}
    for f, among in active.items():
        own_mean, own_spread = _moments(process, among)
        rest = mean / own_mean
        first[f] = _form(own_spread, alpha * rest[:, None])
        total[f] = _form(own_spread * square / (own_spread + np.outer(own_mean, own_mean)), alpha)
        own = process.kernel.between(process.rows, process.training, among)
        components["S1"][:, f] = process.unseen((own - own_mean) * rest)
        components["ST"][:, f] = process.unseen(process.covariance * (1 - own_mean / own))
        if (total[f] - first[f] > LEAST_INTERACTION * variance).any():
            interacting[f] = own_spread / np.outer(own_mean, own_mean)
    second = np.zeros((k, *first.shape))
    for i, j in itertools.combinations(interacting, 2):
        second[i, j] = second[j, i] = _form(interacting[i] * interacting[j], alpha * mean[:, None])
    second[np.diag_indices(k)] = np.nan
    return Decomposition(
        variance=variance,
        partial={"ST": np.maximum(total, first), "S1": first, "S2": second},
        centred=process.unseen(process.covariance - mean),
        components=components,
    )


def tail_variance(process: Process, factors: Sequence[Sequence[int]]) -> np.ndarray:
    """How unsure each factor's first-order variance is from beyond the values that were solved.

    No residual sees those tails, so this is the process's own posterior variance.
    """
    kernel, means = process.kernel, node_means(process)
    found = np.zeros((len(factors), process.alpha.shape[1]))
    squares = {j: mean_factor(process, j) for j in means}
    for f, among in enumerate(factors):
        for j in set(among) & set(means):
            marginal = kernel.marginals[j]
            seen, nodes = marginal.rows[0, process.rows], marginal.nodes[0]
            beyond = marginal.weights * ((nodes < seen.min()) | (nodes > seen.max()))
            effect = main_effect(process, j)
            slope = 2 * beyond[:, None] * (effect @ process.alpha)
            reach = effect.T @ slope
            slope -= marginal.weights[:, None] * slope.sum(axis=0)
            rest = np.prod([square for i, square in squares.items() if i != j])
            prior = rest * _form(kernel.factor(j, marginal.nodes, marginal.nodes), slope)
            found[f] += kernel.variance * np.maximum(prior - _form(process.inverse, reach), 0)
    return found


def mean_factor(process: Process, j: int) -> float:
    marginal = process.kernel.marginals[j]
    factor = process.kernel.factor(j, marginal.nodes, marginal.nodes)
    return float(marginal.weights @ factor @ marginal.weights)


def _moments(process: Process, among: Sequence[int]) -> tuple[np.ndarray, np.ndarray]:
    """The mean and covariance, over some parameters, of their factors at the training rows."""
    n = len(process.alpha)
    mean, spread = np.ones(n), np.zeros((n, n))
    for j in among:
        weights, table = process.kernel.marginals[j].weights, process.tables[j]
        own_mean = weights @ table
        root = np.sqrt(weights)[:, None] * (table - own_mean)
        own = root.T @ root
        if j != among[0]:
            own = spread * (own + np.outer(own_mean, own_mean)) + np.outer(mean, mean) * own
        mean, spread = mean * own_mean, own
    return mean, spread


def _form(matrix: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    return np.maximum(np.einsum("pe,pe->e", vectors, matrix @ vectors), 0)
