"""`buildup`: a household pass against sequence-jacobian, warm starts, and memory."""

from __future__ import annotations

import importlib
import itertools
import math
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np

from benchmarks.harness import Row, Skipped
from sweep_models.buildup import Buildup, BuildupTransition
from sweep_models.buildup.demography import AGES
from sweep_models.buildup.households import OLDEST, Life, household_pass
from sweep_models.buildup.kernels.choices import backward
from sweep_models.buildup.kernels.distribution import forward
from sweep_models.buildup.kernels.records import MOMENTS, SAVED, Budget, Space, Tastes
from sweep_models.buildup.parameters import LEVERS
from sweep_models.buildup.reforms import Memory, Search

STEPS = 3 * 83 * 2
"""Skills, ages and occupations: this many of the peer's steps cover the states of one pass."""
MACRO = ("dY", "dKY", "dTFP", "dEmp", "dC")
NOISE = 0.1
"""What jumps in the aggregates can move one of these by, in points."""
RELEASE = "338d364"
"""The commit whose transition is the peer. It built the households' Jacobian at every point."""
TRANSITIONS = (
    {"spending_rise": 1.0},
    {"spending_rise": 1.25},
    {"spending_rise": 1.5},
    {"spending_rise": 1.5, "Psi": 0.1},
    {"spending_rise": 1.5, "Psi": 0.1, "mort_scale": 0.95},
    {"spending_rise": 1.5, "Psi": 0.1, "mort_scale": 0.95, "sigma_chi": 0.02},
)
"""Each starts from the one before."""

_WORKER = """
import resource, sys, tempfile, sweep
with tempfile.TemporaryDirectory() as folder:
    cube = sweep.run({study!r}, folder + "/cube.zarr", engine="inline")
    assert cube.dY.notnull().all()
peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
print(peak / (1e6 if sys.platform == "darwin" else 1e6 / 1024))
"""


def measure() -> Iterator[Row]:
    yield from _warm_starts()
    draws = {"sigma_chi": {"uniform": [0.01, 0.1]}, "varphi": {"uniform": [0.5, 1.5]}}
    sample = {"method": "qmc", "n": 16, "parameters": draws}
    yield _memory({"model": "buildup", "sample": sample}, 1000)
    yield _memory({"model": "buildup_transition", "fixed": {"instrument": "phi_R"}}, 2000)
    yield _warm_transition()
    yield _one_pass()


def _cpu(work: Callable[[], Any]) -> tuple[float, Any]:
    started = time.process_time()
    result = work()
    return 1e3 * (time.process_time() - started), result


class _Peer:
    """`hh_sim` at its example calibration, through its bare kernels: its fastest form."""

    def __init__(self, assets: np.ndarray) -> None:
        try:
            from sequence_jacobian.blocks.support.het_compiled import forward_policy_1d
            from sequence_jacobian.hetblocks import hh_sim
            from sequence_jacobian.utilities.interpolate import interpolate_coord_robust
        except ImportError:
            raise Skipped("one pass needs `pip install sequence-jacobian`") from None
        self._move, self._lottery = forward_policy_1d, interpolate_coord_robust
        self._step = hh_sim.hh.backward_fun.f
        given = hh_sim.example_calibration()
        self.r, self.beta, self.assets = given["r"], given["beta"], assets
        self.income, self.markov, _ = hh_sim.make_grids(given["rho_e"], given["sd_e"], 7, 0, 1, 2)
        self.marginal = hh_sim.hh_init(assets, self.income, self.r, 1)
        self.newborn = np.outer(np.full(7, 1 / 7), assets == 0)

    def policies(self, steps: int) -> Iterator[np.ndarray]:
        marginal = self.marginal
        for _ in range(steps):
            ahead = self.markov @ marginal
            marginal, saved, _ = self._step(ahead, self.assets, self.income, self.r, self.beta, 1)
            yield saved

    def timed_steps(self) -> None:
        """As its steady-state solver runs them, with the lotteries found only once."""
        for saved in self.policies(STEPS):  # noqa: B007
            pass
        mass, lottery, arriving = self.newborn, self._lottery(self.assets, saved), self.markov.T
        for _ in range(STEPS):
            mass = arriving @ self._move(mass, *lottery)

    def steps_with_lotteries(self) -> None:
        mass, arriving = self.newborn, self.markov.T
        for saved in self.policies(STEPS):
            mass = arriving @ self._move(mass, *self._lottery(self.assets, saved))

    def savings_by_age(self) -> np.ndarray:
        mass, means = self.newborn, []
        for saved in reversed(list(self.policies(AGES.size))):
            means.append(np.vdot(mass, saved))
            mass = self.markov.T @ self._move(mass, *self._lottery(self.assets, saved))
        return np.array(means)


def _our_savings_by_age(peer: _Peer, space: Space) -> np.ndarray:
    """Our kernels on the peer's problem: log utility, no death, and no gain from leisure."""
    ones, life, moments = np.ones(AGES.size), Life(7, 200), np.zeros((AGES.size, MOMENTS))
    space = space._replace(z=peer.income, markov=np.ascontiguousarray(peer.markov), survival=ones)
    pay = np.outer(ones, peer.income)
    budget = Budget((1 + peer.r) * ones, ones, ones, 0 * ones, pay, ones, -1e3 * ones, AGES.size)
    tastes = Tastes(peer.beta, 1.0, 1.0, 0.0, 1.0, 0.01)
    life.values[AGES.size % 2, 1, :7] = peer.marginal
    life.masses[0, :7] = peer.newborn
    backward(tastes, space, budget, 0, OLDEST, life.values, life.values, life.rules)
    forward(space, budget, life.rules, 0, OLDEST, life.masses, life.masses, moments)
    return moments[:, SAVED]


def _one_pass() -> Row:
    path = Search(Memory(1), None).initial(Buildup().point({}))
    space = path.economy.space
    peer = _Peer(space.assets)
    gap = np.abs(_our_savings_by_age(peer, space) / peer.savings_by_age() - 1).max()
    if not gap < 1e-9:
        raise AssertionError(f"On the peer's problem, mean savings differ by {gap:.1e}.")

    def one_pass() -> None:
        household_pass.__wrapped__(path.economy, path.terms, path.policy.retirement_age)

    works = (one_pass, peer.timed_steps, peer.steps_with_lotteries)
    ours, theirs, in_full = np.median([[_cpu(f)[0] for f in works] for _ in range(200)], axis=0)
    return Row(
        work="buildup, one household pass",
        peer=f"{STEPS} steps of sequence-jacobian's hh_sim",
        ours=ours,
        theirs=theirs,
        unit="CPU ms",
        target=2,
        note=f"on the peer's problem, mean savings by age agree to {gap:.0e}; "
        f"with new lotteries at each step, as ages need, it takes {in_full:.3g}",
    )


def _warm_starts() -> Iterator[Row]:
    """Each point is one new equilibrium. Warm or cold, the calibration is already there."""
    rises = {"spending_rise": [0.5, 1.0, 1.5, 2.0, 2.5]}
    openness = {"Psi": [math.inf, 0.15, 0.04, 0.01, 0.0]}
    points = [{name: v} for axis in (rises, openness) for name in axis for v in axis[name]]
    del points[len(rises["spending_rise"])]  # The closed economy has just been solved.
    found: dict[bool, list[tuple[float, int, list[float]]]] = {True: [], False: []}
    for warm, instrument in itertools.product(found, LEVERS):
        model = Buildup()
        state = None
        for given in [{"spending_rise": 0.1}, *points]:
            p = model.point({"instrument": instrument, "spending_rise": 2.5, **given})
            if not warm:
                household_pass.cache_clear()
            cpu, solution = _cpu(lambda: model.solve(p, state if warm else None))  # noqa: B023
            if state is not None:
                found[warm].append((cpu, solution.steps, [solution.outputs[n] for n in MACRO]))
            state = solution.state
    (cpu, passes, values), (cold_cpu, cold_passes, cold_values) = (
        zip(*found[warm], strict=True) for warm in (True, False)
    )
    gap = np.abs(np.subtract(values, cold_values)).max()
    if not gap < NOISE:
        raise AssertionError(f"Warm and cold growth paths differ by {gap:.2f} points.")
    yield Row(
        work="buildup, a warm equilibrium",
        peer="the goal",
        ours=median(passes),
        theirs=4,
        unit="household passes",
        target=1,
        note=f"most {max(passes)} over {len(passes)} points; cold median {median(cold_passes):g}",
    )
    yield Row(
        work="buildup, a warm equilibrium",
        peer="a cold start",
        ours=median(cpu),
        theirs=median(cold_cpu),
        unit="CPU ms",
        note=f"the tables' cells agree to {gap:.3f} points",
    )


def _released_transition(folder: str) -> Any:
    command = ["git", "archive", "--prefix=released_buildup/", f"{RELEASE}:models/buildup"]
    try:
        code = subprocess.run(
            command, cwd=Path(__file__).parents[1], check=True, stdout=subprocess.PIPE
        ).stdout
    except (OSError, subprocess.CalledProcessError):
        raise Skipped(f"the transition's peer needs a git clone that holds {RELEASE}") from None
    subprocess.run(["tar", "-xC", folder], input=code, check=True)
    sys.path.insert(0, folder)
    return importlib.import_module("released_buildup").BuildupTransition()


def _warm_transition() -> Row:
    with tempfile.TemporaryDirectory() as folder:
        models = BuildupTransition(), _released_transition(folder)
        states, seconds, gap = [None, None], [], 0.0
        for given in TRANSITIONS:
            cpu, solutions = zip(
                *(
                    _cpu(partial(model.solve, model.point(given), state))
                    for model, state in zip(models, states, strict=True)
                ),
                strict=True,
            )
            states = [solution.state for solution in solutions]
            ours, theirs = ([solution.outputs[name] for name in MACRO] for solution in solutions)
            gap = max(gap, np.abs(np.subtract(ours, theirs)).max())
            seconds.append(np.divide(cpu, 1e3))
    if not gap < NOISE:
        raise AssertionError(f"The two versions' paths differ by {gap:.2f} points.")
    warm = np.array(seconds[1:]).T
    return Row(
        work="buildup_transition, a warm point",
        peer=f"macrosweep at {RELEASE}",
        ours=median(warm[0]),
        theirs=median(warm[1]),
        unit="CPU s",
        target=3,
        note=f"paths agree to {gap:.3f} points in every year; the points' own ratios are "
        + ", ".join(f"{ratio:.1f}" for ratio in warm[1] / warm[0]),
    )


def _memory(study: dict[str, Any], limit: float) -> Row:
    """The peak of a fresh process that solves the study with every output and writes its cube."""
    command = [sys.executable, "-c", _WORKER.format(study=study)]
    peak = subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout
    return Row(
        work=f"{study['model']}, a worker's peak memory",
        peer="the goal",
        ours=float(peak),
        theirs=limit,
        unit="MB",
        target=1,
    )
