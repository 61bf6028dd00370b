"""One driver a cube. A dead driver's lock is never in the way."""

from __future__ import annotations

import errno
import json
import logging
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
"""Where there are no file locks, a driver counts as dead after this long without a sign."""
_NO_LOCKS = (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP)

log = logging.getLogger("sweep")


def _refusal(store: Store, more: str = "") -> CubeError:
    return CubeError(
        f"{store} is locked: another run is writing to it{more}. Wait for it to end, or choose "
        "another cube with -o."
    )


@contextmanager
def locked(store: Store) -> Iterator[Callable[[], None]]:
    """Hold the cube's lock. Yields a check, to call before writing, that it is still held."""
    lock = None if store.remote else _file_lock(store)
    if lock is None:
        with _Lease(store) as lease:
            yield lease.check
        return
    try:
        yield lambda: None
    finally:
        # Safe while it is held: filelock starts again if the file that it locked is gone.
        with suppress(OSError):
            os.unlink(lock.lock_file)
        lock.release()


def _file_lock(store: Store) -> filelock.BaseFileLock | None:
    """None on a file system without locks, as some clusters' shared disks are."""
    path = store.root + _SUFFIX
    if os.path.isdir(path):  # a lease
        return None
    lock = filelock.FileLock(path, timeout=0, fallback_to_soft=False)
    try:
        os.makedirs(os.path.dirname(path), exist_ok=True)
        lock.acquire()
    except filelock.Timeout:
        raise _refusal(store) from None
    except OSError as error:
        if error.errno not in _NO_LOCKS:
            raise CubeError(f"Cannot write to {store}: {error.strerror or error}.") from None
        with suppress(OSError):
            os.unlink(path)
        return None
    return lock


class _Lease:
    """Object stores have no locks, so the driver keeps renewing a small file."""

    def __init__(self, store: Store) -> None:
        self._cube, self._store = store, store.beside(_SUFFIX)
        self._me = {
            "host": socket.gethostname(),
            "pid": os.getpid(),
            "born": psutil.Process().create_time(),
            "id": secrets.token_hex(8),
        }
        self._ended = threading.Event()
        self._thread = threading.Thread(target=self._keep_renewing, daemon=True)

    def _holder(self) -> dict[str, Any] | None:
        with suppress(ValueError):
            return json.loads(self._store.read("lease") or b"")
        return None

    def _is_alive(self, holder: dict[str, Any]) -> bool:
        if holder["host"] == self._me["host"]:
            try:
                process = psutil.Process(holder["pid"])
                if abs(process.create_time() - holder["born"]) < 1:
                    return process.status() != psutil.STATUS_ZOMBIE
            except psutil.NoSuchProcess:
                return False
        # Of a driver elsewhere, the only sign of life is that it renews its lease.
        left = min(holder["time"] + LEASE_SECONDS - time.time(), LEASE_SECONDS)
        deadline = time.monotonic() + left
        if left > 0:
            log.info("Waiting up to %.0f s for the lock of a run on %s.", left, holder["host"])
        while time.monotonic() < deadline:
            time.sleep(LEASE_SECONDS / 60)
            if (now := self._holder()) != holder:
                return now is not None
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
        try:
            self._renew()
        except RunError as error:
            raise CubeError(f"Cannot write to {self._cube}: {error.__cause__}") from None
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
