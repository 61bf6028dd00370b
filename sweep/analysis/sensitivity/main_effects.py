"""The mean of an output given one parameter, from the emulator."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import xarray as xr
from scipy import special

from sweep.analysis.common.parameter_space import SAMPLE, CubeLike, Space
from sweep.analysis.common.variation import varies
from sweep.analysis.sensitivity.emulator import quadrature
from sweep.analysis.sensitivity.emulator.gaussian_process import Process
from sweep.analysis.sensitivity.estimators.emulated import FEWEST_TRUSTED, TRUSTED_Q2, Emulation
from sweep.analysis.sensitivity.indices import check_confidence
from sweep.analysis.sensitivity.methods import choose, methods_for
from sweep.errors import InputError
from sweep.flags import Status

TAIL = 0.005
"""The curve of an unbounded parameter ends at this probability."""


def main_effects(cube: CubeLike, output: str, *, confidence: float = 0.95) -> xr.Dataset | None:
    """E[output | parameter] as `effect`, `low` and `high` at each `value`, over parameter and node.

    None where means of the solved points serve as well: the design has no emulator, its fit is
    poor, or the parameters are not independent where the model solves.
    """
    check_confidence(confidence)
    space = Space.open(cube)
    name = space.resolve(output, space.info.outputs, "output")
    if "emulator" not in methods_for(space.cube):
        return None
    if space.cube[name].dims != (SAMPLE,):
        raise InputError(
            f"Main effects need one number a row. Select one element or cell of {name}."
        )
    layout = choose(space, "emulator")[1]
    rows = layout.rows[:, 0]
    y = np.asarray(space.cube[name].values, dtype=float)[rows]
    solved = np.isfinite(y)
    unfinished = (space.status.values[rows] == Status.PENDING).any()
    if unfinished or solved.sum() < FEWEST_TRUSTED or not varies(space, name):
        return None
    emulation = Emulation(replace(layout, rows=layout.rows[solved], lost=rows[~solved]))
    if emulation.law.dependent or emulation.failure_notes:
        return None
    mean, sd = y[solved].mean(), y[solved].std()
    ((_, process),) = emulation.fits(((y[solved] - mean) / sd)[:, None, None])
    if not process.q2[0] >= TRUSTED_Q2:
        return None
    names, z = list(layout.values), special.ndtri((1 + confidence) / 2)
    curves = [_curve(process, j) for j in range(len(names))]
    shape = len(names), max(len(curve[0]) for curve in curves)
    labelled = any(marginal.label for marginal in emulation.marginals)
    values = np.full(shape, np.nan, dtype=object if labelled else float)
    effects, errors = np.full((2, *shape), np.nan)
    for j, curve in enumerate(curves):
        for whole, part in zip((values, effects, errors), curve, strict=True):
            whole[j, : len(part)] = part
    dims = ("parameter", "node")
    return xr.Dataset(
        {
            "value": (dims, values),
            "effect": (dims, mean + sd * effects),
            "low": (dims, mean + sd * (effects - z * errors)),
            "high": (dims, mean + sd * (effects + z * errors)),
        },
        {"parameter": names},
        {"output": name, "q2": float(process.q2[0]), "emulated": 1, "confidence": confidence},
    )


def _curve(process: Process, j: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """One parameter's values, the emulator's mean at each, and its standard error."""
    marginal, kernel = process.kernel.marginals[j], process.kernel
    functional = np.prod(list(quadrature.node_means(process).values()), axis=0)[None]
    if j in process.tables:
        functional = functional + quadrature.main_effect(process, j)
    prior = np.prod([quadrature.mean_factor(process, i) for i in process.tables if i != j])
    posterior = prior - ((functional @ process.inverse) * functional).sum(axis=1)
    # The posterior is overconfident where the output is rough. A local mean of residuals is not.
    local = 8 * (1 - process.q2[0]) / len(process.rows)
    error = np.sqrt(kernel.variance * np.maximum(posterior, 0) + local)
    effect = (functional @ process.alpha)[:, 0]
    shown = np.ones(len(marginal.weights), dtype=bool)
    if len(shown) > 32 and not marginal.label and marginal.weights[0] < 1e-5:
        below = np.cumsum(marginal.weights)
        shown = (below > TAIL) & (below < 1 - TAIL)
    effect, error = (np.broadcast_to(part, shown.shape)[shown] for part in (effect, error))
    return marginal.values[shown], effect, error
