"""The steady states at the two ends of an `EquationModel`'s path: given and checked, or found."""

from __future__ import annotations

import copy
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from sweep.errors import InvalidPoint, ModelError
from sweep.solvers.equations.economy import SLACK, Economy, baseline, steady_guess
from sweep.solvers.equations.path_solver import PathSolver
from sweep.solvers.equations.scenarios import Regime, reader

if TYPE_CHECKING:
    from sweep.solvers.steady import SteadyStates


class SteadyEnds:
    """No neighbour takes part in a search, so the order of points cannot change its answer."""

    def __init__(self, model: Economy, paths: PathSolver) -> None:
        self.model, self.system, self.paths = model, model.system, paths
        self.guess = steady_guess(model)
        self._read = reader(self.system.variables)
        self._found: dict[bytes, np.ndarray] = {}

    def given(self, regime: Regime) -> tuple[float, ...] | None:
        """What the model's `steady_state` returns, unchecked."""
        at = copy.copy(regime.p)
        at.update(zip(self.system.shocks, regime.shocks, strict=True))
        given = self.model.steady_state(at)
        if given is None:
            return None
        try:
            return tuple(map(float, self._read(given)))
        except KeyError:
            missing = ", ".join(name for name in self.system.variables if name not in given)
            raise ModelError(f"`steady_state` returned no value for {missing}.") from None

    def find(self, regime: Regime, guess: np.ndarray | None = None) -> np.ndarray:
        numbers, shocks = np.array(regime.numbers, float), np.array(regime.shocks)
        given = self.given(regime)
        if given is None:
            return self.nearest(numbers, shocks, self.guess if guess is None else guess)
        return self._checked(numbers, shocks, np.array(given))

    def search_many(self, numbers: np.ndarray, shocks: np.ndarray, guess: np.ndarray) -> np.ndarray:
        """`nearest` for each row, or NaN. Each distinct search is made once."""
        rows = np.hstack([numbers, shocks, guess])
        _, first, back = np.unique(rows, return_index=True, return_inverse=True, axis=0)
        return self._search.find(numbers[first], shocks[first], guess[first]).values[back.ravel()]

    def nearest(self, numbers: np.ndarray, shocks: np.ndarray, guess: np.ndarray) -> np.ndarray:
        """The steady state that a search from `guess` finds. The last two are remembered."""
        key = numbers.tobytes() + shocks.tobytes() + guess.tobytes()
        if key not in self._found:
            found = self._search.find(numbers[None], shocks[None], guess[None])
            if found.failures:
                raise found.failures[0]
            self._found = dict([*list(self._found.items())[-1:], (key, found.values[0])])
        return self._found[key]

    def _checked(self, numbers: np.ndarray, shocks: np.ndarray, values: np.ndarray) -> np.ndarray:
        limit, rest = SLACK * self.model.tolerance, self.paths.rest(numbers, shocks, values)
        if rest.miss <= limit:
            return values
        # A root finder leaves 1e-17 for zero, which misses `a = rho * a(-1)` by all of its terms.
        # Such values are taken to be zero if every equation then holds.
        mended, misses, (row, column, _) = values.copy(), rest.misses, rest.layout.table.T
        while True:
            suspects = self.paths.stacker.copies[column[misses[row] > limit]]
            suspects = suspects[np.abs(mended[suspects]) <= limit]
            if not mended[suspects].any():
                break
            mended[suspects] = 0.0
            misses = self.paths.rest(numbers, shocks, mended).misses
            if misses.max() <= limit:
                return mended
        raise InvalidPoint(
            f"The steady state misses {self.system.place(int(np.argmax(rest.misses)))} by "
            f"{rest.miss:.2g} of its terms.",
            rest.miss,
        )

    @cached_property
    def _search(self) -> SteadyStates:
        from sweep.solvers.steady import SteadyStates

        return SteadyStates(self.paths.taped, lambda: baseline(self.model))
