"""A Gaussian process with the kernel s² Π (1 - w_j + w_j k_j) and a nugget.

Each k_j is Matérn 5/2 in one parameter, or equality for a label. Because the kernel is a product,
an integral over independent parameters is a product of one-dimensional ones.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import linalg, special

from sweep.analysis.sensitivity.emulator.marginals import Marginal

TUNING_ROWS = 256
"""The kernel's parameters maximise the likelihood of at most this many points."""
TRAINING_ROWS = (256, 512, 1024)
"""The process is conditioned on the first of these numbers of points that fits well."""
GOOD_FIT = 0.998
FAMILIES = 8
JITTER = 1e-9
FAR = 20.0
"""The distance between two labels, at which the Matérn kernel is 0."""
ROOT5 = math.sqrt(5)
# Mean, standard deviation and bounds of weak normal priors.
LOG_LENGTH = (0.0, 1.5, -3.5, 5.0)
LOGIT_WEIGHT = (-1.0, 3.0, -16.0, 8.0)
LOGIT_BLEND = (0.0, 3.0, -8.0, 8.0)
LOG_VARIANCE = (1.0, 3.0, -8.0, 9.0)
LOG_NUGGET = (-7.0, 6.0, -20.0, 1.0)


@dataclass(frozen=True, kw_only=True)
class Kernel:
    marginals: Sequence[Marginal]
    length: np.ndarray
    weight: np.ndarray
    blend: np.ndarray
    variance: float
    nugget: float
    active: tuple[int, ...]
    """The parameters that the kernel depends on."""

    def factor(self, j: int, one: np.ndarray, other: np.ndarray) -> np.ndarray:
        """The kernel's factor for one parameter, between two sets of coordinates."""
        mix = np.array([1 - self.blend[j], self.blend[j]])
        gap = np.abs(np.subtract.outer(mix @ one, mix @ other))
        if self.marginals[j].label:
            return 1 - self.weight[j] * (gap > 0.5)
        gap *= ROOT5 / self.length[j]
        value = (gap / 3 + 1) * gap + 1
        value *= np.exp(-gap, out=gap)
        value *= self.weight[j]
        value += 1 - self.weight[j]
        return value

    def between(self, one: np.ndarray, other: np.ndarray, among: Iterable[int]) -> np.ndarray:
        """The product of some parameters' factors, between two sets of rows."""
        product = np.ones((len(one), len(other)))
        for j in set(among) & set(self.active):
            rows = self.marginals[j].rows
            for at in range(0, len(one), 64):  # Strips stay in the processor's cache.
                product[at : at + 64] *= self.factor(j, rows[:, one[at : at + 64]], rows[:, other])
        return product


@dataclass(frozen=True, kw_only=True)
class Process:
    """A fit to some outputs. It was conditioned on the first `len(alpha)` of its rows."""

    kernel: Kernel
    rows: np.ndarray
    covariance: np.ndarray
    """(row, training row), over the kernel's variance."""
    inverse: np.ndarray
    alpha: np.ndarray
    residual: np.ndarray
    """(row, output): the error of the fit that did not see the row."""

    @property
    def training(self) -> np.ndarray:
        return self.rows[: len(self.alpha)]

    @property
    def q2(self) -> np.ndarray:
        """The share of each output's variance that is predicted at points left out."""
        return 1 - (self.residual**2).mean(axis=0)

    @cached_property
    def tables(self) -> dict[int, np.ndarray]:
        """Each active parameter's factor, over (node, training row)."""
        marginals = self.kernel.marginals
        return {
            j: self.kernel.factor(j, marginals[j].nodes, marginals[j].rows[:, self.training])
            for j in self.kernel.active
        }

    def unseen(self, functional: np.ndarray) -> np.ndarray:
        """A linear functional (row, training row) of the fit that did not see each row."""
        n = len(self.alpha)
        values = functional @ self.alpha
        values[:n] -= (
            np.einsum("pq,pq->p", functional[:n], self.inverse)[:, None] * self.residual[:n]
        )
        return values

    def at_nodes(self, nodes: np.ndarray, among: Iterable[int]) -> np.ndarray:
        """The product of some parameters' factors at points given as (point, parameter) nodes."""
        product = np.ones((len(nodes), len(self.alpha)))
        for j in set(among) & set(self.tables):
            product *= self.tables[j][nodes[:, j]]
        return product

    def predict(self, nodes: np.ndarray) -> np.ndarray:
        strips = (nodes[at : at + 128] for at in range(0, max(len(nodes), 1), 128))
        return np.concatenate([self.at_nodes(strip, self.tables) @ self.alpha for strip in strips])

    def interpolate(self, positions: np.ndarray) -> np.ndarray:
        """As `predict`, at fractional node numbers."""
        below = positions.astype(int)
        rises = {j: np.diff(table, axis=0, append=table[-1:]) for j, table in self.tables.items()}
        values = []
        for at in range(0, len(below), 128):
            nodes, product = below[at : at + 128], np.ones(1)
            beyond = positions[at : at + 128] - nodes
            for j, table in self.tables.items():
                product = product * (table[nodes[:, j]] + beyond[:, [j]] * rises[j][nodes[:, j]])
            values.append(product @ self.alpha)
        return np.concatenate(values)


def fit(marginals: Sequence[Marginal], rows: np.ndarray, y: np.ndarray) -> Process:
    """One kernel for all the outputs (row, output), each with mean 0 and variance 1."""
    kernel = _Likelihood(marginals, rows[:TUNING_ROWS], y[:TUNING_ROWS]).maximum()
    covariance = np.empty((len(rows), 0))
    for size in TRAINING_ROWS:
        more = kernel.between(rows, rows[covariance.shape[1] : size], kernel.active)
        covariance = np.hstack([covariance, more])
        process = _conditioned(kernel, rows, covariance, y)
        if size >= len(rows) or process.q2.min() >= GOOD_FIT:
            break
    return process


def fit_families(
    marginals: Sequence[Marginal], rows: np.ndarray, y: np.ndarray
) -> Iterator[tuple[np.ndarray, Process]]:
    """Fits to the elements of a path or the cells of a grid. Those that move alike share one."""
    likeness = [np.abs(y.T @ y[:, y.shape[1] // 2]) / len(y)]
    while len(likeness) < FAMILIES and (best := np.max(likeness, axis=0)).min() < 0.98:
        likeness.append(np.abs(y.T @ y[:, best.argmin()]) / len(y))
    family = np.argmax(likeness, axis=0)
    for number in np.unique(family):
        columns = np.flatnonzero(family == number)
        yield columns, fit(marginals, rows, y[:, columns])


def _conditioned(
    kernel: Kernel, rows: np.ndarray, covariance: np.ndarray, y: np.ndarray
) -> Process:
    n = covariance.shape[1]
    noise = JITTER + kernel.nugget / kernel.variance
    lower = linalg.cholesky(covariance[:n] + noise * np.eye(n), lower=True, check_finite=False)
    inverse, alpha = _inverse(lower), linalg.cho_solve((lower, True), y[:n])
    residual = np.vstack([alpha / np.diag(inverse)[:, None], y[n:] - covariance[n:] @ alpha])
    return Process(
        kernel=kernel,
        rows=rows,
        covariance=covariance,
        inverse=inverse,
        alpha=alpha,
        residual=residual,
    )


def _inverse(lower: np.ndarray) -> np.ndarray:
    half = np.tril(linalg.lapack.dpotri(lower, lower=True)[0])
    return half + np.tril(half, -1).T


class _Likelihood:
    """Minus the log posterior of the kernel's parameters, with its gradient."""

    def __init__(self, marginals: Sequence[Marginal], rows: np.ndarray, y: np.ndarray) -> None:
        self.marginals, self.k = marginals, len(marginals)
        # Outputs that move alike are about one output's worth of evidence.
        vectors, sizes, _ = np.linalg.svd(y / math.sqrt(y.shape[1]), full_matrices=False)
        self.y = (vectors * sizes)[:, sizes >= 1e-5 * sizes[0]]
        self.pairs = np.tril_indices(len(rows), -1)
        self.gaps, self.skews = [], {}
        for j, marginal in enumerate(marginals):
            at = marginal.rows[:, rows]
            even, linear = np.abs(at[:, self.pairs[0]] - at[:, self.pairs[1]])
            self.gaps.append(FAR * (even > 0.5) if marginal.label else even)
            if marginal.skewed:
                self.skews[j] = linear - even
        each = [LOG_LENGTH] * self.k + [LOGIT_WEIGHT] * self.k + [LOGIT_BLEND] * self.k
        self.prior = np.array([*each, LOG_VARIANCE, LOG_NUGGET])
        self.factors, self.slopes = np.empty((2, self.k, len(self.pairs[0])))

    def maximum(self) -> Kernel:
        from scipy import optimize

        start = self.prior[:, 0].copy()
        start[self.k : 2 * self.k] -= max(math.log(self.k / 8), 0)
        start[-1] = -4
        found = optimize.minimize(
            self,
            start,
            jac=True,
            method="L-BFGS-B",
            bounds=self.prior[:, 2:],
            options={"maxiter": 120, "ftol": 2e-5, "maxcor": 20},
        )
        self(found.x)
        kernel = self._kernel(found.x)
        variation = kernel.variance * (1 - self.factors).mean(axis=1)
        active = variation >= min(max(1e-7, 1e-3 * kernel.nugget), variation.max())
        return replace(kernel, active=tuple(np.flatnonzero(active).tolist()))

    def _kernel(self, theta: np.ndarray) -> Kernel:
        length, weight, blend = theta[:-2].reshape(3, -1)
        return Kernel(
            marginals=self.marginals,
            length=np.exp(length),
            weight=special.expit(weight),
            blend=special.expit(blend),
            variance=math.exp(theta[-2]),
            nugget=math.exp(theta[-1]),
            active=tuple(range(self.k)),
        )

    def _gap(self, j: int, kernel: Kernel) -> np.ndarray:
        return self.gaps[j] + kernel.blend[j] * self.skews[j] if j in self.skews else self.gaps[j]

    def __call__(self, theta: np.ndarray) -> tuple[float, np.ndarray]:
        kernel, n = self._kernel(theta), len(self.y)
        for j, weight in enumerate(kernel.weight):
            r = self._gap(j, kernel) * (ROOT5 / kernel.length[j])
            decay = weight * np.exp(-r)
            linear, square = (1 + r) * decay, r * r / 3
            np.multiply(square, linear, out=self.slopes[j])  # In the log of the length.
            np.add(linear + (1 - weight), square * decay, out=self.factors[j])
        product = kernel.variance * self.factors.prod(axis=0)
        own = kernel.variance * (1 + JITTER)
        matrix = np.diag(np.full(n, own + kernel.nugget))
        matrix[self.pairs] = product
        lower = linalg.cholesky(matrix, lower=True, check_finite=False)
        alpha = linalg.cho_solve((lower, True), self.y, check_finite=False)
        value = (self.y * alpha).sum() / 2 + np.log(np.diag(lower)).sum()

        pull = linalg.lapack.dpotri(lower, lower=True)[0] - alpha @ alpha.T
        trace, pull = np.trace(pull) / 2, pull[self.pairs] * product
        total, gradient = pull.sum(), np.zeros((3, self.k))
        for j, (weight, blend) in enumerate(zip(kernel.weight, kernel.blend, strict=True)):
            others = pull / self.factors[j]
            gradient[:2, j] = others @ self.slopes[j], (1 - weight) * (total - others.sum())
            if j in self.skews:
                stretch = self.skews[j] / np.maximum(self._gap(j, kernel), 1e-300)
                gradient[2, j] = -blend * (1 - blend) * (others @ (self.slopes[j] * stretch))
        score = (theta - self.prior[:, 0]) / self.prior[:, 1]
        whole = np.append(gradient, [total + trace * own, trace * kernel.nugget])
        return value + score @ score / 2, whole + score / self.prior[:, 1]
