"""From a point to its two growth paths, reusing whatever earlier points have solved."""

from __future__ import annotations

from collections import OrderedDict
from collections.abc import Callable, Hashable, Mapping
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar, cast

from sweep.model.base import Point
from sweep.solvers.broyden_with_jumps import Root

from .calibration import calibrate
from .demography import read_life_table
from .economy import build_economy
from .equilibrium import Path, Policy, Reform, growth_path
from .households import passes_so_far
from .parameters import BENCHMARK_YEARS, ECONOMY, GRIDS, LEVERS, PRESETS, TARGETS

if TYPE_CHECKING:
    from .transition_iteration import Start

T = TypeVar("T")


class Memory:
    """The most recently used results. A computation that raises leaves nothing behind."""

    def __init__(self, size: int) -> None:
        self._size = size
        self._kept: OrderedDict[Hashable, tuple[Any, bool]] = OrderedDict()

    def recall(self, key: Hashable, compute: Callable[[], T], cold: bool) -> T:
        """A `cold` solve takes nothing from a warm one, or an audit would check nothing."""
        if key not in self._kept or (cold and not self._kept[key][1]):
            self._kept[key] = compute(), cold
        self._kept.move_to_end(key)
        if len(self._kept) > self._size:
            self._kept.popitem(last=False)
        return cast(T, self._kept[key][0])


class Experiment(NamedTuple):
    initial: Path
    reform: Reform
    final: Path


class Search:
    """The solves behind one point. `roots` is its state: one start for each kind of solve."""

    def __init__(self, memory: Memory, start: Mapping[Hashable, Any] | None) -> None:
        self.roots = dict(start or {})
        self.is_cold = start is None
        self.residual = 0.0
        self._memory = memory
        self._passes_before = passes_so_far()

    @property
    def passes(self) -> int:
        return passes_so_far() - self._passes_before

    def experiment(self, p: Point) -> Experiment:
        initial = self.initial(p)
        levels = {name: p[name] for name in LEVERS if p[name] is not None}
        policy = initial.policy._replace(retirement_age=p.retirement_age, **levels)
        shares = {name: p[f"share_{name}"] for name in LEVERS if p[f"share_{name}"]}
        target = None
        if p.instrument != "G" or shares:
            if p.spending_rise is None:
                target = self.benchmark(initial, p.Psi).final.spending_share
            else:
                target = initial.spending_share + p.spending_rise / 100

        mixed = {}
        for name, share in shares.items():
            alone = self._final(initial, Reform(policy, p.Psi, name, target), ("alone", name))
            before = getattr(policy, name)
            mixed[name] = before + share * (getattr(alone.final.policy, name) - before)
        target = None if p.instrument == "G" else target
        reform = Reform(policy._replace(**mixed), p.Psi, p.instrument, target)
        return self._final(initial, reform, ("final", p.instrument))

    def benchmark(self, initial: Path, Psi: float) -> Experiment:
        """Two more years of work, all spent (Section 4.2)."""
        later = initial.policy.retirement_age + BENCHMARK_YEARS
        reform = Reform(initial.policy._replace(retirement_age=later), Psi)
        return self._final(initial, reform, "benchmark")

    def initial(self, p: Point) -> Path:
        if p.recalibrate:
            return self._calibrated(p)
        moved = Point({**p, **{q.name: q.default for q in ECONOMY}, **PRESETS["preset"][p.preset]})
        baseline = self._calibrated(moved)
        if _identity(moved) == _identity(p):
            return baseline

        def solve(start: Root | None) -> tuple[Path, Root]:
            economy = build_economy(p, baseline.economy.fitted)
            policy: Policy = baseline.policy._replace(zeta=p.zeta_0)
            r_k, Beq = baseline.accounts.r_k, baseline.terms.Beq
            return growth_path(economy, Reform(policy, p.Psi), r_k, Beq, start)

        return self._solved((baseline, _identity(p), p.Psi), "initial", solve)

    def _calibrated(self, p: Point) -> Path:
        return self._solved(_identity(p), "calibration", lambda start: calibrate(p, start))

    def _final(self, initial: Path, reform: Reform, kind: Hashable) -> Experiment:
        if reform.policy == initial.policy and reform.spending_share in (
            None,
            initial.spending_share,
        ):
            return Experiment(initial, reform, initial)

        def solve(start: Root | None) -> tuple[Path, Root]:
            r_k, Beq = initial.accounts.r_k, initial.terms.Beq
            return growth_path(initial.economy, reform, r_k, Beq, start)

        return Experiment(initial, reform, self._solved((initial, reform), kind, solve))

    def _solved(
        self, key: Hashable, kind: Hashable, solve: Callable[[Root | None], tuple[Path, Root]]
    ) -> Path:
        path, root = self._memory.recall(key, lambda: solve(self.roots.get(kind)), self.is_cold)
        self.record(kind, root)
        return path

    def record(self, kind: Hashable, root: Root | Start) -> None:
        self.roots[kind] = root
        self.residual = max(self.residual, root.residual)


def _identity(p: Point) -> tuple[Any, ...]:
    """The values that define an initial growth path, and the content of its demography file."""
    table = (
        None
        if p.demography is None
        else tuple(column.tobytes() for column in read_life_table(p.demography))
    )
    return (table, *(p[parameter.name] for parameter in (*ECONOMY, *TARGETS, *GRIDS)))
