"""The distribution of a cohort, forward over ages, by Young's lotteries (Appendix B.3)."""

from __future__ import annotations

import numpy as np

from sweep.solvers.jit import kernel

from .choices import mix
from .elementary import FUSED, aligned, inner, to_bits
from .records import CONSUMED, EFFICIENCY, EMPLOYED, IDLE, PAID, SAVED, WORK, Budget, Rules, Space

_NEGLIGIBLE = 1e-24
"""The rich tail of a row is dropped below this mass: it would decay into slow subnormals."""
_ONE = np.uint64(1)

# A float's leading bits rise with its value, and so give 512 bins an octave with no logarithm.
_BIN_SHIFT = 52 - 9
_LOWEST_BIN = int(np.float64(2.0**-8).view(np.int64)) >> _BIN_SHIFT
BINS = 16 * 512
CONSUMPTION, INCOME = 0, 1
MASS, AMOUNT = 0, 1


@kernel(fastmath=FUSED, forceinline=True)
def _lottery(position: float, size: int) -> tuple[np.uint64, float]:
    """The grid point below `position` and the chance of the one above. Safe for NaN."""
    inside = position if position > 0.0 else 0.0
    low = np.int64(inside if inside < size - 2.0 else size - 2.0)
    return np.uint64(low), position - low


@kernel(forceinline=True)
def _occupied(mass: np.ndarray) -> int:
    size = mass.size
    while size > 0 and mass[size - 1] < _NEGLIGIBLE:
        size -= 1
    return size


@kernel(fastmath={"contract", "reassoc"})
def _dot(left: np.ndarray, right: np.ndarray) -> float:
    total = 0.0
    for k in range(left.size):
        total += left[k] * right[k]
    return total


@kernel(fastmath=FUSED)
def forward(
    space: Space,
    budget: Budget,
    rules: Rules,
    first: int,
    last: int,
    masses: np.ndarray,
    moved: np.ndarray,
    moments: np.ndarray,
) -> None:
    """Fill `moments` from age `first` to `last`, and `moved` one age further.

    `masses` and `moved` are indexed by age, row and assets, after the year's productivity is
    drawn, and each age sums to 1. Pass one array twice to follow a cohort through its life.
    """
    size, rows = space.assets.size, space.z.size + 1
    scratch = space.markov.T.copy(), aligned((rows, size)), np.empty(size)
    _forward(space, budget, rules, first, last, masses, moved, moments, scratch)


@inner
def _forward(
    space: Space,
    budget: Budget,
    rules: Rules,
    first: int,
    last: int,
    masses: np.ndarray,
    moved: np.ndarray,
    moments: np.ndarray,
    scratch: tuple[np.ndarray, np.ndarray, np.ndarray],
) -> None:
    assets = space.assets
    size, retired = assets.size, space.z.size
    arriving, chosen, quitting = scratch

    for age in range(first, last + 1):
        absorbing = age >= budget.absorbing
        chosen[:] = 0.0
        held = saved = employed = efficiency = paid = 0.0
        for k in range(size):
            quitting[k] = masses[age, retired, k]
        for row in range(retired):
            mass, works, target = masses[age, row], rules.works[age, row], chosen[row]
            if_working, if_idle = rules.position[age, WORK, row], rules.position[age, IDLE, row]
            for k in range(_occupied(mass)):
                working = mass[k] * works[k]
                idle = mass[k] - working
                # Most households are certain of their occupation, to rounding.
                if idle != mass[k]:
                    low, up = _lottery(if_working[k], size)
                    target[low] += working - working * up
                    target[low + _ONE] += working * up
                if absorbing:
                    quitting[k] += idle
                elif idle != 0.0:
                    low, up = _lottery(if_idle[k], size)
                    target[low] += idle - idle * up
                    target[low + _ONE] += idle * up
            heads = _dot(mass, works)
            employed += heads
            efficiency += heads * space.z[row]
            paid += heads * budget.net_pay[age, row]
        for k in range(_occupied(quitting)):
            low, up = _lottery(rules.position[age, IDLE, 0, k], size)
            chosen[retired, low] += quitting[k] - quitting[k] * up
            chosen[retired, low + _ONE] += quitting[k] * up

        for row in range(retired + 1):
            held += _dot(masses[age, row], assets)
            saved += _dot(chosen[row], assets)
        income = budget.unearned[age] + paid + (1.0 - employed) * budget.benefit[age]
        moments[age, CONSUMED] = (budget.gross_return[age] * held + income - saved) / budget.p[age]
        moments[age, SAVED] = saved
        moments[age, EMPLOYED] = employed
        moments[age, EFFICIENCY] = efficiency
        moments[age, PAID] = paid

        for row in range(retired):
            mix(arriving[row], 1.0, chosen, moved[age + 1, row])
        for k in range(size):
            moved[age + 1, retired, k] = chosen[retired, k]


@kernel(fastmath=FUSED, forceinline=True)
def _count(bins: np.ndarray, series: int, mass: float, amount: float) -> None:
    index = np.uint64(min(max((to_bits(amount) >> _BIN_SHIFT) - _LOWEST_BIN, 0), BINS - 1))
    bins[series, index, MASS] += mass
    bins[series, index, AMOUNT] += mass * amount


@kernel(fastmath=FUSED)
def tally(
    space: Space,
    budget: Budget,
    rules: Rules,
    masses: np.ndarray,
    population: np.ndarray,
    interest: float,
    other_income: np.ndarray,
    bins: np.ndarray,
) -> None:
    """Add households to `bins`, indexed by CONSUMPTION or INCOME, bin, and MASS or AMOUNT.

    Disposable income is `interest * a`, the age's `other_income`, and pay or benefits.
    """
    assets = space.assets
    retired = space.z.size
    for age in range(population.size):
        for row in range(retired + 1):
            mass = masses[age, row]
            for occupation in range(IDLE if row == retired else WORK, IDLE + 1):
                earned = budget.benefit[age] if occupation == IDLE else budget.net_pay[age, row]
                rule = 0 if occupation == IDLE and age >= budget.absorbing else row % retired
                for k in range(_occupied(mass)):
                    works = 0.0 if row == retired else rules.works[age, row, k]
                    heads = population[age] * mass[k] * (1.0 - works if occupation else works)
                    if heads < _NEGLIGIBLE:
                        continue
                    low, up = _lottery(rules.position[age, occupation, rule, k], assets.size)
                    saved = assets[low] + up * (assets[low + _ONE] - assets[low])
                    cash = budget.gross_return[age] * assets[k] + budget.unearned[age] + earned
                    _count(bins, CONSUMPTION, heads, (cash - saved) / budget.p[age])
                    _count(bins, INCOME, heads, interest * assets[k] + other_income[age] + earned)
