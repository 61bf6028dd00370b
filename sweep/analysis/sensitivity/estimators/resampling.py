"""The bootstrap as a matrix product, shared by every estimator and every element of an output."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import TypeAlias

import numpy as np
from scipy import sparse

BUCKETS = 1024


@dataclass(frozen=True)
class Resampler:
    """Units are dealt at random into buckets, and buckets are drawn with replacement.

    This has the variance of the ordinary bootstrap, at a cost that hardly grows with the sample.
    """

    bucket: np.ndarray
    """Each unit's bucket."""
    counts: np.ndarray
    """How often each resample holds each bucket. Resample 0 is the sample itself."""

    @classmethod
    def draw(cls, units: int, resamples: int, seed: int) -> Resampler:
        random = np.random.default_rng(seed)
        buckets = min(units, BUCKETS)
        counts = np.ones((resamples + 1, buckets))
        counts[1:] = random.multinomial(buckets, np.full(buckets, 1 / buckets), size=resamples)
        return cls(random.permutation(units) % buckets, counts)

    def subset(self, keep: np.ndarray) -> Resampler:
        return Resampler(self.bucket[keep], self.counts)

    @cached_property
    def _members(self) -> sparse.csr_array:
        units = len(self.bucket)
        entries = (np.ones(units), (self.bucket, np.arange(units)))
        return sparse.csr_array(entries, shape=(self.counts.shape[1], units))

    @cached_property
    def _weights(self) -> np.ndarray:
        sizes = self.counts @ np.bincount(self.bucket, minlength=self.counts.shape[1])
        return self.counts / sizes[:, None]

    def mean(self, terms: np.ndarray) -> np.ndarray:
        """The mean over the first axis, which runs over units, in every resample."""
        means = self._weights @ (self._members @ terms.reshape(len(terms), -1))
        return means.reshape(-1, *terms.shape[1:])

    def variance(self, y: np.ndarray) -> np.ndarray:
        """The variance of centred values (unit, row, element) over units and rows."""
        return self.mean((y**2).mean(axis=1)) - self.mean(y.mean(axis=1)) ** 2

    def shares(self, classes: np.ndarray, size: int) -> np.ndarray:
        """The share of the units in each of `size` classes, in every resample."""
        entries = (np.ones(len(classes)), (classes, self.bucket))
        table = sparse.csr_array(entries, shape=(size, self.counts.shape[1]))
        return (table @ self._weights.T).T


@dataclass(frozen=True)
class Replicates:
    """An estimator's results. The first axis runs over resamples and the last over elements."""

    measures: dict[str, np.ndarray]
    variance: np.ndarray
    noise: dict[str, np.ndarray] = field(default_factory=dict)
    """For a distance, how far noise alone can raise it. One row stands for all resamples."""


Estimator: TypeAlias = Callable[[np.ndarray, Resampler], Replicates]
"""Takes outputs (unit, row of the unit, element), each element with mean 0 and variance 1."""
