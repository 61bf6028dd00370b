"""PAWN and delta: how far the output's distribution in a class of a factor is from the whole."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sweep.analysis.common.additive_fit import AdditiveFit
from sweep.analysis.common.dependence import draws_per_independent_one, is_sequence
from sweep.analysis.common.sample_units import SampleUnits
from sweep.analysis.sensitivity.estimators.given_data import classes, columns_of, joint_classes
from sweep.analysis.sensitivity.estimators.resampling import Replicates, Resampler, between

PAWN_SLICES = 10
MOST_BINS = 128


def prepare_pawn(layout: SampleUnits) -> Distances:
    """Pianosi and Wagener (2018): the median over slices of the Kolmogorov-Smirnov distance."""
    slices = int(np.clip(len(layout.rows) // 10, 2, PAWN_SLICES))
    slicing = [(joint_classes(members, slices), MOST_BINS) for members in columns_of(layout)]
    return Distances("pawn", _pawn, layout, slicing)


def prepare_delta(layout: SampleUnits) -> Distances:
    """Borgonovo (2007), from classes as in Plischke et al. (2013), with bins for densities."""
    draws = len(layout.rows) / draws_per_independent_one(layout, layout.rows[:, 0])
    bins = int(np.clip(round(1.2 * draws ** (2 / 7)), 4, 48))

    def slicing(bins: int) -> list[tuple[np.ndarray, int]]:
        slices = [joint_classes(members, bins) for members in columns_of(layout)]
        # A factor with few classes, such as a switch, can afford finer bins of the output.
        return [(s, int(np.clip(bins**2 // (s.max() + 1), 2, MOST_BINS))) for s in slices]

    return Distances("delta", _delta, layout, slicing(bins), slicing(2 * bins))


def _pawn(gap: np.ndarray, weight: np.ndarray) -> np.ndarray:
    distance = np.abs(np.cumsum(gap, axis=2)).max(axis=2)
    return np.ma.median(np.ma.masked_invalid(distance), axis=1).filled(np.nan)


def _delta(gap: np.ndarray, weight: np.ndarray) -> np.ndarray:
    return np.nansum(weight * np.abs(gap), axis=(1, 2)) / 2


def _gaps(table: np.ndarray, bins: int) -> tuple[np.ndarray, np.ndarray]:
    """From shares of each (class, bin): a class's distribution less the whole, and its weight."""
    table = table.reshape(len(table), -1, bins)
    weight = table.sum(axis=2, keepdims=True)
    return table / weight - table.sum(axis=1, keepdims=True), weight


@dataclass
class Distances:
    name: str
    distance: Callable[[np.ndarray, np.ndarray], np.ndarray]
    layout: SampleUnits
    slicing: list[tuple[np.ndarray, int]]
    """For each factor, the rows' classes and the number of the output's bins."""
    finer: list[tuple[np.ndarray, int]] | None = None
    """For a measure that classes and bins can only lower."""

    def __call__(self, y: np.ndarray, resampler: Resampler) -> Replicates:
        values = np.empty((len(resampler.counts), len(self.slicing), y.shape[-1]))
        low, high = np.empty((2, *values.shape[1:]))
        for element, output in enumerate(y[:, 0].T):
            binned = {bins: classes(output, bins) for _, bins in self.slicing + (self.finer or [])}
            false = self._false_patterns(output)
            for i, (own, bins) in enumerate(self.slicing):
                shares = resampler.shares(own * bins + binned[bins], (own.max() + 1) * bins)
                gap, weight = _gaps(shares, bins)
                found = self.distance(gap, weight)
                # Noise raises a distance, at most by the distance that it makes alone.
                noise = np.nanmean(self.distance(gap[1:] - gap[0], weight[1:]))
                low[i, element], high[i, element] = found[0] - max(noise, false[i]), found[0]
                if self.finer:
                    # A gap and its noise add about as squares, and finer cells have more noise.
                    own, bins = self.finer[i]
                    finer = self._plain(own, binned[bins], bins)
                    finer = math.sqrt(max(finer**2 - 3 * noise**2, 0))
                    found += math.sqrt(max(found[0] ** 2 - noise**2, 0)) - found[0]
                    # Where the effect is clear, yet finer cells add about what this halving did.
                    high[i, element] = finer + max(finer - found[0], 0) * (found[0] > noise)
                values[:, i, element] = found
        bounds = {self.name: between(low, high)}
        return Replicates({self.name: values}, resampler.variance(y), bounds)

    def _plain(self, own: np.ndarray, binned: np.ndarray, bins: int) -> float:
        table = np.bincount(own * bins + binned, minlength=(own.max() + 1) * bins) / len(own)
        return float(self.distance(*_gaps(table[None], bins))[0])

    @cached_property
    def _additive(self) -> AdditiveFit:
        return AdditiveFit(columns_of(self.layout))

    def _false_patterns(self, y: np.ndarray) -> list[float]:
        """In a sequence, each factor's distance for an output that only the others move."""
        if not is_sequence(self.layout):
            return [0.0] * len(self.slicing)
        effects = self._additive.effects(y[:, None])[..., 0]
        shuffle, whole = np.random.default_rng(0).permutation(len(y)), effects.sum(axis=0)
        return [
            self._plain(own, classes(others + (y - others)[shuffle], bins), bins)
            for others, (own, bins) in zip(whole - effects, self.slicing, strict=True)
        ]
