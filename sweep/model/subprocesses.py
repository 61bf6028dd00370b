"""Finding and ending the processes that a model starts, on any system.

They are known by a mark in the environment that they inherit, which still holds once their
parent has gone or they have left its process group.
"""

from __future__ import annotations

import os
import secrets
import subprocess
import sys
import time
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from psutil import Process

_VARIABLE = "SWEEP_STARTED_BY"
_TOKEN = secrets.token_hex(8)
_janitors: dict[str, subprocess.Popen[bytes]] = {}


def _mark() -> str:
    return f"{_TOKEN}-{os.getpid()}"  # a fork inherits the token


@contextmanager
def marking() -> Iterator[None]:
    """Mark the processes that are started meanwhile."""
    before = os.environ.get(_VARIABLE)
    os.environ[_VARIABLE] = _mark()
    try:
        yield
    finally:
        if before is None:
            os.environ.pop(_VARIABLE, None)
        else:
            os.environ[_VARIABLE] = before


def janitor() -> subprocess.Popen[bytes]:
    """The process that ends the marked ones when this one ends, or is killed."""
    if _mark() in _janitors:
        return _janitors[_mark()]
    script = Path(__file__).with_name("janitor.py")
    process = _janitors[_mark()] = subprocess.Popen(
        [sys.executable, "-P", str(script), _VARIABLE, _mark()],
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        cwd=script.anchor,
        env={name: value for name, value in os.environ.items() if name != _VARIABLE},
        bufsize=0,
        start_new_session=True,
        creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
    )
    if hasattr(os, "fork"):
        process.wait()  # for its first half
    return process


def remove_at_exit(folder: Path) -> None:
    if pipe := janitor().stdin:
        with suppress(OSError):
            pipe.write(os.fsencode(folder) + b"\n")


def running() -> set[int]:
    import psutil

    return set(psutil.pids())


def end_all(since: Collection[int]) -> int:
    """End this process's descendants and marked processes, but for the ids `since`. Counts them."""
    return _end(since, lambda child: True)


def end_abandoned(since: Collection[int]) -> int:
    """The same, but spare a child that Python still holds, such as a session kept for reuse."""
    # A `Popen` that is dropped while its process runs goes on this list.
    dropped = {popen.pid for popen in getattr(subprocess, "_active", None) or ()}
    return _end(since, dropped.__contains__)


def _end(since: Collection[int], unwanted: Callable[[int], bool]) -> int:
    import psutil

    ended: set[int] = set()
    for _ in range(200):  # again, since one may have started another meanwhile
        doomed = []
        for pid in running().difference(since):
            with suppress(psutil.Error, OSError):
                process = psutil.Process(pid)
                if process.status() != psutil.STATUS_ZOMBIE and _is_unwanted(process, unwanted):
                    doomed.append(process)
        if not doomed:
            break
        for process in doomed:
            ended.add(process.pid)
            with suppress(psutil.Error):
                process.kill()
        time.sleep(0.005)
    return len(ended)


def _is_unwanted(process: Process, unwanted: Callable[[int], bool]) -> bool:
    line = [process.pid, *(parent.pid for parent in process.parents())]
    if os.getpid() not in line:
        return bool(process.environ().get(_VARIABLE) == _mark())
    if process.pid == os.getpid():
        return False
    child = line[line.index(os.getpid()) - 1]
    return unwanted(child) and all(child != popen.pid for popen in _janitors.values())
