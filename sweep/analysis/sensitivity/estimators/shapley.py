"""Shapley effects (Owen 2014; Song, Nelson and Staum 2016) of an emulator, by simulation.

A factor's effect is the variance that it adds to the factors before it, averaged over orders.
Along an order, ever more factors of a point are drawn again given the rest, from the same noise.
"""

from __future__ import annotations

import math

import numpy as np

from sweep.analysis.common.dependence import parts
from sweep.analysis.sensitivity.emulator.gaussian_process import Process
from sweep.analysis.sensitivity.emulator.joint_law import Law
from sweep.analysis.sensitivity.estimators.emulated import Emulation
from sweep.analysis.sensitivity.estimators.resampling import Replicates, Resampler

BATCHES = 16
"""Each batch of points gives an estimate, and their spread is the simulation's error."""
WORK = 2**17
"""The emulator's evaluations, which the factors share."""
HALF_SAMPLES = 16


class ShapleyEffects(Emulation):
    def __call__(self, y: np.ndarray, resampler: Resampler) -> Replicates:
        k, random = len(self.factors), np.random.default_rng(resampler.seed)
        size = 2 ** int(np.clip(math.log2(WORK / BATCHES / k), 8, 11))
        batches = [
            list(zip(_orders(k, random), np.split(noise, 2), strict=True))
            for noise in np.split(
                np.hstack(self.law.noise(BATCHES * size, 2, resampler.seed)), BATCHES
            )
        ]
        fits = list(self.fits(y))
        sums = np.stack([self._gains(self.law, batch, fits) for batch in batches])
        index = _shares(sums.sum(axis=0))
        variance, bias = _shares(sums).var(axis=0, ddof=1) / BATCHES, np.zeros_like(index)
        if self.table:
            # A half of the rows differs from them all about as they differ from the truth.
            laws = map(self.law.refitted, self._halves(random))
            moved = [self._gains(law, batches[b], fits) for b, law in enumerate(laws)]
            gaps = _shares(np.stack(moved)) - _shares(sums[:HALF_SAMPLES])
            bias, variance = gaps.mean(axis=0), variance + 1.2 * (gaps**2).mean(axis=0)
        found, q2 = np.empty((4, *index.shape)), np.empty((1, y.shape[-1]))
        for columns, process in fits:
            q2[0, columns] = process.q2
            share, r = np.clip(index[:, columns], 0, 1), process.residual
            missed = np.minimum((r**2).mean(axis=0), 1)
            g = y[self.order, 0][:, columns]
            unsure = np.maximum(missed, (g**2 * r**2).mean(axis=0)) / len(r)
            unsure = unsure + self.edge_variance(g**2) / 2
            error = np.sqrt(variance[:, columns] + 4 * share * (1 - share) * unsure)
            low = (index - np.maximum(bias, 0))[:, columns] * (1 - missed)
            found[..., columns] = low, index[:, columns] * (1 - missed) + missed, error, error
        return Replicates(
            {"shapley": index[None], "q2": q2},
            np.ones_like(q2),
            bounds={"shapley": found},
            notes=self.failure_notes,
        )

    def _gains(
        self,
        law: Law,
        batch: list[tuple[np.ndarray, np.ndarray]],
        fits: list[tuple[np.ndarray, Process]],
    ) -> np.ndarray:
        """Over (factor, output), the summed rise in squared change as each factor is redrawn."""
        gains = np.zeros((len(self.factors), sum(len(columns) for columns, _ in fits)))
        for order, noise in batch:
            first, second = np.hsplit(noise, 2)
            z, inside = law.draw(first)
            z, second = z[inside], second[inside]
            kept = [
                [j for f in order[at:] for j in self.factors[f]] for at in range(1, len(order) + 1)
            ]
            nodes = law.nodes(np.vstack([z, *(law.redraw(z, keep, second) for keep in kept)]))
            for columns, process in fits:
                g = process.predict(nodes).reshape(len(order) + 1, len(z), len(columns))
                gains[np.ix_(order, columns)] += np.diff(((g - g[0]) ** 2).sum(axis=1), axis=0)
        return gains

    def _halves(self, random: np.random.Generator) -> list[np.ndarray]:
        drawn = np.sort(np.concatenate([self.rows, self.layout.lost]))
        part = parts(self.layout, drawn)
        halves = []
        for _ in range(HALF_SAMPLES):
            chosen = random.permutation(part.max() + 1) % 2 == 0
            halves.append(drawn[chosen[part]])
        return halves


def _orders(k: int, random: np.random.Generator) -> list[np.ndarray]:
    """An order and its reverse, which between them are exact for pairwise interactions."""
    order = random.permutation(k)
    return [order, order[::-1]]


def _shares(gains: np.ndarray) -> np.ndarray:
    return gains / gains.sum(axis=-2, keepdims=True)
