"""A run's check of itself: a few of its points are solved again from cold, and one twice."""

from __future__ import annotations

import json
import logging
import math
from dataclasses import dataclass, field, replace
from time import monotonic
from typing import Any

import numpy as np

from sweep.cube.batch import Batch
from sweep.cube.files import CubeFiles
from sweep.cube.info import read_records
from sweep.flags import Start, Status
from sweep.model.program import Program
from sweep.worker.bulk import offers_bulk
from sweep.workflow.audit_points import Survey
from sweep.workflow.comparing import Tolerance, Values, at_point, labels_of, size
from sweep.workflow.further_solves import FurtherSolves
from sweep.workflow.plan import Plan
from sweep.workflow.unread import known_unread, probed_unread, unread_warning

SHARE = 0.02
"""Of the run's time."""
LEAST_SECONDS = 0.25
"""What any run can spare."""
LEAST_SECONDS_FOR_ONE = 2.0
"""The same for the first point, without which there is no audit."""
FEW_POINTS, MOST_POINTS = 8, 32
RESTART_SECONDS = {"process": 1.5, "ray": 10.0}
PATIENCE_SECONDS = 10.0
"""A cold start may hang where a warm one did not. It gets this, and 20 times the slowest solve."""

log = logging.getLogger("sweep")


def audit(plan: Plan, files: CubeFiles, further: FurtherSolves, seconds: float) -> dict[str, Any]:
    """The cube's record `audit`, after a run that solved for `seconds`. No failure escapes.

    checked, differ   points solved again from cold, and those that gave another result
    unconfirmed       those of the checked whose cold start failed, crashed or timed out
    random            whether one start gave two results
    unread            swept parameters that the model never reads
    points            those that differ: point, labels, and the worst gap of each output
    warnings          all of this in sentences, with what to do
    note              why the audit is incomplete, or ""
    """
    check = _Audit(plan, files, further, seconds)
    try:
        check.run()
    except Exception as error:
        check.note = f"The audit could not be finished: {error}"
        log.warning("%s", check.note)
    return check.record()


@dataclass
class _Audit:
    plan: Plan
    files: CubeFiles
    further: FurtherSolves
    seconds: float
    checked: list[int] = field(default_factory=list)
    unconfirmed: int = 0
    differing: list[dict[str, Any]] = field(default_factory=list)
    two_results: dict[str, Any] | None = None
    """A point at which one start gave two results."""
    unread: list[str] = field(default_factory=list)
    kept: tuple[str, ...] = ()
    """The globals and attributes that the model has changed."""
    note: str = ""

    def run(self) -> None:
        began, asked = monotonic(), self.plan.study.solver.audit
        status = self.files.status()
        self.unread = known_unread(self.plan, self.files, status)
        solved = np.flatnonzero(status == Status.OK)
        if asked == 0 or not len(solved):
            return
        budget = max(SHARE * self.seconds, LEAST_SECONDS)
        most = max(1024 if budget < 1 else 16384, asked or 0)
        survey = Survey.of(self.plan.design, self.files, self.further.layout, solved, most)
        cold = survey.seconds[survey.start == Start.COLD]
        each = float(np.median(cold) if len(cold) else 2 * survey.seconds.mean())
        earlier = read_records(self.files.attributes).get("audit", {})
        if asked is None and each > max(1.5 * budget, LEAST_SECONDS_FOR_ONE):
            self._keep(earlier)
            return
        self._patience = PATIENCE_SECONDS + 20 * float(survey.seconds.max())
        count = asked or min(max(FEW_POINTS, len(solved) // 100), MOST_POINTS)
        # A study that grows must not lose a fault that was found.
        queue = [*_still_there(self.plan, earlier, status)[:2], *survey.suspects(count)]
        queue = list(dict.fromkeys(queue))[:count]
        self._stored = self.files.get([v.name for v in self.further.layout.variables], _ints(queue))
        self._starts = self.files.get(["solve_start"], _ints(queue))["solve_start"]
        self._tolerances = _tolerances(self.plan, {**self._stored, **survey.outputs})
        left = budget - (monotonic() - began)
        left -= self._start_afresh(left - 4 * each)
        self._afresh = math.inf if asked else max(left, LEAST_SECONDS_FOR_ONE)

        # In growing rounds, because the cost of a cold start shows only as they are made.
        results: dict[int, Values] = {}
        while len(self.checked) < len(queue):
            done = len(self.checked)
            room = len(queue) if asked else min(int(left / max(each, 1e-9)) - 1, 4 * done)
            if done and room < 1:
                break
            batch = self._solve(queue[done : done + max(room, 1)])
            results |= self._compare(queue[done : done + len(batch)], batch)
            spent = float(batch.diagnostics["solve_seconds"].sum())
            # A model that remembers its last points gives those at once, and no others.
            left, each = left - spent, max(spent / len(batch), float(survey.seconds.mean()))
        if results and (asked or self.differing or left > each):
            self._repeat(results)
            left -= each
        if results and not self.two_results:
            at = next(iter(results))
            probes = max(left, LEAST_SECONDS_FOR_ONE) / max(each, 1e-9)
            self.unread += probed_unread(self.plan, self.further, at, results[at], probes)

    def _last_run(self) -> Any:
        return json.loads(self.files.attributes["runs"])[-1]

    def _start_afresh(self, spare: float) -> float:
        """A new process also shows what the model keeps from its first point. Returns its cost."""
        run = self._last_run()
        seconds = RESTART_SECONDS.get(run["engine"], math.inf)
        seconds += run["setup_seconds"] / max(run["setups"], 1)
        if 2 * seconds > spare:
            return 0.0
        self.further.choice.close()
        return seconds

    def _keep(self, earlier: dict[str, Any]) -> None:
        """There is no time to solve anything, so what an earlier audit found still stands."""
        self.differing = earlier.get("points", [])
        self.two_results = earlier.get("two_results")
        self.note = (
            f"No point was solved again, because one would add over {SHARE:.0%} to the run. "
            "`solver: {audit: 1}` asks for one anyway, and `sweep verify` checks any."
        )
        log.info("%s", self.note)

    def _solve(self, index: list[int]) -> Batch:
        points = self.plan.design.take(_ints(index))
        afresh = None if self.checked else self._afresh
        batch = self.further.solve(
            replace(points, cold=True, patience=self._patience, afresh=afresh)
        )
        self.kept = self.kept or batch.kept
        return batch

    def _compare(self, index: list[int], batch: Batch) -> dict[int, Values]:
        """Judge a batch against the cube. Returns the outputs of its solved points."""
        assert batch.rows is not None
        values = self.further.layout.split(batch.rows)
        results: dict[int, Values] = {}
        for k, at in enumerate(index):
            place, status = len(self.checked), Status(batch.diagnostics["solve_status"][k])
            self.checked.append(at)
            if status in (Status.INDETERMINATE, Status.UNSTABLE):
                self.differing.append(self._entry(at, []) | {"status": status.label})
            elif status != Status.OK:
                self.unconfirmed += 1
            else:
                results[at] = at_point(values, k)
                if gaps := self._gaps(at_point(self._stored, place), results[at]):
                    self.differing.append(self._entry(at, gaps))
                    if self._starts[place] == Start.COLD and not self._solved_in_bulk():
                        self.two_results = self.two_results or self.differing[-1]
        return results

    def _repeat(self, results: dict[int, Values]) -> None:
        doubtful = [entry["point"] for entry in self.differing if entry["point"] in results]
        at = (doubtful or list(results))[0]
        batch = self._solve([at])
        if batch.solved and batch.rows is not None:
            again = at_point(self.further.layout.split(batch.rows), 0)
            if gaps := self._gaps(results[at], again):
                self.two_results = self._entry(at, gaps)

    def _gaps(self, first: Values, second: Values) -> list[dict[str, Any]]:
        return max(
            (tolerance.differences(first, second) for tolerance in self._tolerances), key=len
        )

    def _entry(self, at: int, gaps: list[dict[str, Any]]) -> dict[str, Any]:
        return {"point": at, "labels": labels_of(self.plan.design, at), "differences": gaps[:8]}

    def _solved_in_bulk(self) -> bool:
        job = self.plan.job
        return not (job.optimize or job.calibrate) and offers_bulk(self.plan.study.model.model, job)

    def _suspects(self) -> str:
        if self.kept:
            return f" Its solves change {', '.join(self.kept[:5])}."
        if self._last_run()["engine"] == "ray":
            return " If `--workers 1` ends this, its workers share a file."
        return ""

    def record(self) -> dict[str, Any]:
        warnings = []
        if self.two_results:
            is_program = isinstance(self.plan.study.model.model, Program)
            how = "" if is_program else ", as in `rng = np.random.default_rng(0)`"
            warnings.append(
                f"The model is random, or keeps something from one solve to the next: the same "
                f"start gave two results ({_example(self.two_results, 'then')}). Indices and "
                "claims would take that noise for the effect of parameters. Give it a fixed seed "
                f"at the start of every solve{how}, let it change nothing that outlives a solve, "
                "and run again with --overwrite." + self._suspects()
            )
        elif self.differing:
            warnings.append(
                f"A cold start gave another result at {len(self.differing)} of "
                f"{max(len(self.checked), len(self.differing))} audited points "
                f"({_example(self.differing[0], 'but from cold')}). So stored results depend on "
                "the order of solving: the model may have several solutions, or accept a "
                "neighbour's too readily. Run again with `solver: {starts: cold}` and --overwrite."
                + self._suspects()
            )
        if self.unread:
            warnings.append(unread_warning(self.unread))
        return {
            "checked": len(self.checked),
            "differ": len(self.differing),
            "unconfirmed": self.unconfirmed,
            "random": self.two_results is not None,
            "unread": self.unread,
            "points": self.differing[:MOST_POINTS],
            "two_results": self.two_results,
            "warnings": warnings,
            "note": self.note,
        }


def _ints(index: list[int]) -> np.ndarray:
    return np.array(index, dtype=np.int64)


def _still_there(plan: Plan, earlier: dict[str, Any], status: np.ndarray) -> list[int]:
    """Where an earlier audit's differing points now lie: a grid may have grown around them."""
    design, found = plan.design, []
    for entry in earlier.get("points", ()):
        labels = entry["labels"]
        along = [np.flatnonzero(design.coords[dim][1] == labels.get(dim)) for dim in design.dims]
        if along and all(map(len, along)):
            found.append(int(np.ravel_multi_index([places[0] for places in along], design.shape)))
    return [at for at in found if status[at] == Status.OK]


def _tolerances(plan: Plan, values: Values) -> list[Tolerance]:
    """A gap beyond any of these is a difference.

    They are wider than `verify`'s, because nobody asked for this check and a false alarm would
    reach the appendix. A slow iteration stops a thousand residuals from its solution.
    """
    study, model = plan.study, plan.study.model.model
    values = {name: v for name, v in values.items() if not _is_miss(plan, name)}
    error = model.tolerance
    if study.calibrate:
        error = max(error, (study.calibrate.tolerance or 0) / 10)
    noise = min(1000 * error, max(100 * error, 1e-2))
    if not model.states_kept and not study.calibrate:
        # Every solve is a cold one, so any gap that counts beside the output's range is a fault.
        largest = max(map(size, values.values()), default=0.0)
        floors = {n: max(1e-3 * _range(v), 1e-12 * largest) for n, v in values.items()}
        return [Tolerance(1e-9, floors), Tolerance.over(values, 1e-4, 1e-12 * largest)]
    relative = max(noise, 1e-2 if study.optimize else 1e-4)
    # A smooth optimum is located only to about the square root of the objective's precision.
    absolute = max(noise, 10 * error**0.5) if study.optimize else noise
    floors = dict(Tolerance.over(values, relative, absolute).floors)
    # What should be zero, such as a market's excess demand, is as large as its terms' error.
    largest = max(map(size, values.values()), default=0.0)
    floors |= {name: noise * largest for name, v in values.items() if size(v) < error * largest}
    for name, (low, high) in study.optimize.over.items() if study.optimize else ():
        floors[name] = relative * (high - low)
    return [Tolerance(relative, floors)]


def _is_miss(plan: Plan, name: str) -> bool:
    targets = plan.study.calibrate.targets if plan.study.calibrate else ()
    return name.startswith("miss_") and name.removeprefix("miss_") in targets


def _range(values: np.ndarray) -> float:
    """The most that any one cell of an output moves between points."""
    return size(np.fmax.reduce(values, axis=0) - np.fmin.reduce(values, axis=0) + np.zeros(1))


def _example(entry: dict[str, Any], joint: str) -> str:
    labels = list(entry["labels"].items())[:4]
    where = ", ".join(f"{k} = {v:.6g}" if isinstance(v, float) else f"{k} = {v}" for k, v in labels)
    if not entry["differences"]:
        what = f"it was solved, {joint} {entry['status']}"
    else:
        gap = entry["differences"][0]
        digits = 6 if f"{gap['stored']:.6g}" != f"{gap['cold']:.6g}" else 12
        what = f"{gap['output']} was {gap['stored']:.{digits}g}, {joint} {gap['cold']:.{digits}g}"
    return f"at {where}, {what}" if where else what
