"""The probability of an event under a sample's distribution, with an interval for its design."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import xarray as xr
from scipy import special

from sweep.analysis.common.additive_fit import polynomials
from sweep.analysis.common.dependence import SEQUENCES, chain_note, draws_per_independent_one, parts
from sweep.analysis.common.parameter_space import SAMPLE, Space, percent
from sweep.analysis.common.sample_units import SampleUnits, read_draws, unit_size
from sweep.analysis.sensitivity.estimators.emulated import FEWEST_TRUSTED, Emulation

EMULATED_DESIGNS = ("qmc", "lhs", "random")
MOST_EMULATED_ROWS = 1024
"""Beyond this, counting is precise to a point or two, and needs no assumption."""
MOST_EMULATED_CELLS = 8
LEAST_Q2 = 0.98
POINTS = 2**15


@dataclass(frozen=True, kw_only=True)
class Share:
    share: float
    low: float
    high: float
    counted: float
    """The share of the solved points, which `share` is unless it is emulated."""
    emulated: bool = False
    notes: tuple[str, ...] = ()


def estimate_share(
    space: Space, values: xr.DataArray, confidence: float, margin: Callable[[], xr.DataArray]
) -> Share:
    """`values` is 1, 0 or NaN over `sample` and perhaps the grid.

    `margin()`, over the same points, is positive where the event happens. An emulator of it gives
    the share if that is more precise than counting.
    """
    events = values.transpose(SAMPLE, ...).values.reshape(values.sizes[SAMPLE], -1)
    if np.isnan(events).all():
        return Share(share=math.nan, low=math.nan, high=math.nan, counted=math.nan)
    layout = read_draws(space, values[SAMPLE].values)
    counted = _counted(layout, events, confidence)
    suits = (
        0 < counted.share < 1
        and layout.design["method"] in EMULATED_DESIGNS
        and not layout.selected
        and len(layout.values) == len(layout.design["parameters"])
        and FEWEST_TRUSTED <= len(events) <= MOST_EMULATED_ROWS
        and events.shape[1] <= MOST_EMULATED_CELLS
    )
    if not suits or (amounts := margin()).sizes != values.sizes:
        return counted
    margins = amounts.transpose(*values.transpose(SAMPLE, ...).dims).values.reshape(events.shape)
    # A margin of exactly 0 is an atom, as at a bound, which no smooth function has.
    if not (np.isfinite(margins).all() and margins.all() and np.array_equal(margins > 0, events)):
        return counted
    found = _emulated(layout, margins, confidence, counted)
    return found if found and found.high - found.low < counted.high - counted.low else counted


def _counted(layout: SampleUnits, events: np.ndarray, confidence: float) -> Share:
    """Wilson's interval, for the number of independent draws that would be as precise."""
    known, happens = np.isfinite(events).sum(axis=1), (events == 1).sum(axis=1)
    share = float(happens.sum() / known.sum())
    excess, level = (happens - share * known) / known.sum(), (1 + confidence) / 2
    unit = np.unique(layout.numbers // unit_size(layout.design), return_inverse=True)[1]
    draws = float(np.count_nonzero(np.bincount(unit, known)))
    draws /= draws_per_independent_one(layout, layout.rows[:, 0])
    z, spread, design = float(special.ndtri(level)), share * (1 - share), layout.design["method"]
    part = parts(layout)
    count = np.count_nonzero(np.bincount(part, known))
    if spread > 0 and count > 1:
        variance = (np.bincount(part, excess) ** 2).sum() * count / (count - 1)
        if design == "lhs" and not layout.selected:
            variance = min(variance, _unstratified(layout, excess))
        if design in SEQUENCES:
            # Equal counts in a few parts are luck: each could as well be off by one point.
            variance = max(variance, count / 4 * (known.max() / known.sum()) ** 2)
        variance *= (special.stdtrit(count - 1, level) / z) ** 2
        draws = spread / variance if variance > 1e-20 else draws
    centre = (share + z**2 / (2 * draws)) / (1 + z**2 / draws)
    half = z * math.sqrt(spread / draws + z**2 / (4 * draws**2)) / (1 + z**2 / draws)
    return Share(
        share=share,
        low=float(np.clip(centre - half, 0, share)),
        high=float(np.clip(centre + half, share, 1)),
        counted=share,
        notes=tuple(chain_note(layout)),
    )


def _unstratified(layout: SampleUnits, terms: np.ndarray) -> float:
    """The variance of a sum over a hypercube, to which effects of one parameter add nothing."""
    degree = min(
        len(terms) // (8 * len(layout.values)), 6, 2**24 // len(terms) // len(layout.values)
    )
    if degree < 1 or layout.design.get("correlations") or len(terms) != layout.design["n"]:
        return math.inf
    basis = np.hstack([polynomials(values, degree) for values in layout.values.values()])
    basis = np.column_stack([np.ones(len(terms)), basis])
    left = terms - basis @ np.linalg.lstsq(basis.T @ basis, basis.T @ terms, rcond=None)[0]
    return float(left @ left) * len(terms) / max(len(terms) - basis.shape[1], 1)


def _emulated(
    layout: SampleUnits, margins: np.ndarray, confidence: float, counted: Share
) -> Share | None:
    """The share on the emulator. Its interval moves the boundary by the error near it."""
    mean, sd = margins.mean(axis=0), margins.std(axis=0)
    if not (sd > 0).all():
        return None
    emulation, level = Emulation(layout), (1 + confidence) / 2
    law = emulation.law
    positions = law.positions(law.draw(law.noise(POINTS, 1, 0)[0])[0])
    shares, errors = np.empty((2, margins.shape[1]))
    for columns, process in emulation.fits(((margins - mean) / sd)[:, None]):
        if not process.q2.min() >= LEAST_Q2:
            return None
        predicted = process.interpolate(positions) + (mean / sd)[columns]
        for column, g, r in zip(columns, predicted.T, process.residual.T, strict=True):
            near = r[np.argsort(np.abs(margins[:, column]))[: max(len(r) // 6, 16)]]
            size = math.sqrt((near**2).mean())
            shift = abs(near.mean()) + special.stdtrit(len(near), level) * size / len(near) ** 0.5
            shares[column] = (g > 0).mean()
            moved = max((g > -shift).mean() - shares[column], shares[column] - (g > shift).mean())
            errors[column] = moved + special.ndtri(level) * 0.3 / math.sqrt(POINTS)
    share, error = float(shares.mean()), float(errors.mean())
    if not counted.low - error <= share <= counted.high + error:
        return None
    note = (
        "The share and its interval are emulated: they come from a Gaussian process fitted to the "
        f"claim's margin, which is more precise here than the count of {percent(counted.share)}."
    )
    return replace(
        counted,
        share=share,
        low=max(share - error, 0.0),
        high=min(share + error, 1.0),
        emulated=True,
        notes=(note,),
    )
