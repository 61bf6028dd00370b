"""Watching what a point does outside its own memory, and undoing it before the next."""

from __future__ import annotations

import os
import threading
import time
import traceback
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from sweep.model import sources, subprocesses
from sweep.model.loading import LoadedModel
from sweep.model.program import Program
from sweep.model.watching import LAUNCHES, Watch
from sweep.worker.isolation.files import Files, Outcome
from sweep.worker.isolation.paths import Paths
from sweep.worker.isolation.turns import Turn
from sweep.worker.job import Job
from sweep.worker.timeout import Clock

_WRITES = os.O_WRONLY | os.O_RDWR
_NO_SHARED_FILE = os.O_EXCL | getattr(os, "O_DIRECTORY", 0)
_LIBRARIES = (".so", ".dylib", ".dll", ".pyd")
_BETWEEN = {
    *("guard.py", "watching.py", "os.py", "<frozen os>"),
    *("_collections_abc.py", "<frozen _collections_abc>"),
}
"""The files whose frames lie between an assignment to `os.environ` and the guard."""


class Guard:
    """It hears of a point's deeds through Python's audit events, and so costs nothing at a point
    that only computes. Call `begin` and `end` around a point only while it is `stirred`.
    """

    def __init__(self, job: Job, loaded: LoadedModel, watch: Watch, clock: Clock) -> None:
        self._job, self._loaded, self._watch, self._clock = job, loaded, watch, clock
        self._folder = loaded.cwd
        self._strangers = set(threading.enumerate())
        """The threads that are not the model's."""
        self._one_at_a_time = threading.RLock()
        self._before: set[int] | None = None
        """The processes that ran before this point started its first."""
        self._unrelated = subprocesses.running() if job.timeout and not clock.may_exit else set()
        self._timer: threading.Timer | None = None
        self._has_files = not isinstance(loaded.model, Program)  # its points have their own
        self.stirred = self.launched = self._moved = False
        self._variables: dict[str, None] = {}

    @property
    def notices(self) -> list[str]:
        # Putting a variable back would break a model that sets it once, at its first point.
        return [
            *self.files.notices,
            *(
                f"The model sets the environment variable {name} as it solves, and later points "
                "inherit it. Results are right only if every point sets it before using it, or "
                "if its value is always the same."
                for name in self._variables
            ),
        ]

    @contextmanager
    def in_folder(self, keep: bool = False) -> Iterator[None]:
        """The model works in the folder that its import and set-up chose. Its caller does not."""
        callers = os.getcwd()
        self._folder = self._folder or callers
        try:
            os.chdir(self._folder)
            yield
            if keep:
                self._folder = os.getcwd()
        finally:
            os.chdir(callers)

    def ready(self) -> None:
        """The model is set up. What it has written so far is data."""
        homes = [self._job.here(self._job.folder), self._folder, self._loaded.root]
        self._paths = Paths(filter(None, homes))
        turn = Turn(self._job, self._loaded.name)
        self.files = Files(turn, self._paths, self._clock.waiting, _same)
        self.files.data |= {name: None for name, writes in self._watch.opened if writes}
        code = self._loaded.code if self._loaded.root and self._has_files else ()
        named = sources.named_files(code, [Path(home) for home in self._paths.homes])
        self._is_compiled = any(path.suffix in _LIBRARIES for path in (*code, *named))
        """The user's own library opens files unheard, so each solve counts as a program's."""
        self.stirred = self._is_compiled

    def doubt_unseen(self) -> None:
        """Try the next point also without the files that a program made once and left."""
        if self._has_files:
            with self._quietly():
                self.stirred |= self.files.doubt_unseen()

    @contextmanager
    def batch(self) -> Iterator[None]:
        self._solver = threading.current_thread()
        with self.in_folder(), subprocesses.marking():
            self._watch.listener = self._hear
            try:
                yield
            except BaseException:
                self._end_processes(everything=True)
                raise
            finally:
                self._watch.listener = None
                self._end_processes(everything=False)
                with self._watch.off():
                    self.files.rest()
                self._watch.disown(self.files.made)
                self.files.made.clear()

    def begin(self) -> None:
        with self._quietly():
            self.files.begin()
            if self._is_compiled:
                self.files.launching(None)

    def end(self, given: Mapping[str, Any], began: float, solved: bool, values: Any) -> bool:
        """Clear up after a try that `began` by `perf_counter`. Returns whether to try again."""
        began_ns = time.time_ns() - int((time.perf_counter() - began) * 1e9)
        with self._quietly():
            self._end_processes(everything=False)
            if self._moved:
                os.chdir(self._folder or ".")
            again = self.files.end(Outcome(given, began_ns, solved, values))
            self.stirred, self.launched, self._moved = self.files.is_wary, False, False
            if not self.stirred:
                self.files.rest()
            self.stirred |= self._is_compiled and not self.files.launches_are_harmless
        return again

    def timed_out(self) -> bool:
        """End all that the model is running. Returns whether some of it was from before this point.

        Such a process may be at work on this point, and would hand the answer to the next.
        """
        with self._quietly():
            self._end_processes(everything=True)
            return bool(self._job.timeout and subprocesses.end_all(self._unrelated))

    def _end_processes(self, everything: bool) -> None:
        with self._one_at_a_time:
            if self._timer is not None:
                self._timer.cancel()
            before, self._before, self._timer = self._before, None, None
        if before is not None:
            (subprocesses.end_all if everything else subprocesses.end_abandoned)(before)

    def _expire(self, before: set[int]) -> None:
        """In the timer's thread. The next point waits for this, or its program would be ended."""
        with self._one_at_a_time:
            if self._before is before:
                subprocesses.end_all(before)

    @contextmanager
    def _quietly(self) -> Iterator[None]:
        """The guard's own deeds are not the model's."""
        with self._one_at_a_time, self._watch.off():
            yield

    def _hear(self, event: str, arguments: tuple[Any, ...]) -> None:
        if event == "open":
            path, flags = arguments
            appends = flags & os.O_APPEND and not flags & os.O_RDWR
            if appends and path in self.files.logs:
                return
            if path in self.files.data and not self.launched and not flags & _WRITES:
                return
        thread = threading.current_thread()
        if thread is self._solver or thread not in self._strangers:
            with self._quietly():
                if event in LAUNCHES:
                    self._launching(arguments[2] if event == "subprocess.Popen" else None)
                elif event == "open":
                    self._opening(*arguments)
                elif event == "os.putenv":
                    if _is_users_deed():
                        self._variables[os.fsdecode(arguments[0])] = None
                else:
                    self.stirred = self._moved = True

    def _opening(self, path: str, flags: int) -> None:
        if not self._has_files or flags & _NO_SHARED_FILE or not self._paths.matters(path):
            return
        if not flags & (os.O_WRONLY | os.O_TRUNC):
            self.stirred |= self.files.reading(path) or self.files.has_turn
        if flags & os.O_APPEND:
            self.files.appending(path)
        elif flags & _WRITES:
            self.files.writing(path)
            self.stirred = True

    def _launching(self, folder: Any) -> None:
        if self._has_files:
            self.files.launching(folder and os.path.abspath(os.fsdecode(folder)))
        self.stirred = self.launched = True
        if self._before is None:
            subprocesses.janitor()
            self._before = subprocesses.running()
            if self._clock.timeout and not self._clock.has_alarms:
                # Nothing else would stop the wait for a program on Windows, or in a thread.
                self._timer = threading.Timer(self._clock.timeout, self._expire, [self._before])
                self._timer.daemon = True
                self._timer.start()


def _is_users_deed() -> bool:
    """Whether the user's own code is changing `os.environ`, and not a library or an import."""
    files = [frame.f_code.co_filename for frame, _ in traceback.walk_stack(None)]
    outside = (name for name in files if Path(name).name not in _BETWEEN)
    imports = any(name.startswith("<frozen importlib") for name in files)
    return not imports and not sources.is_installed(next(outside))


def _same(first: np.ndarray, second: np.ndarray) -> bool:
    """Whether two rows of outputs agree up to a solver's error."""
    if first.shape != second.shape:
        return False
    floor = 1e-12 * np.abs(np.nan_to_num(first)).max(initial=0)
    return bool(np.allclose(first, second, rtol=1e-7, atol=floor, equal_nan=True))
