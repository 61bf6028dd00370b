"""The estimators that SALib supplies: FAST, RBD-FAST, HDMR and regional sensitivity.

SALib gets only solved rows and outputs that vary. Its own intervals are left out: they take rows
as independent, and ignore what a truncated series misses.
"""

from __future__ import annotations

import math
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import pandas as pd

from sweep.analysis.common.parameter_space import percent
from sweep.analysis.common.sample_units import SampleUnits
from sweep.analysis.sensitivity.estimators.given_data import FirstOrder, columns_of
from sweep.analysis.sensitivity.estimators.resampling import Replicates, Resampler, between
from sweep.errors import InputError

HARMONICS = 4
UNEQUAL_CURVES = 1.25
"""The ratio of two curves' variances above which they do not sample the same distribution."""
HDMR_FEWEST, HDMR_TERMS, HDMR_DEGREE = 300, 800, 7
HDMR_GOOD_FIT = 0.99
REGIONS = 10


@contextmanager
def _contained() -> Iterator[None]:
    """SALib draws from numpy's global generator, and warns of intervals that are not used here."""
    state = np.random.get_state()
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    finally:
        np.random.set_state(state)


def _problem(k: int) -> dict[str, Any]:
    return {"num_vars": k, "names": [f"x{j}" for j in range(k)], "bounds": [[0, 1]] * k}


def _ranks(values: np.ndarray, seed: int) -> np.ndarray:
    """In (0, 1). Labels take any order, and ties are broken at random."""
    codes = pd.factorize(values, sort=values.dtype.kind in "biuf")[0]
    order = np.lexsort((np.random.default_rng(seed).random(len(codes)), codes))
    return (np.argsort(order) + 0.5) / len(codes)


def _inputs(layout: SampleUnits) -> np.ndarray:
    return np.column_stack([_ranks(x, j) for j, (x,) in enumerate(columns_of(layout), 1)])


class Fast:
    """Each unit is one parameter's curve, and gives that parameter's indices."""

    def __init__(self, layout: SampleUnits) -> None:
        self.names, self.n = list(layout.factors), layout.rows.shape[1]
        self.curves = layout.numbers[layout.rows[:, 0]] // self.n

    def __call__(self, y: np.ndarray, resampler: Resampler) -> Replicates:
        from SALib.analyze import fast

        k, variance = len(self.names), y.var(axis=1)
        found = {name: np.full((1, k, y.shape[-1]), np.nan) for name in ("ST", "S1")}
        with _contained():
            for curve, element in np.argwhere(variance > 1e-20):
                result = fast.analyze(_problem(1), y[curve, :, element], HARMONICS, num_resamples=2)
                for name, values in found.items():
                    values[0, self.curves[curve], element] = result[name][0]
        notes = []
        if lost := [name for j, name in enumerate(self.names) if j not in self.curves]:
            notes.append(
                f"FAST needs a value all along a parameter's curve, so there is no index for "
                f"{', '.join(lost)}. The method emulator, on a qmc sample, allows for failures."
            )
        if self.n < (needed := 4 * HARMONICS**2 * (k - 1) + 1):
            notes.append(
                f"With n below {needed:,}, some parameters move together along a curve, and the "
                "indices can be far out. Raise n."
            )
        if (variance.max(axis=0) > UNEQUAL_CURVES * variance.min(axis=0)).any():
            notes.append(
                "The output's variance differs between the curves by more than "
                f"{UNEQUAL_CURVES - 1:.0%}, so the indices can be out by as much. Raise n."
            )
        return Replicates(found, np.ones((1, y.shape[-1])), notes=tuple(notes))


class RbdFast:
    """SALib's estimate, in the interval that the method given-data has for the same index."""

    def __init__(self, layout: SampleUnits) -> None:
        self.x, self.given = _inputs(layout), FirstOrder(layout)

    def __call__(self, y: np.ndarray, resampler: Resampler) -> Replicates:
        from SALib.analyze import rbd_fast

        problem, given = _problem(self.x.shape[1]), self.given(y, resampler)
        with _contained():
            found = [rbd_fast.analyze(problem, self.x, one, num_resamples=2) for one in y[:, 0].T]
        index = np.array([result["S1"] for result in found]).T
        ours, (low, high, *_) = given.measures["S1"], given.bounds["S1"]
        return Replicates(
            {"S1": ours - ours[0] + index}, given.variance, {"S1": between(low, high)}
        )


class Hdmr:
    """Polynomials in each parameter's rank and in each pair, of as high a degree as fits."""

    def __init__(self, layout: SampleUnits) -> None:
        self.x = _inputs(layout)
        n, k = self.x.shape
        if k < 2:
            raise InputError("HDMR needs two parameters or more. One alone has an index of 1.")
        terms = {p: k * p + math.comb(k, 2) * p * p for p in range(1, HDMR_DEGREE + 1)}
        degrees = [p for p, count in terms.items() if count <= min(n / 3, HDMR_TERMS)]
        if not degrees:
            raise InputError(
                f"HDMR of {k} parameters has at least {terms[1]:,} terms, too many to fit to "
                f"{n:,} solved rows. Take the method emulator."
            )
        self.degree = degrees[-1]
        self.terms = terms[self.degree]

    def __call__(self, y: np.ndarray, resampler: Resampler) -> Replicates:
        from SALib.analyze import enhanced_hdmr

        (n, k), options = self.x.shape, {"poly_order": self.degree, "bootstrap": 1}
        with _contained():
            found = [
                enhanced_hdmr.analyze(_problem(k), self.x, one.copy(), subset=n, **options)
                for one in y[:, 0].T
            ]
        shares, total = (np.array([result[name] for result in found]).T for name in ("S", "ST"))
        pairs, (i, j) = np.full((k, k, y.shape[-1]), np.nan), np.triu_indices(k, 1)
        pairs[i, j] = pairs[j, i] = shares[k:]
        missed = float((1 - shares.sum(axis=0)).max()) * n / (n - self.terms)
        note = (
            f"Terms of degree {self.degree} in one or two parameters leave "
            f"{percent(min(missed, 1))} of the variance unexplained, and an index can be out "
            "by as much. The method emulator has no such limit."
        )
        return Replicates(
            {"ST": total[None, :k], "S1": shares[None, :k], "S2": pairs[None]},
            np.ones((1, y.shape[-1])),
            notes=(note,) if missed > 1 - HDMR_GOOD_FIT else (),
        )


class Regional:
    """For each tenth of the output, the Cramér-von Mises statistic of a parameter in and out."""

    def __init__(self, layout: SampleUnits) -> None:
        self.x = _inputs(layout)

    def __call__(self, y: np.ndarray, resampler: Resampler) -> Replicates:
        from SALib.analyze import rsa

        problem = _problem(self.x.shape[1])
        with _contained():
            found = [rsa.analyze(problem, self.x, _ranks(one, 0), REGIONS) for one in y[:, 0].T]
        each = np.stack([[result[name] for name in problem["names"]] for result in found], axis=-1)
        return Replicates(
            {"rsa": each.mean(axis=1)[None], "rsa_by_region": each[None]},
            np.ones((1, y.shape[-1])),
        )
