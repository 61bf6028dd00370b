"""Telling an output that the parameters move from one that only the solver's error moves."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from sweep.analysis.common.additive_fit import polynomials
from sweep.analysis.common.parameter_space import Space
from sweep.flags import Status

ROUNDING = 8 * np.finfo(float).eps
AMPLIFICATION = 1000
"""How many tolerances of error a slow iteration or an ill-conditioned system can leave."""
SMALLEST_ERROR = 1e-25
"""An output smaller than this is in small units: rounding near 0 leaves more."""
MOST_POINTS = 2048


@dataclass(frozen=True)
class Accuracy:
    """How exact a cube's values are."""

    tolerance: float
    iterated: bool
    """Whether the model reports residuals, and so certainly has a solver."""

    @classmethod
    def of(cls, space: Space) -> Accuracy:
        iterated = False
        if "solve_residual" in space.cube:
            stored = space.cube["solve_residual"]
            start = stored.variable.isel(dict.fromkeys(stored.dims, slice(64)))
            iterated = bool((np.abs(start.values) > 0).any())
        return cls(float(space.info.model.get("tolerance") or 0), iterated)

    def only_error(
        self, y: np.ndarray, sd: np.ndarray, parameters: Iterable[np.ndarray]
    ) -> np.ndarray:
        """For each column of y (point, element), whether it is constant but for the solver's error.

        Small is not enough, since units are arbitrary. Just beyond the tolerance, or around 0,
        the variation must also be without pattern.
        """
        level = np.abs(y[0])
        within = sd <= self.tolerance * level
        near = (sd <= AMPLIFICATION * self.tolerance * level) | (
            (sd <= 10 * self.tolerance) & (sd > SMALLEST_ERROR)
        )
        found = within & self.iterated
        if (open_ := near & ~found & (sd > 0)).any():
            explained = _explained(y[:, open_], parameters)
            found[open_] = np.where(within[open_], ~(explained > 0.7), explained < 0.25)
        return found


def _explained(y: np.ndarray, parameters: Iterable[np.ndarray]) -> np.ndarray:
    """The most, allowing for chance, that smooth effects explain of each column's ranks."""
    rows = np.random.default_rng(0).permutation(len(y))[:MOST_POINTS]
    columns = [values[rows] for values in parameters]
    degree = min(len(rows) // (4 * len(columns) or 1), 6)
    if degree < 1 or len(rows) < 16:
        return np.full(y.shape[1], np.nan)
    basis = np.hstack([np.ones((len(rows), 1)), *(polynomials(v, degree) for v in columns)])
    ranks = pd.DataFrame(y[rows]).rank().to_numpy()
    left = (ranks - basis @ np.linalg.lstsq(basis, ranks, rcond=None)[0]).var(axis=0)
    with np.errstate(all="ignore"):
        return 1 - left / ranks.var(axis=0) * (len(rows) - 1) / (len(rows) - basis.shape[1])


def varies(space: Space, name: str) -> bool:
    """Whether any element of an output moves over the cube by more than the solver's error."""
    if name in space.pinned:
        return False
    status, array = space.status, space.cube[name]
    solved = np.flatnonzero(status.values.ravel() == Status.OK)
    if not status.dims or len(solved) < 2:
        return False
    # The start of a sample is a sample, and is read from few chunks.
    start = {"sample": slice(MOST_POINTS)} if "sample" in status.dims else {}
    status = status.isel(start) if (status.isel(start) == Status.OK).sum() > 16 else status
    solved = np.flatnonzero(status.values.ravel() == Status.OK)
    solved = np.sort(np.random.default_rng(0).permutation(solved)[:MOST_POINTS])
    places = dict(zip(status.dims, np.unravel_index(solved, status.shape), strict=True))
    kept = {dim: np.unique(at, return_inverse=True) for dim, at in places.items()}
    block = array.variable.isel({dim: at for dim, (at, _) in kept.items()})
    values = np.asarray(block.transpose(*status.dims, ...).values, dtype=float)
    y = values[tuple(inverse for _, inverse in kept.values())].reshape(len(solved), -1)
    whole = np.isfinite(y).all(axis=0)
    with np.errstate(all="ignore"):
        reach = np.fmax.reduce(y) - np.fmin.reduce(y)
        moves = reach > ROUNDING * np.fmax.reduce(np.abs(y))
        if (moves & ~whole).any():
            return True
        y = y[:, moves]
        sd = ((y - y[0]) / reach[moves]).std(axis=0) * reach[moves]
    parameters = (space.at(p, status, solved) for p in space.varied(status.dims))
    return not Accuracy.of(space).only_error(y, sd, parameters).all()
