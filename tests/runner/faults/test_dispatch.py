"""The dispatcher against an engine that loses workers as a cluster would, but at once."""

import random
from collections import Counter
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from sweep.cube.batch import DIAGNOSTICS, Batch
from sweep.errors import RunError
from sweep.flags import Status
from sweep.runner.dispatch import Dispatcher
from sweep.runner.engines.base import Engine
from sweep.runner.engines.node_memory import NodeMemory
from sweep.worker.job import Job


class Simulated(Engine):
    """`end(task)` gives a task its result or its death, or returns False to keep it running."""

    name = "simulated"

    def __init__(self, workers, end):
        super().__init__()
        self.tasks, self._end = {worker: [] for worker in range(workers)}, end

    def free(self, depth):
        return [worker for worker, tasks in self.tasks.items() if len(tasks) < depth]

    def submit(self, task, points, layout):
        self.tasks[task.worker].append(task)

    def collect(self, timeout):
        ended = []
        for tasks in self.tasks.values():
            if tasks and self._end(tasks[0]) is not False:
                count = len(tasks) if tasks[0].death else 1
                ended += tasks[:count]
                del tasks[:count]
        return ended


def batch(count, status=Status.OK):
    diagnostics = np.zeros(count, DIAGNOSTICS)
    diagnostics["solve_status"] = status
    messages = {} if status == Status.OK else dict.fromkeys(range(count), "no")
    rows = np.zeros((count, 1))
    return Batch(diagnostics=diagnostics, rows=rows, messages=messages, seconds=count / 400)


def dispatch(engine, points, timeout=None):
    """Each point's status. Fails if a point gets two results, or if the run never ends."""
    dispatcher = Dispatcher(
        Job(reference="", folder=Path(), timeout=timeout),
        None,
        SimpleNamespace(take=lambda index: index, order=lambda index: index),
        np.ones(points, dtype=bool),
        SimpleNamespace(width=1, variables=(), labels={}),
        SimpleNamespace(first=lambda *_: engine, ray_repays=lambda *_: False, said=set()),
        stop_early=True,
    )
    found = {}
    for step, results in enumerate(dispatcher):
        assert step < 100 * points
        for index, result in results:
            assert found.keys().isdisjoint(index.tolist())
            found.update(zip(index.tolist(), result.diagnostics["solve_status"], strict=True))
    assert sorted(found) == list(range(points))
    return found


@pytest.fixture(autouse=True)
def no_rows_for_lost_points(monkeypatch):
    monkeypatch.setattr("sweep.runner.layout_vote.fit", lambda batch, layout: None)


@pytest.mark.parametrize("workers", [1, 2, 40])
@pytest.mark.parametrize("seed", range(4))
def test_every_point_gets_one_result_whatever_is_lost(workers, seed):
    rng = random.Random(seed)
    deadly = set(rng.sample(range(1, 2000), 12))

    def end(task):
        if deadly.intersection(task.index.tolist()):
            task.death = "It died."
        elif rng.random() < 0.03:
            task.death, task.node_lost = "It was lost.", True
        else:
            task.result = batch(rng.randint(1, len(task.index)))

    found = dispatch(Simulated(workers, end), 2000)
    failed = {point: status for point, status in found.items() if status != Status.OK}
    assert failed == dict.fromkeys(deadly, Status.CRASHED)


def test_lost_nodes_are_not_blamed_on_a_point_unless_it_takes_down_every_one():
    tries = Counter()

    def end(task):
        tries.update(task.index.tolist())
        if 1 in task.index or (0 in task.index and tries[0] <= 3):
            task.death, task.node_lost = "It was lost.", True
            task.began -= 100  # noticing the loss took longer than the timeout
        else:
            task.result = batch(len(task.index))

    found = dispatch(Simulated(1, end), 3, timeout=10)
    assert found == {0: Status.OK, 1: Status.CRASHED, 2: Status.OK}


def test_quick_failures_on_many_workers_wait_for_a_slow_solution():
    waited = Counter()

    def end(task):
        if task.index[0] % 2:
            task.result = batch(1, Status.ERROR)
            return True
        waited[task.worker] += 1
        task.result = batch(1)
        return waited[task.worker] > 20

    found = dispatch(Simulated(64, end), 1000)
    assert Counter(found.values()) == {Status.OK: 500, Status.ERROR: 500}


def test_a_study_is_given_up_only_after_points_from_all_over_it():
    tried = []

    def end(task):
        tried.extend(task.index)
        task.result = batch(len(task.index), Status.ERROR)

    with pytest.raises(RunError, match="study was stopped"):
        dispatch(Simulated(64, end), 1_000_000)
    assert len(tried) < 300
    assert {point // 250_000 for point in tried} == {0, 1, 2, 3}


@pytest.mark.parametrize("told", [True, False], ids=["by Ray", "by the kernel"])
def test_points_that_die_only_beside_others_are_not_blamed(told):
    """The machine has room for one large point. Point 7 is too large even alone."""

    def end(task):
        busy = sum(map(bool, engine.tasks.values()))
        if 7 in task.index or (busy > 1 and task.index[0] % 3 == 0):
            task.death, task.out_of_memory, task.alone = "It died.", told, busy == 1
        else:
            task.result = batch(1)

    found = dispatch(engine := Simulated(4, end), 40)
    assert {point for point, status in found.items() if status != Status.OK} == {7}


def test_a_node_that_is_short_of_memory_keeps_fewer_workers():
    memory = NodeMemory()
    assert all(memory.admit(node) for node in "aaab")
    memory.note_death("a", out_of_memory=True)
    memory.release("a")
    assert not memory.admit("a") and memory.admit("b")
    memory.note_kills("b", 5)
    memory.note_death("b", out_of_memory=False)
    memory.release("b")
    memory.note_kills("b", 6)  # the kernel's count, as the next actor there finds it
    assert not memory.admit("b")
