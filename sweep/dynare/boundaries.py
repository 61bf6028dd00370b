"""`perfect_foresight_setup`: the paths of the shocks, and the values at both ends."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np

from sweep.dynare import limits
from sweep.dynare.matlab import values as v
from sweep.dynare.source import Unreadable, refusal
from sweep.dynare.state import Numbers, Path, differs, from_column, stack
from sweep.dynare.steady_state import SteadyState
from sweep.dynare.workspace import Workspace

_AUXILIARIES = (
    "Changing {} is not supported in a model with leads or lags beyond one, or of shocks. Use {}."
)


class Boundaries:
    """Every array has the points on its first axis."""

    def __init__(self, run: Workspace, steady: SteadyState, periods: int) -> None:
        if not 1 <= periods <= limits.PERIODS:
            raise Unreadable(f"A simulation needs from 1 to {limits.PERIODS:,} periods.")
        state, self._run, self._steady = run.state, run, steady
        self.periods = periods
        self._terminal, self._terminal_shocks = state.steady, dict(state.shocks)
        self._initial, self._initial_shocks = state.initial or (state.steady, dict(state.shocks))
        self._history, self._paths = state.history, list(state.paths)
        self._before = int(run.structure.description["maximum_lag"])
        self._after = int(run.structure.description["maximum_lead"])
        self._refuse_written_ends()
        for path in self._paths:
            if not 0 <= path.first <= path.last <= periods + self._after:
                cause = f"{path.shock} is set in periods {path.first} to {path.last}"
                raise refusal(path.place, f"{cause}, and the simulation has {periods}.")
        v.require_room((run.points, periods, len(state.shocks)))
        run.written = {}
        run.paths_shown = {
            "endo_simul": v.Lazy(self._variables_shown),
            "exo_simul": v.Lazy(self._shocks_shown),
        }

    def _refuse_written_ends(self) -> None:
        """Dynare's auxiliary variables would keep their old values, and we have none."""
        run = self._run
        if run.initial_written:
            place, name = run.initial_written
            raise refusal(place, f"Changing {name} is not supported. Use initval or histval.")
        if run.steady_written and run.structure.has_auxiliaries:
            place, values = run.steady_written
            if values is self._initial or values is self._terminal:
                raise refusal(place, _AUXILIARIES.format("oo_.steady_state", "initval or endval"))

    def _past(self, names: Numbers, rows: Any) -> np.ndarray:
        """Oldest period first. `histval` leaves what it does not list at 0."""
        if self._history is None:
            return rows(names)[:, None]
        periods = range(min((period for _, period in self._history), default=0) - 1, 1)
        self._run.spend(len(periods) * len(names) / 20)
        dated = ({n: self._history.get((n, period), v.ZERO) for n in names} for period in periods)
        return np.stack([rows(values) for values in dated], axis=1)

    def _shock_rows(self, values: Numbers) -> np.ndarray:
        return stack(values.values(), self._run.points)

    @cached_property
    def past(self) -> np.ndarray:
        return self._past(v.force(self._initial), self._steady.rows)

    @cached_property
    def past_shocks(self) -> np.ndarray:
        return self._past(self._initial_shocks, self._shock_rows)

    @cached_property
    def terminal(self) -> np.ndarray:
        return self._steady.rows(v.force(self._terminal))

    @cached_property
    def terminal_shocks(self) -> np.ndarray:
        return self._shock_rows(self._terminal_shocks)

    @cached_property
    def shocks(self) -> np.ndarray:
        """Periods 1 to the horizon. As in Dynare, a value set outside them has no effect."""
        found = np.repeat(self.terminal_shocks[:, None], self.periods + 2, axis=1)
        columns = {name: k for k, name in enumerate(self._terminal_shocks)}
        for path in self._paths:
            found[:, path.first : path.last + 1, columns[path.shock]] = self._values(path)
        return found[:, 1:-1]

    def _values(self, path: Path) -> np.ndarray:
        values = v.flat(v.matrix(path.values))
        if values.shape[-1] not in (1, path.last - path.first + 1):
            cause = f"{values.shape[-1]} values do not fit periods {path.first} to {path.last}."
            raise refusal(path.place, cause)
        return values * self._terminal_shocks[path.shock][..., None] if path.multiplies else values

    def _shown(self, first: np.ndarray, middle: np.ndarray, last: np.ndarray) -> np.ndarray:
        parts = [first[:, -1:]] * self._before + [middle] + [last[:, None]] * self._after
        found = np.concatenate(parts, axis=1)
        return found[0] if self._run.points == 1 else found

    def _variables_shown(self) -> Any:
        v.require_room((self._run.points, self.periods, self.terminal.shape[1]))
        middle = np.repeat(self.terminal[:, None], self.periods, axis=1)
        return v.tidy(self._shown(self.past, middle, self.terminal).swapaxes(-1, -2))

    def _shocks_shown(self) -> Any:
        return v.tidy(self._shown(self.past_shocks, self.shocks, self.terminal_shocks))

    def follow_matlab(self) -> None:
        """Take over what MATLAB code has written in `oo_` since the setup."""
        run, structure = self._run, self._run.structure
        inner = slice(self._before, self._before + self.periods)
        for name, value in run.written.items():
            if v.shape(value) != v.shape(run.paths_shown[name].value()):
                raise Unreadable(f"oo_.{name} has been given another size.")
            array = np.broadcast_to(v.matrix(v.number(value)), (run.points, *v.shape(value)))
            if name == "exo_simul":
                self.shocks = array[:, inner]
                continue
            if structure.has_auxiliaries:
                raise Unreadable(_AUXILIARIES.format("oo_.endo_simul", "histval"))
            self.past = array[:, None, :, 0]
            if self._after:
                self.terminal = array[:, :, -1]
                self._terminal = from_column(array[:, :, -1:], structure.declared, name)
        if structure.reads_steady_state and self._terminal is not run.state.steady:
            pairs = v.force(self._terminal).values(), v.force(run.state.steady).values()
            if any(map(differs, *pairs)):
                raise Unreadable(
                    "STEADY_STATE() with terminal values other than oo_.steady_state "
                    "is not supported."
                )
