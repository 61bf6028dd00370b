"""One driver a cube. A dead driver's lock is never in the way."""

from __future__ import annotations

import json
import os
import secrets
import socket
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

import filelock
import psutil

from sweep.cube.store import Store
from sweep.errors import CubeError, RunError, SweepError

_SUFFIX = ".sweep-lock"
LEASE_SECONDS = 30.0
"""Behind a URL, a driver on another machine counts as dead after this long without a sign."""


def _refusal(store: Store, more: str = "") -> CubeError:
    return CubeError(
        f"{store} is locked: another run is writing to it{more}. Wait for it to end, or choose "
        "another cube with -o."
    )


@contextmanager
def locked(store: Store) -> Iterator[Callable[[], None]]:
    """Hold the cube's lock. Yields a check, to call before writing, that it is still held."""
    if store.remote:
        with _Lease(store) as lease:
            yield lease.check
        return
    path = store.root + _SUFFIX
    lock = filelock.FileLock(path, timeout=0)
    try:
        os.makedirs(os.path.dirname(path), exist_ok=True)
        lock.acquire()
    except filelock.Timeout:
        raise _refusal(store) from None
    except OSError as error:
        raise CubeError(f"Cannot write to {store}: {error.strerror or error}.") from None
    try:
        yield lambda: None
    finally:
        # Safe while it is held: filelock starts again if the file that it locked is gone.
        with suppress(OSError):
            os.unlink(path)
        lock.release()


class _Lease:
    """Object stores have no locks, so the driver keeps renewing a small file."""

    def __init__(self, store: Store) -> None:
        self._cube, self._store = store, store.beside(_SUFFIX)
        self._me = {"host": socket.gethostname(), "pid": os.getpid(), "id": secrets.token_hex(8)}
        self._ended = threading.Event()
        self._thread = threading.Thread(target=self._keep_renewing, daemon=True)

    def _holder(self) -> dict[str, Any] | None:
        content = self._store.read("lease")
        return json.loads(content) if content else None

    def _is_alive(self, holder: dict[str, Any]) -> bool:
        if time.time() > holder["time"] + LEASE_SECONDS:
            return False
        try:
            elsewhere = holder["host"] != self._me["host"]
            return elsewhere or psutil.Process(holder["pid"]).status() != psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return False

    def _renew(self) -> None:
        self._store.write([("lease", json.dumps({**self._me, "time": time.time()}).encode())])

    def _is_mine(self) -> bool:
        return (self._holder() or {}).get("id") == self._me["id"]

    def _keep_renewing(self) -> None:
        while not self._ended.wait(LEASE_SECONDS / 6):
            with suppress(SweepError):
                if self._is_mine():
                    self._renew()

    def check(self) -> None:
        if not self._is_mine():
            raise RunError(f"Another run has taken over {self._cube}, so this one stops.")

    def __enter__(self) -> _Lease:
        holder = self._holder()
        if holder and self._is_alive(holder):
            where = f" (process {holder['pid']} on {holder['host']})"
            raise _refusal(self._cube, where)
        self._renew()
        # Of two drivers that start together, the one that wrote last goes on.
        time.sleep(0.3)
        if not self._is_mine():
            raise _refusal(self._cube)
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._ended.set()
        self._thread.join()
        with suppress(SweepError):
            if self._is_mine():
                self._store.remove()
