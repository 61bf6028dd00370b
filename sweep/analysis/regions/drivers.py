"""Which parameters decide an event, such as a claim that fails or a point that does not solve."""

from __future__ import annotations

import math

import numpy as np
import xarray as xr
from scipy import special

from sweep.analysis.common.additive_fit import AdditiveFit
from sweep.analysis.common.parameter_space import SAMPLE, Space
from sweep.analysis.common.sample_units import read_units, unit_size
from sweep.analysis.regions.rules import Features
from sweep.analysis.sensitivity.estimators.given_data import classes
from sweep.errors import InputError

LEAST_SHARE = 0.01
SIGNIFICANCE = 1e-3
CEILING = 2
"""A first-order share is at most the total one. The factor leaves room for sampling error."""


def drivers(space: Space, event: xr.DataArray, features: Features, exact: bool) -> dict[str, float]:
    """The share of the event's variance that each parameter explains alone, strongest first.

    `event` is 1, 0 or NaN, and `features` has the parameters' values wherever it is not NaN. Small
    shares are left out, and in a sample (not `exact`) so are those that chance explains.
    """
    flat = event.values.ravel()
    happens = flat[~np.isnan(flat)] == 1
    if not features or happens.all() or not happens.any():
        return {}
    rate = float(happens.mean())
    variance = rate * (1 - rate)
    draws = len(happens) if exact else _draws(space, event)
    flips = {} if exact else _flips(space, event)
    others = {} if exact else _other_effects(space, features, happens, len(happens) == len(flat))
    shares = {}
    for name, values in features.items():
        n = draws if name in space.sampled else len(happens)
        part = classes(values, n if exact else int(np.clip(math.sqrt(n) / 2, 2, 64)))
        sizes = np.bincount(part)
        means = np.bincount(part, happens - others.get(name, 0.0)) / sizes
        share = float(sizes @ (means - rate) ** 2 / (len(happens) * variance))
        if not exact:
            if not 1 < len(sizes) < n or special.chdtrc(len(sizes) - 1, n * share) > SIGNIFICANCE:
                continue
            share = 1 - (1 - share) * (n - 1) / (n - len(sizes))
            share = min(share, CEILING * flips.get(name, math.inf) / (2 * variance))
        if share >= LEAST_SHARE:
            shares[name] = share
    return dict(sorted(shares.items(), key=lambda item: -item[1]))


def _other_effects(
    space: Space, features: Features, happens: np.ndarray, whole: bool
) -> dict[str, np.ndarray]:
    """In a sequence, the effects for which each parameter could take false credit."""
    design = space.info.study["sample"]
    if design["method"] != "qmc" or not whole:
        return {}
    factors = [[name for name in own if name in features] for own in design["factors"].values()]
    if not all(factors):
        return {}
    fit = AdditiveFit([[features[name] for name in factor] for factor in factors])
    effects = fit.effects(happens[:, None].astype(float))[..., 0]
    others = effects.sum(axis=0) - effects
    return {name: other for factor, other in zip(factors, others, strict=True) for name in factor}


def _draws(space: Space, event: xr.DataArray) -> int:
    """How many independent values a sampled parameter takes.

    Every cell of the grid repeats them, and a block or trajectory has only two.
    """
    known = event.notnull().any([dim for dim in event.dims if dim != SAMPLE])
    size = unit_size(space.info.study["sample"])
    return max(int(known.sum()) * min(size, 2) // size, 1)


def _flips(space: Space, event: xr.DataArray) -> dict[str, float]:
    """In a Sobol design, how often the event changes when one factor alone does.

    Two coordinates of a short Sobol sequence can be related in fine detail, so that a parameter
    with no effect seems to predict the event. It never changes it, though.
    """
    if space.info.study["sample"]["method"] != "sobol":
        return {}
    try:
        layout = read_units(Space(space.cube.sel({SAMPLE: event[SAMPLE].values}), space.info))
    except InputError:
        return {}
    blocks = event.transpose(SAMPLE, ...).values[layout.rows]
    found: dict[str, float] = {}
    for row, members in enumerate(layout.factors.values(), 1):
        changes = np.abs(blocks[:, row] - blocks[:, 0])
        if np.isfinite(changes).any():
            found |= dict.fromkeys(members, float(np.nanmean(changes)))
    return found
