"""Which rows of a sample are not independent of each other, and what that does to an error.

The units of a Sobol sequence balance each other, and neighbours in a Markov chain resemble each
other. In both, long consecutive parts are nearly independent.
"""

from __future__ import annotations

import math

import numpy as np
import pandas as pd
import xarray as xr
from scipy import sparse, special

from sweep.analysis.common.parameter_space import SAMPLE, Space, is_number
from sweep.analysis.common.sample_units import SampleUnits, read_draws, unit_size

SEQUENCES = ("sobol", "qmc")
FEWEST_PARTS = 8
MOST_CHAIN_PARTS = 64
PART_LENGTH = 10
"""Of a chain, in correlation times."""
SIGNIFICANCE = 1e-3
SLICES = 16


def is_sequence(layout: SampleUnits) -> bool:
    return layout.design["method"] in SEQUENCES and not layout.selected


def parts(layout: SampleUnits, rows: np.ndarray | None = None) -> np.ndarray:
    """For each unit, or each of some rows, the number of its independent part, from 0."""
    rows = layout.rows[:, 0] if rows is None else rows
    design, unit = layout.design["method"], layout.numbers[rows] // unit_size(layout.design)
    if is_sequence(layout) and len(rows):
        # Only a power of 2 that starts at a multiple of itself is balanced.
        length = 2 ** int(math.log2(max((unit.max() + 1) // FEWEST_PARTS, 1)))
        unit = np.minimum(unit // length, max((unit.max() + 1) // length - 1, 0))
    elif design == "table":
        unit, time = distinct_rows(layout, rows), correlation_time(layout, rows)
        if time > 1:
            count = int(np.clip(len(rows) / (PART_LENGTH * time), FEWEST_PARTS, MOST_CHAIN_PARTS))
            unit = np.arange(len(rows)) * count // len(rows)
    return np.unique(unit, return_inverse=True)[1]


def distinct_rows(layout: SampleUnits, rows: np.ndarray) -> np.ndarray:
    """A number for each row, from 0, which rows with the same values share."""
    kind = np.zeros(len(rows), dtype=int)
    for values in layout.values.values():
        own = pd.factorize(values[rows], use_na_sentinel=False)[0]
        kind = pd.factorize(kind * (own.max(initial=0) + 1) + own)[0]
    if all(len(pd.unique(values[rows])) ** 2 <= len(rows) for values in layout.values.values()):
        return np.arange(len(rows))  # Independent draws of a few levels repeat by chance.
    return kind


def correlation_time(layout: SampleUnits, rows: np.ndarray) -> float:
    """The rows of a table that are worth one independent draw of its slowest column.

    It is 1 if neighbours are no more alike than chance makes them, or if the table is sorted.
    """
    columns = []
    for values in layout.values.values():
        ranks = pd.factorize(values[rows], sort=is_number(values))[0]
        if (steps := np.diff(ranks)).any():
            if (steps >= 0).all() or (steps <= 0).all():
                if ranks.max() >= FEWEST_PARTS:
                    return 1.0
                continue  # A label of chains that were stacked.
            columns.append((ranks - ranks.mean()) / ranks.std())
    n = len(rows)
    if n < 4 * FEWEST_PARTS or not columns:
        return 1.0
    lags = min(n // 4, 256)
    limit = -special.ndtri(SIGNIFICANCE / (len(columns) * lags)) / math.sqrt(n)
    time = 1.0
    for column in columns:
        size = 2 ** math.ceil(math.log2(2 * n))
        rho = np.fft.irfft(np.abs(np.fft.rfft(column, size)) ** 2)[: n // 2] / n
        if rho[1 : lags + 1].max() <= limit:
            continue
        # The walkers of an ensemble take turns, so a row's predecessor can lie further back.
        stride = 1 + int(np.argmax(rho[1 : lags + 1] > 0.75 * rho[1 : lags + 1].max()))
        lagged = rho[::stride]
        pairs = lagged[: len(lagged) // 2 * 2].reshape(-1, 2).sum(axis=1)
        positive = np.logical_and.accumulate(pairs > 0)  # Geyer's (1992) initial sequence.
        own = 2 * float(pairs[positive].sum()) - 1
        # A regular pattern repeats too, but its consecutive parts have equal means.
        means = np.array([part.mean() for part in np.array_split(column, 2 * FEWEST_PARTS)])
        if stride == 1 or means.var() * n / len(means) > 1:
            time = max(time, own)
    return time


def draws_per_independent_one(layout: SampleUnits, rows: np.ndarray) -> float:
    """As `correlation_time`, but it also counts repeated rows that are not neighbours."""
    if layout.design["method"] != "table":
        return 1.0
    repeats = np.bincount(distinct_rows(layout, rows))
    return max(correlation_time(layout, rows), float(repeats @ repeats) / len(rows))


def aliased(layout: SampleUnits) -> tuple[str, str] | None:
    """In a sequence, the parameter whose fine detail best predicts one in another factor."""
    rows, names = layout.rows[:, 0], list(layout.values)
    if not is_sequence(layout) or not 4 * SLICES <= len(rows) <= 2**22 // len(names):
        return None
    codes = [pd.factorize(v[rows], sort=is_number(v))[0] for v in layout.values.values()]
    ranks = pd.DataFrame(np.column_stack(codes)).rank()
    centred, shares = ranks - ranks.mean(), []
    for column in ranks:
        means = centred.groupby(ranks[column] * SLICES // (len(rows) + 1)).transform("mean")
        shares.append((means.var() / centred.var()).fillna(0).to_numpy(copy=True))
    found = np.array(shares)
    for members in layout.design["factors"].values():
        found[np.ix_(*[[names.index(name) for name in members]] * 2)] = 0
    i, j = np.unravel_index(found.argmax(), found.shape)
    return (names[i], names[j]) if found[i, j] > max(0.05, 3 * SLICES / len(rows)) else None


def chain_note(layout: SampleUnits, intervals: bool = True) -> list[str]:
    rows = layout.rows[:, 0]
    if (each := draws_per_independent_one(layout, rows)) < 1.5:
        return []
    worth = float(f"{len(rows) / each:.2g}")
    note = (
        f"The table's rows resemble each other, as in a Markov chain: its {len(rows):,} are worth "
        f"about {worth:,.0f} independent draws{', and the intervals allow for that' * intervals}."
    )
    return [note + " That is too few to be sure: run the chain longer." * (worth < 40)]


def standard_error(terms: np.ndarray, part: np.ndarray) -> np.ndarray:
    """Of the mean over the first axis. It is raised so that a normal 95% interval is Student's."""
    count = int(part.max()) + 1
    if count < 2:
        return np.full(terms.shape[1:], np.inf)
    members = sparse.csr_array((np.ones(len(part)), (part, np.arange(len(part)))))
    sums = members @ (terms - terms.mean(axis=0)).reshape(len(part), -1)
    error = np.sqrt((sums**2).sum(axis=0) * count / (count - 1)) / len(part)
    return error.reshape(terms.shape[1:]) * special.stdtrit(count - 1, 0.975) / special.ndtri(0.975)


def units_at(space: Space, values: xr.DataArray, flat: np.ndarray) -> np.ndarray | None:
    """For some flat positions of an array over points, numbers that dependent points share.

    Such are the rows of a block or trajectory, a stretch of a chain, and a row's grid cells.
    None if nothing was drawn.
    """
    if SAMPLE not in values.dims or space.info.study["sample"]["method"] == "oat":
        return None
    layout = read_draws(space, values[SAMPLE].values)
    unit = layout.numbers // unit_size(layout.design)
    if layout.design["method"] == "table":
        unit = parts(layout)
    return unit[np.unravel_index(flat, values.shape)[values.get_axis_num(SAMPLE)]]
