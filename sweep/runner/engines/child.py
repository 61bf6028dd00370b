"""One worker in a child process: it starts at once, and a crash or a hang costs only the child."""

from __future__ import annotations

import ctypes
import faulthandler
import os
import re
import signal
import sys
import threading
import time
from collections import deque
from collections.abc import Hashable, Iterator
from concurrent.futures import Future, wait
from contextlib import ExitStack, contextmanager, suppress
from multiprocessing import resource_tracker
from typing import Any

import loky
import psutil
from loky.process_executor import TerminatedWorkerError

from sweep.cube.batch import Batch
from sweep.cube.layout import Layout
from sweep.errors import RunError
from sweep.runner.engines.base import Engine, Task
from sweep.worker import process
from sweep.worker.job import Job
from sweep.worker.worker import GivenPoints, Worker

_PR_SET_PDEATHSIG = 1

_worker: list[Worker] = []


def _follow(parent: int) -> None:
    """Leave Ctrl-C to the driver, and do not outlive it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    faulthandler.disable()
    os.dup2(2, 1)
    # loky replaces a process that grows by 300 MB, which would lose the model's set-up.
    loky.process_executor._USE_PSUTIL = False
    loky.process_executor._MEMORY_LEAK_CHECK_DELAY = float("inf")

    if sys.platform == "linux":
        # The thread below never runs while compiled code holds the interpreter's lock.
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)

    def watch() -> None:
        # On Windows an orphan's `os.getppid()` stays as it was.
        with suppress(psutil.Error):
            driver = psutil.Process(parent)
            while driver.is_running() and driver.status() != psutil.STATUS_ZOMBIE:
                time.sleep(0.2)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


@contextmanager
def _interrupts_held() -> Iterator[None]:
    """A child started meanwhile does not answer Ctrl-C with a traceback from its imports."""
    with ExitStack() as stack:
        if hasattr(signal, "pthread_sigmask"):
            resource_tracker.ensure_running()  # its start would lift the mask
            before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
            stack.callback(signal.pthread_sigmask, signal.SIG_SETMASK, before)
        yield


def _set_up(job: Job) -> float:
    process.enter(job)
    _worker.append(Worker(job))
    return _worker[0].setup_seconds


def _solve(points: GivenPoints, layout: Layout | None) -> Batch:
    return _worker[0].solve(points, layout)


class Child(Engine):
    name = "process"

    def __init__(self, job: Job) -> None:
        super().__init__()
        self._job = job
        self._tasks: deque[tuple[Task, Future[Batch]]] = deque()
        self._pool: Any = None
        self._starting: Future[float] | None = None
        self._has_layout = False

    def free(self, depth: int) -> list[Hashable]:
        if self._pool is None:
            self._pool = loky.ProcessPoolExecutor(
                1, initializer=_follow, initargs=(os.getpid(),), env=process.ONE_THREAD
            )
            with _interrupts_held():
                self._starting = self._pool.submit(_set_up, self._job)
            self._has_layout = False
        return [self.name] if self._starting is None and len(self._tasks) < depth else []

    def submit(self, task: Task, points: GivenPoints, layout: Layout | None) -> None:
        try:
            future = self._pool.submit(_solve, points, None if self._has_layout else layout)
        except TerminatedWorkerError as error:
            future = Future()
            future.set_exception(error)
        self._has_layout = layout is not None
        self._tasks.append((task, future))

    def collect(self, timeout: float) -> list[Task]:
        if self._starting is not None and wait([self._starting], timeout).done:
            try:
                self.setups.append(self._starting.result())
            except TerminatedWorkerError as error:
                raise RunError(
                    f"The worker's process died{_how(error)} while the model was set up."
                ) from None
            self._starting = None
        if not self._tasks or not wait([self._tasks[0][1]], timeout).done:
            return []
        task, future = self._tasks.popleft()
        try:
            task.result = future.result()
        except TerminatedWorkerError as error:
            task.death = f"The worker's process died{_how(error)}."
            waiting = [later for later, _ in self._tasks]
            self.close()
            return [task, *waiting]
        if self._tasks:
            self._tasks[0][0].began = max(self._tasks[0][0].began, time.monotonic())
        return [task]

    def close(self) -> None:
        if self._pool is not None:
            # An idle child is let go gently, so that the model's open files are flushed.
            self._pool.shutdown(kill_workers=bool(self._tasks) or self._starting is not None)
        self._pool = self._starting = None
        self._tasks.clear()


def _how(error: Exception) -> str:
    signal_name = re.search(r"\{(SIG\w+)", str(error))
    return f" of {signal_name[1]}" if signal_name else ""
