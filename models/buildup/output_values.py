"""The outputs' values. Those that need another household pass are computed only when read."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from functools import cache, partial
from typing import Any

import numpy as np

from .demography import AGES, FIRST_AGE
from .distribution_statistics import inequality, responses
from .economy import SKILL_SHARES
from .equilibrium import Path
from .households import Number, Totals, totals_by_group
from .outputs import AGE_GROUPS, CALIBRATED, PERCENTILES, PRIME_AGES, RANKED, WINDFALL_EUROS
from .parameters import LEVERS

_PRIME = (PRIME_AGES[0] <= AGES) & (PRIME_AGES[1] >= AGES)


class Lazy(Mapping[str, Any]):
    """A mapping that calls the values that are functions."""

    def __init__(self, entries: dict[str, Any]) -> None:
        self._entries = entries

    def __getitem__(self, name: str) -> Any:
        entry = self._entries[name]
        return entry() if callable(entry) else entry

    def __contains__(self, name: object) -> bool:
        return name in self._entries

    def __iter__(self) -> Iterator[str]:
        return iter(self._entries)

    def __len__(self) -> int:
        return len(self._entries)


def percent(new: Number, old: Number) -> Number:
    return 100 * (new / old - 1)


def comparisons(initial: Path, path: Path) -> dict[str, Number]:
    """Tables 3 and 4 and the Laffer curves of Figure 9."""
    old, new, policy = initial.accounts, path.accounts, path.policy

    def points(name: str) -> Number:
        return 100 * (getattr(new, name) / new.Y - getattr(old, name) / old.Y)

    return {
        "dY": percent(new.Y, old.Y),
        "dKY": percent(new.K / new.Y, old.K / old.Y),
        "dTFP": percent(new.TFP, old.TFP),
        "dEmp": percent(path.totals.Emp, initial.totals.Emp),
        "dC": percent(path.totals.C, initial.totals.C),
        "dK": percent(new.K, old.K),
        "dw": percent(path.terms.w, initial.terms.w),
        "affordable_rise": points("G"),
        "d_labour_tax": points("labour_tax"),
        "d_capital_tax": points("capital_tax"),
        "d_consumption_tax": points("consumption_tax"),
        "d_transfers": -points("transfers"),
        "d_interest": -points("interest"),
        "affordable_spending": new.G / old.Y,
        "labour_tax_revenue": new.labour_tax / old.Y,
        "capital_tax_revenue": new.capital_tax / old.Y,
        "consumption_tax_revenue": new.consumption_tax / old.Y,
        "labour_tax_rate": new.labour_tax / (path.terms.w * path.totals.N),
        "capital_tax_wedge": policy.tau_K / (1 + policy.tau_K),
        "consumption_tax_wedge": policy.tau_C / (1 + policy.tau_C),
        "r_k": new.r_k,
        "nfa_gdp": new.NFA / new.Y,
        **{f"new_{name}": getattr(policy, name) for name in LEVERS},
    }


def terminal_gap(final: Path, path: Path) -> float:
    """In percent, over the last five years."""
    ends = [
        (path.accounts.Y, final.accounts.Y),
        (path.accounts.K, final.accounts.K),
        (path.totals.C, final.totals.C),
        (path.totals.Emp, final.totals.Emp),
    ]
    return max(np.abs(percent(series[-5:], value)).max() for series, value in ends)


def transition_values(initial: Path, final: Path, path: Path) -> dict[str, Number]:
    long_run = comparisons(initial, final)

    def borrowing(of: Path) -> Number:
        return 100 * of.accounts.borrowing / of.accounts.Y

    return {
        "legal_age": path.policy.retirement_age,
        "d_borrowing": borrowing(path) - borrowing(initial),
        "long_run_dY": long_run["dY"],
        "long_run_dC": long_run["dC"],
        "long_run_rise": long_run["affordable_rise"],
        "terminal_gap": terminal_gap(final, path),
    }


def initial_values(initial: Path) -> dict[str, float]:
    return {
        **{output.name: getattr(initial.economy.fitted, output.name) for output in CALIBRATED},
        **{f"initial_{name}": getattr(initial.policy, name) for name in LEVERS},
        "initial_Y": initial.accounts.Y,
        "initial_r_k": initial.accounts.r_k,
        "initial_spending": initial.spending_share,
        "initial_employment": initial.totals.Emp,
    }


def distributions(initial: Path, final: Path, gdp_per_adult: float) -> dict[str, Callable[[], Any]]:
    before, after = partial(inequality, initial), partial(inequality, final)

    @cache
    def groups(path: Path) -> Totals:
        by_group = totals_by_group(path.economy, path.terms, path.policy.retirement_age)
        return Totals(*np.moveaxis(by_group, -1, 0))

    def contribution(name: str) -> np.ndarray:
        change = getattr(groups(final), name) - getattr(groups(initial), name)
        return 100 * change / getattr(initial.totals, name)

    def lpe() -> float:
        found = responses(initial)
        return 100 * found.joining[:, _PRIME].sum() / found.employed[:, _PRIME].sum()

    def lpe_by_group() -> np.ndarray:
        found = responses(initial)
        employed = _by_age_group(found.employed)
        return 100 * _by_age_group(found.joining) / np.where(employed > 1e-9, employed, np.nan)

    def mpe() -> np.ndarray:
        windfalls = np.array(WINDFALL_EUROS) / gdp_per_adult * initial.accounts.Y
        forgone = responses(initial, tuple(windfalls)).forgone_pay[:, :, _PRIME].sum(axis=(1, 2))
        return 100 * forgone / initial.economy.people.mu[_PRIME].sum() / windfalls

    def ranked(name: str) -> dict[str, Callable[[], Any]]:
        return {
            f"gini_{name}": lambda: before()[name].gini,
            f"d_gini_{name}": lambda: 100 * (after()[name].gini - before()[name].gini),
            f"lorenz_{name}": lambda: 100 * before()[name].at(np.array(PERCENTILES) / 100),
        }

    heads = np.outer(SKILL_SHARES, initial.economy.people.mu)
    return {
        "interdecile_ratio": lambda: after()["consumption"].interdecile,
        "initial_interdecile_ratio": lambda: before()["consumption"].interdecile,
        "d_interdecile": lambda: percent(
            after()["consumption"].interdecile, before()["consumption"].interdecile
        ),
        "dEmp_by_age": lambda: _by_age_group(contribution("Emp").sum(axis=0)),
        "dEmp_by_skill": lambda: contribution("Emp").sum(axis=1),
        "dC_by_age": lambda: _by_age_group(contribution("C").sum(axis=0)),
        "dC_by_skill": lambda: contribution("C").sum(axis=1),
        "lpe": lpe,
        "lpe_by_group": lpe_by_group,
        "mpe": mpe,
        "participation": lambda: 100 * groups(initial).Emp / heads,
        **{key: measure for name in RANKED for key, measure in ranked(name).items()},
    }


def _by_age_group(by_age: np.ndarray) -> np.ndarray:
    return np.add.reduceat(by_age, np.array(list(AGE_GROUPS.values())) - FIRST_AGE, axis=-1)
