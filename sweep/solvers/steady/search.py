"""A steady state from a poor guess: one block of equations at a time, within trust regions."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import cached_property

import numpy as np

from sweep.solvers.equations.matching import match
from sweep.solvers.stacks import scatter
from sweep.solvers.steady.newton import TOLERANCE, Outcome, is_singular, is_spurious, newton
from sweep.solvers.steady.static import Static, relative
from sweep.solvers.tape import Op, Program, Tape

_Misses = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]
"""From a state to the residuals that a trust region is to reduce, and their Jacobian."""


class Search:
    """It depends on nothing but the state that it is given."""

    def __init__(self, whole: Static) -> None:
        self._whole = _Block(whole)

    def __call__(self, state: np.ndarray, thorough: bool) -> Outcome:
        """Solve at the one point of `state`. If `thorough`, spend more on other guesses."""
        found, steps = state, 0
        for block in self._blocks:
            outcome = block.solve(found, thorough)
            found, steps = outcome.state, steps + outcome.steps[0]
            if not outcome.solved[0]:
                # With a unit root, a block can need help from one that was solved before it.
                if len(self._blocks) > 1 and (thorough or outcome.free[0] >= 0):
                    together = self._whole.solve(state, thorough)
                    if together.solved[0]:
                        return together
                return outcome
        outcome = newton(self._whole.static, found)
        return outcome._replace(steps=outcome.steps + steps)

    def in_turn(self, states: np.ndarray) -> Outcome:
        """Newton's method alone, on one block after another, at many points together.

        Where there is a continuum of steady states, a block that holds at its guess stays there.
        So `a = a(-1)` keeps its given value, and the other variables adapt to it.
        """
        count = len(states)
        states, steps, free = states.copy(), np.zeros(count, int), np.full(count, -1)
        going = np.arange(count)
        for block in self._blocks:
            outcome = newton(block.static, states[going])
            states[going] = outcome.state
            steps[going] += outcome.steps
            if not len(going := going[outcome.solved]):
                break
        return Outcome(states, np.isin(np.arange(count), going), steps, free)

    @cached_property
    def _blocks(self) -> list[_Block]:
        """The smallest sets of equations that can be solved in turn."""
        whole = self._whole.static
        needs = np.zeros((whole.size, whole.size), np.float32)
        needs[whole.entries[0], whole.entries[1]] = 1
        owner, rivals = match([np.flatnonzero(row).tolist() for row in needs])
        if rivals:
            return [self._whole]
        rows = np.array([owner[column] for column in range(whole.size)])
        needs = needs[rows]
        for _ in range(whole.size.bit_length()):
            needs = np.minimum(needs @ needs, 1)
        leader = (needs * needs.T).argmax(axis=1)
        order = sorted(set(leader.tolist()), key=lambda column: (needs[column].sum(), column))
        members = (np.flatnonzero(leader == column) for column in order)
        return [_Block(Static(whole.taped, rows[k].tolist(), k.tolist())) for k in members]


class _Block:
    def __init__(self, static: Static) -> None:
        self.static = static

    def solve(self, state: np.ndarray, thorough: bool) -> Outcome:
        """The first solution found, or else the attempt that came closest."""
        static, starts = self.static, self._starts(state)
        residuals, sizes = static.residuals(starts)
        usable = np.flatnonzero(np.isfinite(residuals).all(axis=1)).tolist()
        # A start so far out that a term is lost in rounding, or underflows, seems to be a root.
        met = relative(residuals, sizes).max(axis=1) <= TOLERANCE
        idle = [k for k in usable[1:] if met[k] and not met[usable[0]] and self._idles(starts[[k]])]
        starts = starts[[k for k in usable if k not in idle]]
        closest, least = None, np.inf
        for outcome in self._attempts(starts, thorough):
            if outcome.solved[0]:
                return outcome
            miss = relative(*static.residuals(outcome.state)).max()
            if TOLERANCE < miss < least or closest is None:
                closest, least = outcome, miss
        return closest or newton(static, state)

    def _idles(self, state: np.ndarray) -> bool:
        return is_singular(self.static, state) or is_spurious(self.static, state)

    def _starts(self, state: np.ndarray) -> np.ndarray:
        guess = state[0, self.static.places]
        nonzero = np.where(np.isfinite(guess) & (guess != 0), guess, 1.0)
        factors = np.exp(np.random.default_rng(0).normal(size=(3, len(guess))))
        scaled = (factor * nonzero for factor in (1, 0.3, *factors, 3))
        distant = (factor * nonzero for factor in (30, 0.03, 1000, -1, -3))
        others = [guess, *scaled, np.full(len(guess), 0.5), *distant]
        distinct = list(dict.fromkeys(map(tuple, others)))
        starts = np.repeat(state, len(distinct), axis=0)
        starts[:, self.static.places] = distinct
        return starts

    def _attempts(self, starts: np.ndarray, thorough: bool) -> Iterator[Outcome]:
        if not len(starts):
            return
        trials = 200 if thorough else 60
        yield newton(self.static, starts[:1])
        yield from self._by_trust(starts[:1], trials)
        together = newton(self.static, starts, patient=thorough)
        for k in np.flatnonzero(together.solved).tolist():
            yield Outcome(*(part[[k]] for part in together))
        for k in range(1, len(starts) if thorough else 0):
            yield from self._by_trust(starts[[k]], trials)

    def _by_trust(self, start: np.ndarray, trials: int) -> Iterator[Outcome]:
        static = self.static
        for misses, in_logs in ((self._weighted, False), (self._log_ratios, True)):
            outcome = newton(static, self._trust(misses(start), start, in_logs, trials))
            if outcome.solved[0]:
                # Along a unit root, terms can grow until they swallow a drift that has no rest.
                before, after = (static.residuals(at)[1] for at in (start, outcome.state))
                grown = ((after > 1e3 * before) & (before > 0)).any()
                drifted = grown and is_singular(static, outcome.state)
                if drifted or is_spurious(static, outcome.state):
                    continue
            yield outcome

    def _trust(self, misses: _Misses, start: np.ndarray, in_logs: bool, trials: int) -> np.ndarray:
        """Where a trust-region search ends. With `in_logs`, no unknown changes its sign."""
        from scipy.optimize import least_squares

        places = self.static.places
        guess = start[0, places]
        felt = np.nan_to_num(1 / np.abs(misses(start)[1]).max(axis=0), nan=1.0, posinf=1.0)
        units, logged = np.where(guess != 0, guess, felt), in_logs & (guess != 0)

        def state(moves: np.ndarray) -> np.ndarray:
            moved = start.copy()
            moved[0, places] = np.where(logged, guess * np.exp(moves), guess + units * moves)
            return moved

        def slopes(moves: np.ndarray) -> np.ndarray:
            at = state(moves)
            scaled = misses(at)[1] * np.where(logged, at[0, places], units)
            return np.clip(np.nan_to_num(scaled), -1e100, 1e100)

        try:
            found = least_squares(
                lambda moves: misses(state(moves))[0], 0 * units, slopes, gtol=None, max_nfev=trials
            )
        except (ValueError, np.linalg.LinAlgError):
            return start
        return state(found.x)

    def _weighted(self, start: np.ndarray) -> _Misses:
        """The residuals, as shares of the terms at the start."""
        static = self.static
        sizes = static.residuals(start)[1][0]
        sizes = np.where(sizes > 0, sizes, 1.0)
        return lambda state: (
            static.residuals(state)[0][0] / sizes,
            static.matrices(static.slopes(state))[0] / sizes[:, None],
        )

    def _log_ratios(self, start: np.ndarray) -> _Misses:
        """The log of each equation's positive terms over its negative ones, where it has both.

        In the logs of the unknowns, products of powers are linear, so this finds a solution that
        is many orders of magnitude from the guess.
        """
        size, (program, cells) = self.static.size, self._ratio_program
        weighted = self._weighted(start)
        usable = np.isfinite(program(start.T)[:size, 0])

        def misses(state: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            out = program(state.T).T
            residuals, jacobian = out[0, :size], scatter(out[:, size:], cells, size, size)[0]
            if not usable.all():
                residuals[~usable], jacobian[~usable] = (a[~usable] for a in weighted(state))
            return residuals, jacobian

        return misses

    @cached_property
    def _ratio_program(self) -> tuple[Program, np.ndarray]:
        static, taped = self.static, self.static.taped
        ratios = [_log_ratio(taped.tape, taped.residuals[row]) for row in static.rows]
        rows, columns, slopes = static.entries_of(ratios)
        return taped.at_rest([*ratios, *slopes.tolist()]), rows * static.size + columns


def _log_ratio(tape: Tape, residual: int) -> int:
    sides: dict[int, tuple[int, int]] = {}

    def of(node: int) -> tuple[int, int]:
        if node in sides:
            return sides[node]
        above, below = (tape.do(Op.MAX, n, tape.zero) for n in (node, tape.do(Op.NEGATE, node)))
        if tape.steps[node][:1] == (Op.LOG,):
            return tape.add(above, tape.one), tape.add(below, tape.one)
        return above, below

    def product(a: tuple[int, int], b: tuple[int, int]) -> tuple[int, int]:
        above, below = (tape.add(*map(tape.multiply, a, other)) for other in (b, b[::-1]))
        return above, below

    for node in tape.below([residual], tape.varies.__getitem__):
        match tape.steps[node]:
            case (Op.ADD | Op.SUBTRACT as op, a, b):
                first, second = of(a), of(b) if op is Op.ADD else of(b)[::-1]
                sides[node] = tape.add(first[0], second[0]), tape.add(first[1], second[1])
            case (Op.NEGATE, a):
                sides[node] = of(a)[1], of(a)[0]
            case (Op.MULTIPLY, a, b):
                sides[node] = product(of(a), of(b))
            case (Op.DIVIDE, a, b) if a != tape.one:
                sides[node] = product(of(a), of(tape.divide(tape.one, b)))
    return tape.do(Op.LOG, tape.divide(*of(residual)))
