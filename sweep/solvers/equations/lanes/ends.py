"""Both ends of many points' paths, with the checks of their steady states."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from sweep.model import Point
from sweep.solvers.equations.economy import SLACK, Economy
from sweep.solvers.equations.lanes.determinacy import plainly_determinate
from sweep.solvers.equations.scenarios import Regime, Scenario

if TYPE_CHECKING:
    from sweep.solvers.equations.foresight import Foresight


class Ends(NamedTuple):
    """With a row for each point that is plain so far."""

    places: np.ndarray
    """Among the points that were given."""
    scenarios: list[Scenario]
    numbers: np.ndarray
    past: np.ndarray
    """The unknowns before the first period."""
    past_shocks: np.ndarray
    """`System.reach` rows a point."""
    initial: np.ndarray
    """The variables in the initial steady state."""
    final: np.ndarray
    """The variables, shocks and definitions in the final one."""


class _Rests(NamedTuple):
    holds: np.ndarray
    numbers: np.ndarray
    values: np.ndarray
    """Variables, shocks and definitions."""
    slopes: np.ndarray
    natural: np.ndarray


def find_ends(
    solver: Foresight, points: Sequence[Point], shocks: Sequence[Mapping[str, Any]] | None
) -> Ends | None:
    model, stacker, size = solver.model, solver.paths.stacker, len(solver.system.variables)
    found: dict[int, Scenario] = {}
    for k, p in enumerate(points):
        with suppress(Exception):
            found[k] = solver.scenarios.at(p, shocks[k] if shocks else None)
    if not found:
        return None
    scenarios = list(found.values())
    rests = _rests(solver, [s.before for s in scenarios], solver.ends.guess)
    initial = rests.values[:, :size].copy()
    if moves := [k for k, s in enumerate(scenarios) if s.after is not s.before]:
        later = _rests(solver, [scenarios[k].after for k in moves], initial[moves])
        later.holds[:] &= rests.holds[moves]
        for whole, part in zip(rests, later, strict=True):
            whole[moves] = part
    plain = rests.holds
    if model.checks_determinacy() or model.returns_within is not None:
        layout = solver.paths.tape.layout
        plain[plain] = plainly_determinate(layout, rests.slopes[plain], rests.natural[plain])

    past = initial[:, stacker.copies]
    past_shocks = np.array([[s.before.shocks] for s in scenarios]).repeat(stacker.reach, axis=1)
    if getattr(model.initial, "__func__", None) is not Economy.initial:
        for k in np.flatnonzero(plain).tolist():
            try:
                variables, earlier, unread = solver.scenarios.past(scenarios[k], initial[k])
                past[k], past_shocks[k] = stacker.past(variables, earlier)
                plain[k] = not unread
            except Exception:
                plain[k] = False
    kept = [scenario for scenario, keep in zip(scenarios, plain.tolist(), strict=True) if keep]
    arrays = rests.numbers, past, past_shocks, initial, rests.values
    return Ends(np.array(list(found))[plain], kept, *(a[plain] for a in arrays)) if kept else None


@np.errstate(all="ignore")
def _rests(solver: Foresight, regimes: list[Regime], guess: np.ndarray) -> _Rests:
    paths, missing = solver.paths, (np.nan,) * len(solver.system.variables)
    numbers = np.array([regime.numbers for regime in regimes], float)
    shocks = np.array([regime.shocks for regime in regimes], float)
    rows, searched = [], []
    for k, regime in enumerate(regimes):
        try:
            given = solver.ends.given(regime)
        except Exception:
            given = missing
        if given is None:
            searched.append(k)
        rows.append(given or missing)
    values = np.array(rows, float)
    if searched:
        guess = np.broadcast_to(guess, values.shape)[searched]
        values[searched] = solver.ends.search_many(numbers[searched], shocks[searched], guess)

    size, width = paths.tape.layout.size, len(paths.tape.nodes.sampled)
    table = paths.tape.at_rest(numbers, shocks, values)
    units = paths.newton.gauge.measure_many(table[:, :width], values[:, paths.stacker.copies])
    misses = (np.abs(table[:, :size]) * units.by_equation).max(axis=1)
    holds = (misses <= SLACK * solver.model.tolerance) & np.isfinite(values).all(axis=1)
    everything = np.hstack([values, shocks, table[:, width:]])
    return _Rests(holds, numbers, everything, table[:, 2 * size : width], units.natural)
