"""Real workers that take turns in this process, so that a test decides when one is lost."""

import itertools
import pickle
from collections import deque

import numpy as np

from sweep.runner.engines.base import Engine
from sweep.worker.worker import Worker


class Dies(BaseException):
    """A model raises it to end its worker."""


class Office(Engine):
    name = "office"
    runs_errands = True

    def __init__(self):
        super().__init__()
        self.size = self.most_workers = 3
        self.before = lambda worker, errand, arguments: None
        """Called before each errand."""
        self.everyone = []
        self._keys, self._desks = itertools.count(), {}

    def open(self, job, loaded):
        self._hire, self._desks = lambda: Worker(job, loaded), {}
        return self

    def free(self, depth):
        while len(self._desks) < self.size:
            self.everyone.append(self._hire())
            self._desks[next(self._keys)] = self.everyone[-1], deque()
        return [key for key, (_, tasks) in self._desks.items() if len(tasks) < depth]

    def submit(self, task, points, layout):
        self._desks[task.worker][1].append((task, Worker.solve, (points, layout)))

    def share(self, value):
        return value

    def send(self, task, errand, *arguments):
        self._desks[task.worker][1].append((task, errand, pickle.loads(pickle.dumps(arguments))))

    def collect(self, timeout):
        ended = []
        for key, (worker, tasks) in list(self._desks.items()):
            if not tasks:
                continue
            task, call, arguments = tasks.popleft()
            ended.append(task)
            try:
                if len(task.index):
                    task.result = call(worker, *arguments)
                else:
                    self.before(worker, call, arguments)
                    task.answer = call(worker, *arguments)
            except Dies as death:
                task.death, task.node_lost = "It died.", "node" in death.args
                ended += [later for later, *_ in self._desks.pop(key)[1]]
        return ended


def study(model, x, **keys):
    return {"model": model, "grid": {"x": list(map(float, x))}, "solver": {"audit": 0}} | keys


def line(x=0.0):
    if x % 97 == 96:
        raise ValueError(f"nothing at {x:g}")
    return {"y": x + 1, "path": x * np.arange(4)}


def check_line(cube, crashed=()):
    failing, crashed = cube.x % 97 == 96, cube.x.isin(list(crashed))
    np.testing.assert_array_equal(cube.solve_status, np.select([crashed, failing], [6, 4], 1))
    np.testing.assert_array_equal(cube.y, (cube.x + 1).where(~failing & ~crashed))
    np.testing.assert_array_equal(cube.path[:, 3], (3 * cube.x).where(~failing & ~crashed))
    for x in cube.x.values[failing & ~crashed]:
        assert cube.solve_message.sel(x=x).item() == f"ValueError: nothing at {x:g}"
