"""The joint distribution of the parameters at which the model has a result.

It is a mixture of normals in the parameters' normal scores, cut to the region that solves. A
study's correlations are one normal. A table's draws get as many as they can support.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import special

from sweep.analysis.common.dependence import draws_per_independent_one
from sweep.analysis.common.parameter_space import TOLERATED_SHARE
from sweep.analysis.common.sample_units import SampleUnits
from sweep.analysis.sensitivity.emulator.gaussian_process import Process, fit
from sweep.analysis.sensitivity.emulator.marginals import NODES, Marginal, fitting_order
from sweep.design.unit import sobol_sequence
from sweep.study.sample_method import correlation_matrix

MOST_NORMALS = 6
TRIES = 24
"""How often a point outside the region that solves is drawn again."""
SIGNIFICANCE = 1e-3


@dataclass(frozen=True)
class Mixture:
    shares: np.ndarray
    means: np.ndarray
    covariances: np.ndarray

    @classmethod
    def normal(cls, covariance: np.ndarray) -> Mixture:
        return cls(np.ones(1), np.zeros((1, len(covariance))), covariance[None])

    def log_densities(self, z: np.ndarray, among: np.ndarray) -> np.ndarray:
        """Of each normal with its share, over (point, normal), but for a constant."""
        found = []
        for share, mean, covariance in zip(self.shares, self.means, self.covariances, strict=True):
            lower = np.linalg.cholesky(covariance[np.ix_(among, among)])
            white = (z[:, among] - mean[among]) @ np.linalg.inv(lower).T
            found.append(
                math.log(share) - np.log(np.diag(lower)).sum() - (white**2).sum(axis=1) / 2
            )
        return np.stack(found, axis=1)

    def redraw(self, z: np.ndarray, keep: np.ndarray, noise: np.ndarray) -> np.ndarray:
        """Draws given the scores `keep` of z, from normal noise with one column more than z."""
        chosen = np.zeros(len(z), dtype=int)
        if len(self.shares) > 1:
            chances = special.softmax(self.log_densities(z, keep), axis=1)
            chosen = (chances.cumsum(axis=1)[:, :-1] < special.ndtr(noise[:, -1:])).sum(axis=1)
        drawn = np.empty_like(z)
        for c, (mean, covariance) in enumerate(zip(self.means, self.covariances, strict=True)):
            own = chosen == c
            free = mean + noise[own, :-1] @ np.linalg.cholesky(covariance).T
            slopes = np.linalg.solve(covariance[np.ix_(keep, keep)], covariance[keep])
            drawn[own] = free + (z[own] - free)[:, keep] @ slopes
        drawn[:, keep] = z[:, keep]
        return drawn

    def refitted(self, z: np.ndarray, steps: int) -> Mixture:
        """Steps of expectation-maximisation from here."""
        mixture, every = self, np.arange(z.shape[1])
        for _ in range(steps if len(self.shares) > 1 else 1):
            mixture = _weighted(z, special.softmax(mixture.log_densities(z, every), axis=1))
        return mixture


def _weighted(z: np.ndarray, chances: np.ndarray) -> Mixture:
    sizes = chances.sum(axis=0) + 1e-9
    means = chances.T @ z / sizes[:, None]
    spreads = np.stack([(c * (z - m).T) @ (z - m) for c, m in zip(chances.T, means, strict=True)])
    ridge = 1e-4 * np.eye(z.shape[1])
    return Mixture(sizes / sizes.sum(), means, spreads / sizes[:, None, None] + ridge)


def _best_mixture(z: np.ndarray, draws: float) -> Mixture:
    """The number of normals is chosen by Schwarz's criterion, for so many independent draws."""
    k, every = z.shape[1], np.arange(z.shape[1])
    size = (k + 1) * (k + 2) / 2

    def criterion(mixture: Mixture) -> float:
        fitted = special.logsumexp(mixture.log_densities(z, every), axis=1).mean()
        return draws * fitted - len(mixture.shares) * size * math.log(draws) / 2

    best = _weighted(z, np.ones((len(z), 1)))
    while len(best.shares) < min(MOST_NORMALS, draws / size / 4):
        chances = special.softmax(best.log_densities(z, every), axis=1)
        trials = []
        for j in np.argsort(-_curvature(z))[:3]:  # Halve the largest normal along a curved score.
            c = int(best.shares.argmax())
            upper = chances[:, c] * (z[:, j] > best.means[c, j])
            split = np.column_stack([chances, upper])
            split[:, c] -= upper
            trials.append(_weighted(z, split).refitted(z, 25))
        trial = max(trials, key=criterion)
        if criterion(trial) <= criterion(best):
            break
        best = trial
    return best


def _curvature(z: np.ndarray) -> np.ndarray:
    """For each score, how strongly its square is correlated with the other scores."""
    return (_correlations(z**2, z) ** 2).sum(axis=1)


def _correlations(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    """Between different columns; 0 on the diagonal and for a constant."""
    one, other = ((a - a.mean(axis=0)) / np.maximum(a.std(axis=0), 1e-9) for a in (one, other))
    return one.T @ other / len(one) * (1 - np.eye(one.shape[1]))


@dataclass(frozen=True)
class Region:
    """Where the model has a result, as a Gaussian process of that event."""

    process: Process
    threshold: float

    def holds(self, nodes: np.ndarray) -> np.ndarray:
        return self.process.predict(nodes)[:, 0] > self.threshold


@dataclass(frozen=True, kw_only=True)
class Law:
    marginals: Sequence[Marginal]
    mixture: Mixture
    dependent: bool
    """Whether the mixture is anything but independent normals."""
    region: Region | None = None
    doubt: np.ndarray | None = None
    """For each solved row, how far the edge of the region is unsure there: 0 to about 1."""

    @cached_property
    def _edges(self) -> list[np.ndarray]:
        return [special.ndtri(np.minimum(np.cumsum(m.weights)[:-1], 1)) for m in self.marginals]

    def nodes(self, z: np.ndarray) -> np.ndarray:
        return np.column_stack(list(map(np.searchsorted, self._edges, z.T)))

    def positions(self, z: np.ndarray) -> np.ndarray:
        """As `nodes`, but a continuous parameter falls between two of them."""
        found = self.nodes(z).astype(float)
        for j, marginal in enumerate(self.marginals):
            if len(marginal.weights) == NODES and not marginal.label:
                middles = np.cumsum(marginal.weights) - marginal.weights / 2
                found[:, j] = np.interp(special.ndtr(z[:, j]), middles, np.arange(NODES))
        return found

    def scores(self, rows: np.ndarray) -> np.ndarray:
        """The rows' normal scores. Equal values of a discrete parameter are spread at random."""
        random, columns = np.random.default_rng(0), []
        for marginal in self.marginals:
            node = marginal.nearest(rows)
            within = random.uniform(0.01, 0.99, len(rows)) * marginal.weights[node]
            columns.append(special.ndtri(np.cumsum(marginal.weights)[node] - within))
        return np.column_stack(columns)

    def noise(self, count: int, copies: int, seed: int) -> list[np.ndarray]:
        """Independent sets of quasi-random normal noise for `redraw`."""
        columns = copies * (len(self.marginals) + 1)
        return np.hsplit(special.ndtri(sobol_sequence(count, columns, seed)), copies)

    def draw(self, noise: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Scores, and whether each lies in the region."""
        z = self.mixture.redraw(noise[:, :-1], np.arange(0), noise)
        return z, self.region.holds(self.nodes(z)) if self.region else np.ones(len(z), dtype=bool)

    def redraw(self, z: np.ndarray, keep: Sequence[int], noise: np.ndarray) -> np.ndarray:
        """Draws within the region, given the scores `keep` of z."""
        kept = np.array(keep, dtype=int)
        drawn = self.mixture.redraw(z, kept, noise)
        if self.region is None or set(self.region.process.tables) <= set(keep):
            return drawn
        outside = np.arange(len(z))
        for attempt in range(TRIES):
            outside = outside[~self.region.holds(self.nodes(drawn[outside]))]
            if not outside.size:
                break
            # The same noise serves every `keep`, so that differences between them are precise.
            again = np.random.default_rng(attempt).permutation(len(z))[outside]
            drawn[outside] = self.mixture.redraw(z[outside], kept, noise[again])
        drawn[outside] = z[outside]
        return drawn

    def refitted(self, rows: np.ndarray) -> Law:
        """The law as some of a table's rows would give it."""
        marginals = [
            replace(m, weights=np.bincount(m.nearest(rows), minlength=len(m.weights)) / len(rows))
            for m in self.marginals
        ]
        law = replace(self, marginals=marginals)
        return replace(law, mixture=_standard(self.mixture.refitted(law.scores(rows), 10)))


def _standard(mixture: Mixture) -> Mixture:
    """Scores have mean 0 and variance 1, whatever a sample's happen to be."""
    means = mixture.means - mixture.shares @ mixture.means
    sd = np.sqrt(mixture.shares @ (np.einsum("cjj->cj", mixture.covariances) + means**2))
    return Mixture(mixture.shares, means / sd, mixture.covariances / np.outer(sd, sd))


def joint_law(layout: SampleUnits, marginals: Sequence[Marginal]) -> Law:
    drawn = np.sort(np.concatenate([layout.rows[:, 0], layout.lost]))
    correlations = layout.design.get("correlations") or ()
    law = Law(
        marginals=marginals,
        mixture=Mixture.normal(correlation_matrix(list(layout.values), correlations)),
        dependent=bool(correlations),
    )
    if layout.design["method"] == "table":
        z, draws = law.scores(drawn), len(drawn) / draws_per_independent_one(layout, drawn)
        mixture = _standard(_best_mixture(z, max(draws, 2)))
        largest = max(np.abs(_correlations(one, z)).max() for one in (z, z**2))
        chance = 3 * len(marginals) ** 2 * special.ndtr(-largest * math.sqrt(draws))
        law = replace(law, mixture=mixture, dependent=bool(chance < SIGNIFICANCE))
    return _within_region(law, layout, drawn) if layout.lost.size else law


def _within_region(law: Law, layout: SampleUnits, drawn: np.ndarray) -> Law:
    solved = ~np.isin(drawn, layout.lost)
    share = float(solved.mean())
    scattered = replace(law, doubt=np.full(solved.sum(), math.sqrt(1 - share)))
    if 1 - share <= TOLERATED_SHARE:
        return scattered
    order = fitting_order(layout, drawn)
    sd = math.sqrt(share * (1 - share))
    process = fit(law.marginals, drawn[order], (solved[order, None] - share) / sd)
    if process.q2[0] < 0.1:
        return scattered
    predicted = solved.astype(float)
    predicted[order] = solved[order] - sd * process.residual[:, 0]
    # The region takes in as large a share as solved, so a thin one is not smoothed away.
    threshold = (float(np.quantile(predicted, 1 - share)) - share) / sd
    doubt = math.sqrt(2) * np.clip(1 - predicted[solved], 0, 1)
    return replace(law, region=Region(process, threshold), doubt=doubt)
