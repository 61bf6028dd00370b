"""The bootstrap as a matrix product, shared by every estimator and every element of an output."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TypeAlias

import numpy as np
from scipy import sparse, special

BUCKETS = 1024


@dataclass(frozen=True)
class Resampler:
    """A sample's independent parts are dealt into buckets, which are drawn with replacement.

    This has the variance of the ordinary bootstrap, at a cost that hardly grows with the sample.
    """

    bucket: np.ndarray
    """Each unit's bucket."""
    counts: np.ndarray
    """How often each resample holds each bucket. Resample 0 is the sample itself."""
    seed: int
    deletions: int = 0
    """How many of the last resamples are no draws, but the sample less one part of a sequence."""

    @classmethod
    def draw(cls, part: np.ndarray, resamples: int, seed: int) -> Resampler:
        """`part` numbers each unit's part, from 0."""
        random, units = np.random.default_rng(seed), int(part.max()) + 1
        buckets = min(units, BUCKETS)
        bucket = random.permutation(units)[part] % buckets
        return cls(bucket, _counts(buckets, resamples, random), seed)

    @classmethod
    def of_sequence(cls, part: np.ndarray, resamples: int, seed: int) -> Resampler:
        """The bootstrap over units, and then the jackknife over the parts, which must not fall."""
        random, parts = np.random.default_rng(seed), int(part.max()) + 1
        each = max(BUCKETS // parts, 1)
        place = np.empty(len(part), dtype=int)
        place[np.lexsort((random.random(len(part)), part))] = np.arange(len(part))
        names, bucket = np.unique(part * each + place % each, return_inverse=True)
        without = names // each != np.arange(parts)[:, None]
        counts = np.vstack([_counts(len(names), resamples, random), without])
        return cls(bucket, counts, seed, deletions=parts)

    def subset(self, keep: np.ndarray) -> Resampler:
        return replace(self, bucket=self.bucket[keep])

    @property
    def resamples(self) -> int:
        return len(self.counts) - 1 - self.deletions

    @property
    def freedom(self) -> int:
        """The degrees of freedom of the spread between resamples."""
        return max(int(np.count_nonzero(np.bincount(self.bucket))) - 1, 1)

    def half_width(self, values: np.ndarray, freedom: np.ndarray, level: float) -> np.ndarray:
        """Student's, from an estimate in every resample.

        A sequence is usually more precise than independent draws, which the spread between its
        parts shows. That spread is itself noisy, so the error of independent draws caps it.
        """
        drawn, deleted = np.split(values[1:], [self.resamples])
        # The bootstrap's variance falls short by the degree of freedom that a mean takes.
        error = np.nanstd(drawn, axis=0, ddof=1) * np.sqrt(1 + 1 / freedom)
        half = special.stdtrit(freedom, level) * error
        if self.deletions < 2:
            return half
        error = deleted.std(axis=0) * np.sqrt(self.deletions - 1)
        return np.fmin(
            half, special.stdtrit(np.minimum(self.deletions - 1, freedom), level) * error
        )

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


def _counts(buckets: int, resamples: int, random: np.random.Generator) -> np.ndarray:
    counts = np.ones((resamples + 1, buckets))
    counts[1:] = random.multinomial(buckets, np.full(buckets, 1 / buckets), size=resamples)
    return counts


@dataclass(frozen=True)
class Replicates:
    """An estimator's results. The first axis runs over resamples and the last over elements."""

    measures: dict[str, np.ndarray]
    variance: np.ndarray
    bounds: dict[str, np.ndarray] = field(default_factory=dict)
    """For a measure with a bias of unknown size, four rows: its least and greatest value but for
    sampling error, and any standard error of each that the resamples do not show."""
    notes: tuple[str, ...] = ()


def between(low: np.ndarray, high: np.ndarray) -> np.ndarray:
    """Bounds whose whole sampling error the resamples show."""
    return np.stack([low, high, np.zeros_like(low), np.zeros_like(low)])


Estimator: TypeAlias = Callable[[np.ndarray, Resampler], Replicates]
"""Takes outputs (unit, row of the unit, element), each element with mean 0 and variance 1."""
