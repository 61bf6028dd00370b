"""A worker's clock: the per-point timeout, which stops for compiling and for waiting."""

from __future__ import annotations

import faulthandler
import os
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from time import perf_counter
from typing import Any

GRACE_SECONDS = 1.0
"""How long past its timeout a point may ignore the alarm before its process is ended."""


class TimedOut(BaseException):
    """Not an `Exception`, so that neither the model nor a fallback swallows it."""


class Clock:
    """An alarm interrupts Python code. Compiled code ignores it, so a worker that has a process
    of its own (`may_exit`) also sets a watchdog, which ends that process.
    """

    def __init__(self, timeout: float | None, may_exit: bool) -> None:
        self.timeout = timeout
        self.compile_seconds = 0.0
        self.idle_seconds = 0.0
        """Spent on compiling, or on waiting for another worker."""
        self.may_exit = may_exit
        self.has_alarms = self._armed = False
        self._watchdog_set = -1.0
        self._depth = 0
        self._compile_began = 0.0
        self._sink = -1

    @contextmanager
    def running(self) -> Iterator[None]:
        with ExitStack() as stack:
            if "numba" in sys.modules:
                from numba.core import event

                stack.enter_context(event.install_listener("numba:compile", self._listener()))
            main = threading.current_thread() is threading.main_thread()
            self.has_alarms = bool(self.timeout) and main and hasattr(signal, "setitimer")
            if self.has_alarms:
                timer = signal.getitimer(signal.ITIMER_REAL)  # the calling program's
                stack.callback(signal.setitimer, signal.ITIMER_REAL, *timer)
                stack.callback(signal.signal, signal.SIGALRM, signal.getsignal(signal.SIGALRM))
                signal.signal(signal.SIGALRM, self._ring)
            if self.timeout and self.may_exit:
                self._sink = os.open(os.devnull, os.O_WRONLY)
                stack.callback(os.close, self._sink)
            stack.callback(self._silence)
            yield

    def start(self) -> None:
        assert self.timeout
        # Setting the watchdog starts a thread, which is too dear to do at every fast point.
        if self.may_exit and perf_counter() > self._watchdog_set + GRACE_SECONDS / 4:
            self._watchdog_set = perf_counter()
            faulthandler.dump_traceback_later(
                self.timeout + GRACE_SECONDS, file=self._sink, exit=True
            )
        self._armed = True
        if self.has_alarms:
            signal.setitimer(signal.ITIMER_REAL, self.timeout, GRACE_SECONDS / 4)

    def stop(self) -> None:
        self._armed = False

    @contextmanager
    def waiting(self) -> Iterator[None]:
        """The wait for another worker is not the point's time."""
        began = perf_counter()
        self._silence()
        try:
            yield
        finally:
            self.idle_seconds += perf_counter() - began
        if self._armed:
            self.start()

    def _ring(self, *_: Any) -> None:
        if self._armed and not self._depth:
            raise TimedOut

    def _silence(self) -> None:
        if self.has_alarms:
            signal.setitimer(signal.ITIMER_REAL, 0)
        if self.timeout and self.may_exit:
            faulthandler.cancel_dump_traceback_later()
            self._watchdog_set = -1.0

    def _compiling(self, change: int) -> None:
        self._depth += change
        if change > 0 and self._depth == 1:
            self._compile_began = perf_counter()
            self._silence()
        elif not self._depth:
            seconds = perf_counter() - self._compile_began
            self.compile_seconds += seconds
            self.idle_seconds += seconds
            if self._armed:
                self.start()

    def _listener(self) -> Any:
        from numba.core import event

        compiling = self._compiling

        class Listener(event.Listener):
            def on_start(self, _: Any) -> None:
                compiling(+1)

            def on_end(self, _: Any) -> None:
                compiling(-1)

        return Listener()
