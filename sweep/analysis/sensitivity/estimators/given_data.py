"""First-order indices from any sample of draws, by classes of similar values of a factor."""

from __future__ import annotations

import itertools
import math

import numpy as np
import pandas as pd
from scipy import sparse

from sweep.analysis.common.additive_fit import AdditiveFit, polynomials
from sweep.analysis.common.dependence import draws_per_independent_one, is_sequence, parts
from sweep.analysis.common.parameter_space import TOLERATED_SHARE, is_number
from sweep.analysis.common.sample_units import SampleUnits
from sweep.analysis.sensitivity.estimators.resampling import Replicates, Resampler, between


def classes(values: np.ndarray, wanted: int) -> np.ndarray:
    """Class numbers from 0, of about equal frequency. Equal values share a class."""
    if not is_number(values):
        return pd.factorize(values)[0]
    _, level, counts = np.unique(values, return_inverse=True, return_counts=True)
    if len(counts) <= wanted:
        return level
    middle = (np.cumsum(counts) - counts / 2) / len(values)
    return np.unique((middle * wanted).astype(int), return_inverse=True)[1][level]


def joint_classes(members: list[np.ndarray], wanted: int) -> np.ndarray:
    each = round(wanted ** (1 / len(members)))
    if each ** len(members) > 4 * wanted:
        each -= 1
    joint = np.zeros(len(members[0]), dtype=int)
    for values in members:
        own = classes(values, each)
        joint = pd.factorize(joint * (own.max() + 1) + own)[0]
    return joint


def columns_of(layout: SampleUnits) -> list[list[np.ndarray]]:
    rows = layout.rows[:, 0]
    return [[layout.values[p][rows] for p in members] for members in layout.factors.values()]


class LocalFit:
    """Least squares on a factor: a line, or for a group a plane, within each class.

    Class means alone would lose the variation inside a class, which is large for a group.
    Rows with the same number in `part` are not independent of each other.
    """

    def __init__(self, members: list[np.ndarray], wanted: int, part: np.ndarray | None) -> None:
        joint = joint_classes(members, wanted)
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
        self.size = self.basis.shape[1]
        self.leverage = self.basis.power(2).sum(axis=1)[:, None]
        self.by_part = None
        if part is not None:
            entries = self.basis.tocoo()
            column = pd.factorize(part[entries.row] * self.size + entries.col)[0]
            self.by_part = sparse.csr_array((entries.data, (entries.row, column)))
            # The share of a part's error that the fit absorbs, and the residuals do not show.
            self.absorbed = min((self.basis.T @ self.by_part).power(2).sum() / self.size, 0.9)

    def split(self, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The fit to centred outputs (row, element), and terms whose mean is the noise in it.

        A row that the fit must pass through is no evidence, and counts as noise.
        """
        fitted = self.basis @ (self.basis.T @ y)
        residual, free = y - fitted, 1 - self.leverage
        if self.by_part is None:
            noise = self.leverage * residual**2 / np.maximum(free, 1e-8)
        else:
            noise = residual * (self.by_part @ (self.by_part.T @ residual)) / (1 - self.absorbed)
        return fitted, np.where(free > 1e-8, noise, y**2) * (1 - 1 / self.size)


class FirstOrder:
    """The correlation ratio, Var(E[y | factor]) / Var(y).

    Independent factors say nothing about each other, so each is fitted to the output less the
    others' smooth effects. That takes out most of the noise, and a sequence's false patterns.
    """

    def __init__(self, layout: SampleUnits) -> None:
        columns, design, n = columns_of(layout), layout.design, len(layout.rows)
        table = design["method"] == "table"
        draws = n / draws_per_independent_one(layout, layout.rows[:, 0])
        part = parts(layout) if draws < n else None
        wanted = int(np.clip(math.sqrt(draws) / 2, 2, 128))
        self.fits = [LocalFit(members, wanted, part) for members in columns]
        self.sequence = is_sequence(layout)
        self.independent = not (table or layout.selected or len(layout.lost) > TOLERATED_SHARE * n)
        self.additive = AdditiveFit(columns) if self.independent or self.sequence else None
        # Where the model solves, factors do say something about each other, but smoothly.
        self.trends = [
            np.linalg.qr(np.hstack([np.ones((n, 1)), *(polynomials(v, 3) for v in members)]))[0]
            for members in (columns if self.additive and not self.independent else ())
        ]
        even = self.sequence or (design["method"] == "lhs" and n == design["n"])
        even = even and self.independent and not len(layout.lost)
        self.stratified = np.array([even and len(members) == 1 for members in columns])
        self.coarser = [
            LocalFit(members, wanted // 2, part) if self.independent or len(members) > 1 else None
            for members in columns
        ]

    def __call__(self, y: np.ndarray, resampler: Resampler) -> Replicates:
        variance, y = resampler.variance(y), y[:, 0]
        effects = self.additive.effects(y) if self.additive else np.zeros((len(self.fits), 1, 1))
        whole, squares = effects.sum(axis=0), y**2
        if self.independent:  # The effects are uncorrelated, whatever they are in the sample.
            squares = (y - whole) * (y + whole) + (effects**2).sum(axis=0)
            squares -= _spread(effects[self.stratified] ** 2).sum(axis=0)
        total = np.where(variance > 1e-12, resampler.mean(squares), np.nan)
        index = np.empty((len(total), len(self.fits), y.shape[1]))
        beyond = np.zeros_like(index[0])
        for i, own in enumerate(effects):
            others = whole - own
            if self.trends:
                others -= self.trends[i] @ (self.trends[i].T @ others)
            terms, noise = self._explained(i, self.fits[i], y - others)
            if self.stratified[i]:
                terms -= _spread(own**2)
            index[:, i] = resampler.mean(terms) / total
            if self.sequence:  # It can hold less noise than independent draws, down to none.
                beyond[i] += noise / total[0]
            if coarser := self.coarser[i]:  # Finer classes add about what the last halving did.
                fewer = self._explained(i, coarser, y - others)[0].mean(axis=0) / total[0]
                beyond[i] = np.maximum(beyond[i], index[0, i] - fewer)
        return Replicates({"S1": index}, variance, {"S1": between(index[0], index[0] + beyond)})

    def _explained(self, i: int, fit: LocalFit, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Terms with the explained variance's mean and sampling error, and the noise taken off."""
        fitted, noise = fit.split(y)
        spent = self.additive.sizes.sum() - self.additive.sizes[i] if self.additive else 0
        left = 1 - spent / len(y)
        reach = 2 / (left * math.sqrt(max(1 - fit.size / len(y), 0.25)))
        return fitted * (fitted + reach * (y - fitted)) - noise / left, noise.mean(axis=0) / left


def _spread(terms: np.ndarray) -> np.ndarray:
    """A stratified sample gives the mean of a function of one parameter without this error."""
    return terms - terms.mean(axis=-2, keepdims=True)
