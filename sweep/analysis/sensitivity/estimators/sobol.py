"""Sobol indices from a Saltelli design.

First order: Saltelli et al. (2010). Total: Jansen (1999). Second order: Saltelli (2002).
"""

from __future__ import annotations

import itertools
from functools import partial

import numpy as np

from sweep.analysis.common.sample_units import SampleUnits
from sweep.analysis.sensitivity.estimators.resampling import Estimator, Replicates, Resampler


def prepare(layout: SampleUnits) -> Estimator:
    return partial(estimate, len(layout.factors))


def estimate(k: int, y: np.ndarray, resampler: Resampler) -> Replicates:
    """`y` holds the rows A, AB_1 .. AB_k, perhaps BA_1 .. BA_k, and B of each block."""
    a, ab, ba, b = y[:, :1], y[:, 1 : k + 1], y[:, k + 1 : -1], y[:, -1:]
    variance = resampler.variance(y[:, [0, -1]])
    # A resample in which the output happens to be constant says nothing about shares.
    divisor = np.where(variance > 1e-12, variance, np.nan)[:, None]
    change = ab - a
    first = resampler.mean(b * change) / divisor
    measures = {"ST": resampler.mean(change**2) / (2 * divisor), "S1": first}
    if ba.size:
        second = np.full((len(first), k, k, y.shape[-1]), np.nan)
        for i, j in itertools.combinations(range(k), 2):
            closed = resampler.mean(ba[:, i] * ab[:, j] - a[:, 0] * b[:, 0]) / divisor[:, 0]
            second[:, i, j] = second[:, j, i] = closed - first[:, i] - first[:, j]
        measures["S2"] = second
    return Replicates(measures, variance)
