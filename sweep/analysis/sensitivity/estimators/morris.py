"""Elementary effects (Morris 1991; Campolongo et al. 2007) from a Morris design.

An effect is the output's change, in standard deviations, over the step in the factor's quantile.
"""

from __future__ import annotations

from functools import partial

import numpy as np

from sweep.analysis.common.sample_units import SampleUnits
from sweep.analysis.sensitivity.estimators.resampling import Estimator, Replicates, Resampler
from sweep.errors import InputError
from sweep.study.distributions import cdf

DISCRETE = ("choice", "integer")
DISCRETE_STEP = 0.5


def prepare(layout: SampleUnits) -> Estimator:
    before, after = layout.rows[:, :-1], layout.rows[:, 1:]
    moved = np.stack([layout.moved(factor, before, after) for factor in layout.factors], axis=2)
    if (moved.sum(axis=1) > 1).any() or (moved.sum(axis=2) > 1).any():
        raise InputError("The rows along `sample` are not Morris trajectories.")
    when = moved.argmax(axis=1)
    start = np.take_along_axis(before, when, axis=1)
    steps = np.empty(when.shape)
    for i, members in enumerate(layout.factors.values()):
        each = [_step(layout, name, start[:, i]) for name in members]
        steps[:, i] = each[0] if len(each) == 1 else np.abs(each).max(axis=0)
    # A step can leave a discrete parameter's value as it was, and then has no effect.
    steps[~moved.any(axis=1)] = np.inf
    grouped = np.array([len(members) > 1 for members in layout.factors.values()])
    return partial(estimate, when, steps, grouped)


def _step(layout: SampleUnits, name: str, start: np.ndarray) -> np.ndarray:
    stated = next(p for p in layout.design["parameters"] if p["name"] == name)
    quantile = partial(cdf, stated["distribution"], stated["arguments"])
    step = quantile(layout.values[name][start + 1]) - quantile(layout.values[name][start])
    return np.sign(step) * DISCRETE_STEP if stated["distribution"] in DISCRETE else step


def estimate(
    when: np.ndarray, steps: np.ndarray, grouped: np.ndarray, y: np.ndarray, resampler: Resampler
) -> Replicates:
    """`when` and `steps` give, for each trajectory and factor, the move's place and size."""
    variance = resampler.variance(y)
    sd = np.sqrt(np.where(variance > 1e-12, variance, np.nan))[:, None]
    effects = np.take_along_axis(np.diff(y, axis=1), when[..., None], axis=1) / steps[..., None]
    centre = effects.mean(axis=0)
    mu = resampler.mean(effects)
    spread = resampler.mean((effects - centre) ** 2) - (mu - centre) ** 2
    sigma = np.sqrt(np.maximum(spread, 0) * len(y) / (len(y) - 1))
    # The members of a group move in different directions, so its effects have no sign.
    mu[:, grouped] = sigma[:, grouped] = np.nan
    measures = {"mu_star": resampler.mean(np.abs(effects)), "mu": mu, "sigma": sigma}
    return Replicates({name: values / sd for name, values in measures.items()}, variance)
