"""Sobol indices of an emulator, with intervals that hold the model's own.

Let g be the emulator and r the model less g. A partial variance of the model is that of g, plus
twice the mean of r times g's component, plus that of r, which lies between 0 and the mean of r².
Residuals at points that the fit did not see estimate the last two.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from sweep.analysis.common.additive_fit import AdditiveFit
from sweep.analysis.common.dependence import distinct_rows, parts, standard_error
from sweep.analysis.common.parameter_space import TOLERATED_SHARE
from sweep.analysis.common.sample_units import SampleUnits
from sweep.analysis.sensitivity.emulator import quadrature
from sweep.analysis.sensitivity.emulator.gaussian_process import Process, fit_families
from sweep.analysis.sensitivity.emulator.joint_law import joint_law
from sweep.analysis.sensitivity.emulator.marginals import fitting_order, marginals, members
from sweep.analysis.sensitivity.emulator.quadrature import Decomposition
from sweep.analysis.sensitivity.emulator.simulation import Population
from sweep.analysis.sensitivity.estimators.resampling import Replicates, Resampler

MOST_ROWS = 4096
FEWEST_TRUSTED = 64
"""With fewer points, the leave-one-out Q² misleads."""
TRUSTED_Q2 = 0.95
LEAST_DEGREE = 6

REGION = (
    "The emulator is used only where the model has a result, a region learnt from the points "
    "with and without one."
)
SCATTERED = (
    "The points with no value form no region that could be learnt, so the emulator takes them "
    "as lost at random, and the intervals are wider for it."
)
DEPENDENT = (
    "There the parameters depend on each other: S1 includes what a parameter tells about the "
    "others, ST is what it adds to them all, and pairs have no index. "
    "The method shapley gives shares that sum to 1."
)
COLUMNS = "The table's columns are not independent. " + DEPENDENT.replace(
    "There the parameters depend on each other: ", "So "
)


class Emulation:
    """What the estimators that use an emulator need to know of a design's solved rows."""

    def __init__(self, layout: SampleUnits) -> None:
        self.layout, self.factors = layout, members(layout)
        self.marginals = marginals(layout)
        self.law = joint_law(layout, self.marginals)
        self.rows = layout.rows[:, 0]
        self.order = fitting_order(layout, self.rows)
        self.table = layout.design["method"] == "table"

    def fits(self, y: np.ndarray) -> Iterator[tuple[np.ndarray, Process]]:
        return fit_families(self.marginals, self.rows[self.order], y[self.order, 0])

    @property
    def failure_notes(self) -> tuple[str, ...]:
        lost = len(self.layout.lost)
        if self.law.region:
            return (REGION,)
        return (SCATTERED,) if lost > TOLERATED_SHARE * (lost + len(self.rows)) else ()

    def table_variance(self, influence: np.ndarray) -> np.ndarray:
        """Of the mean of terms at the fitted rows, when the table's rows are a sample."""
        kind = distinct_rows(self.layout, self.rows)
        place = np.argsort(kind[self.order])[kind]
        return standard_error(influence[place], parts(self.layout)) ** 2

    def edge_variance(self, influence: np.ndarray) -> np.ndarray | float:
        """Of the mean of such terms, from not knowing exactly which points solve."""
        if self.law.doubt is None:
            return 0.0
        return np.tensordot(self.law.doubt[self.order] ** 2, influence**2, 1) / len(influence) ** 2


class SobolIndices(Emulation):
    def __call__(self, y: np.ndarray, resampler: Resampler) -> Replicates:
        k, elements = len(self.factors), y.shape[-1]
        shapes = {"ST": (k, elements), "S1": (k, elements), "S2": (k, k, elements)}
        found = {name: np.full((5, *shape), np.nan) for name, shape in shapes.items()}
        q2 = np.empty((1, elements))
        simulated = self.law.dependent or self.law.region
        population = Population(self.law, self.factors, resampler.seed) if simulated else None
        for columns, process in self.fits(y):
            q2[0, columns] = process.q2
            for name, values in self._indices(process, population).items():
                found[name][..., columns] = values
        notes = self.failure_notes
        if self.table and self.law.dependent:
            notes += (COLUMNS,)
        elif self.law.region:
            notes += (DEPENDENT,)
        return Replicates(
            {name: values[:1] for name, values in found.items()} | {"q2": q2},
            np.ones((1, elements)),
            bounds={name: values[1:] for name, values in found.items()},
            notes=notes,
        )

    def _indices(self, process: Process, population: Population | None) -> dict[str, np.ndarray]:
        """For each measure: the estimate, two bounds and their standard errors."""
        if population:
            split = population.decompose(process)
        else:
            split = quadrature.decompose(process, self.factors)
        r = process.residual - process.residual.mean(axis=0)
        missed = (r**2).mean(axis=0)
        variance_terms = (2 * split.centred * r + r**2)[:, None]
        variance = np.maximum(split.variance + variance_terms.mean(axis=0)[0], missed)
        tails = quadrature.tail_variance(process, self.factors)
        found = {}
        for name, component in split.components.items():
            index = split.partial[name] / (split.variance + process.kernel.nugget)
            cross = 2 * component * r[:, None]
            low = (split.partial[name] + cross.mean(axis=0)) / variance
            high = low + missed / variance
            further = self._law_variance(split, name, index, population)
            further += (1 - 2 * index) * tails + index**2 * tails.sum(axis=0)
            ends = (cross - low * variance_terms, cross + r[:, None] ** 2 - high * variance_terms)
            errors = [np.sqrt(terms.var(axis=0) / len(r) + further) / variance for terms in ends]
            found[name] = np.stack([index, low, high, *errors])
        if "S2" in split.partial:
            index = split.partial["S2"] / (split.variance + process.kernel.nugget)
            low = split.partial["S2"] / variance
            error = np.sqrt(low * self._pair_variance(split, r)) / variance
            found["S2"] = np.stack([index, low, low + missed / variance, error, error])
        return found

    def _law_variance(
        self, split: Decomposition, name: str, index: np.ndarray, population: Population | None
    ) -> np.ndarray:
        """The error of a partial variance that comes from the distribution and not the fit."""
        g, h = split.centred[:, None], split.components[name]
        influence = (2 * h * g - h**2 if name == "S1" else h**2) - index * g**2
        variance = np.zeros_like(index) + self.edge_variance(influence)
        if population:
            variance += (influence**2).mean(axis=0) / len(population.nodes)
        elif self.table:
            influence = self._by_column(influence)
        return variance + (self.table_variance(influence) if self.table else 0)

    def _by_column(self, influence: np.ndarray) -> np.ndarray:
        """Independent columns are averaged over one at a time, so only additive effects count."""
        if self._additive.degree < LEAST_DEGREE:
            return influence
        return self._additive.fitted(influence.reshape(len(influence), -1)).reshape(influence.shape)

    @cached_property
    def _additive(self) -> AdditiveFit:
        rows = self.rows[self.order]
        return AdditiveFit([[values[rows]] for values in self.layout.values.values()])

    def _pair_variance(self, split: Decomposition, r: np.ndarray) -> np.ndarray:
        """The squared error of a pair's variance, for each unit of its index."""
        variance = 4 * np.maximum((r**2).mean(axis=0), (r**2 * split.centred**2).mean(axis=0))
        variance = variance / len(r) + self.edge_variance(split.centred**2)
        return variance + (self.table_variance(split.centred**2) if self.table else 0)
