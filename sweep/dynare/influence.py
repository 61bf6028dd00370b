"""Which parameters follow others and which matter, found by moving each in turn."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from sweep.dynare.edits import Probes
from sweep.dynare.matlab import values as v
from sweep.dynare.replay import Replay, replays
from sweep.dynare.source import Place, Unreadable
from sweep.dynare.state import stack
from sweep.dynare.structure import Structure
from sweep.errors import ModelError, PointFailure

_BATCH = 256


class Effect(NamedTuple):
    """Of moving one parameter."""

    on_results: bool
    on_guess: bool
    """On where the search for the steady state starts."""
    on_others: frozenset[str]
    fails: bool = False
    jumps: bool = False
    """Whether what the solver gets moves far more than the parameter, as it does for a switch."""


def final_values(run: Replay, names: Iterable[str]) -> list[np.ndarray]:
    """What parameters, helper numbers and shock sizes are at the first command."""
    state, known = run.state, dict(run.base.variables)
    for shock, name in run.structure.sizes.items():
        known[name] = np.sqrt(state.covariance.get((shock, shock), v.ZERO))
    known |= state.parameters
    found: list[Any] = []
    for name in names:
        value = known.get(name)
        if value is None and name.startswith("corr_") and name in run.structure.correlations:
            value = run.correlation(*run.structure.correlations[name])
        found.append(value if isinstance(value, v.NUMBER) and value.ndim < 2 else v.NAN)
    return found


def _observed(run: Replay, names: list[str]) -> list[np.ndarray]:
    """What the solver would get, the guess, and the values of `names`: each a row for a point."""
    structure, state, points = run.structure, run.state, run.points
    used = {*structure.system.used_parameters, *structure.static_system.used_parameters}
    inputs = [stack((x for name, x in state.parameters.items() if name in used), points)]
    guess = np.zeros((points, 0))
    if ends := run.boundaries:
        inputs += [ends.past, ends.past_shocks, ends.shocks, ends.terminal, ends.terminal_shocks]
    else:
        covariance = run.covariance_matrix(state.covariance, structure.sizes)
        inputs += [np.broadcast_to(covariance, (points, *covariance.shape[-2:]))]
        inputs += [stack(state.shocks.values(), points)]
        guess = run.steady.rows(run.steady.guess())
        inputs += [guess] if run.steady.is_given else []
    results = np.hstack([array.reshape(points, array[0].size) for array in inputs])
    return [results, guess, stack(final_values(run, names), points)]


def effects(
    structure: Structure,
    kept: frozenset[tuple[str, Place]],
    baseline: Replay,
    moves: Mapping[str, float],
) -> dict[str, Effect]:
    """The effect of setting each name, alone, to its value in `moves`."""
    names = list(moves)
    found: dict[str, Effect] = {}
    with np.errstate(all="ignore"):
        before = [rows[0] for rows in _observed(baseline, names)]
        for first in range(0, len(names), _BATCH):
            batch = names[first : first + _BATCH]
            lanes = np.arange(len(batch))
            given = {n: np.where(lanes == k, moves[n], np.nan) for k, n in enumerate(batch)}
            for at, run in replays(structure, Probes(given, kept), len(batch)):
                found |= {batch[k]: Effect(True, True, frozenset(), fails=True) for k in at}
                if isinstance(run, PointFailure):
                    continue
                try:
                    after = _observed(run, names)
                except (ModelError, Unreadable, v.Split):
                    continue
                if [rows.shape[1:] for rows in after] != [row.shape for row in before]:
                    continue
                moved = [
                    ~np.isclose(rows, row, rtol=1e-11, atol=1e-15, equal_nan=True)
                    for rows, row in zip(after, before, strict=True)
                ]
                far = np.abs(after[0] - before[0]) > 0.1 * np.abs(before[0]) + 0.01
                for lane, k in enumerate(at):
                    others = frozenset(names[j] for j in np.flatnonzero(moved[2][lane]))
                    found[batch[k]] = Effect(
                        bool(moved[0][lane].any()),
                        bool(moved[1][lane].any()),
                        others - {batch[k]},
                        lane in run.steady.failures,
                        bool(far[lane].any()),
                    )
    return found
