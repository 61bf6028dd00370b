"""One driver a cube. A dead driver's lock is never in the way."""

from __future__ import annotations

import errno
import inspect
import json
import logging
import os
import secrets
import socket
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, nullcontext, suppress
from typing import Any

import filelock
import psutil

from sweep.cube.media.base import PARTIAL
from sweep.cube.store import Store
from sweep.errors import CubeError, RunError, SweepError

_SUFFIX = ".sweep-lock"
LEASE_SECONDS = 30.0
"""A driver on another machine counts as dead after this long without a sign."""
SETTLING_SECONDS = 0.3
"""Of two drivers that write their leases this close together, the later one goes on."""
_NO_LOCKS = (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP)

_held: set[str] = set()
"""The ids of this process's leases. A notebook outlives one that it could not remove."""

log = logging.getLogger("sweep")


def _refusal(store: Store, more: str = "") -> CubeError:
    return CubeError(
        f"{store} is locked: another run is writing to it{more}. Wait for it to end, or choose "
        "another cube with -o."
    )


@contextmanager
def locked(store: Store) -> Iterator[Callable[[], None]]:
    """Hold the cube's lock. Yields a check, to call before writing, that it is still held.

    A file lock tells at once whether a driver on this machine lives. But object stores have none,
    and on some clusters' disks it holds only within a node. So the driver also keeps a lease.
    """
    place = store.beside(_SUFFIX)
    with nullcontext() if store.remote else _file_lock(store, place), _Lease(store, place) as lease:
        yield lease.check


@contextmanager
def _file_lock(store: Store, place: Store) -> Iterator[None]:
    try:
        if os.path.isfile(place.root):  # an earlier release locks a file of this name
            with _holding(place.root):
                pass
        os.makedirs(place.root, exist_ok=True)
        stack = ExitStack()
        stack.enter_context(_holding(f"{place.root}/.lock"))
    except filelock.Timeout:
        raise _refusal(store) from None
    except OSError as error:
        raise CubeError(f"Cannot write to {store}: {error.strerror or error}.") from None
    try:
        with stack:
            yield
    finally:
        with suppress(OSError):  # it holds another driver's lease
            os.rmdir(place.root)


@contextmanager
def _holding(path: str) -> Iterator[None]:
    # A soft lock would outlast a killed driver.
    soft = "fallback_to_soft" in inspect.signature(filelock.FileLock.__init__).parameters
    options: dict[str, Any] = {"fallback_to_soft": False} if soft else {}
    lock = filelock.FileLock(path, timeout=0, **options)
    try:
        lock.acquire()
    except (OSError, NotImplementedError) as error:
        if getattr(error, "errno", errno.ENOSYS) not in _NO_LOCKS:
            raise
    try:
        yield
    finally:
        lock.release()
        with suppress(OSError):
            os.unlink(path)


class _Lease:
    """A small file that the driver keeps renewing."""

    def __init__(self, cube: Store, store: Store) -> None:
        self._cube, self._store = cube, store
        # A hidden file is not taken for one that a model in this process reads.
        self._key = "lease" if store.remote else ".lease"
        self._me = {
            "host": socket.gethostname(),
            "pid": os.getpid(),
            "born": psutil.Process().create_time(),
            "id": secrets.token_hex(8),
        }
        self._ended = threading.Event()
        self._thread = threading.Thread(target=self._keep_renewing, daemon=True)

    def _holder(self) -> dict[str, Any] | None:
        with suppress(ValueError, AttributeError):
            found = json.loads(self._store.read(self._key) or b"")
            return found if found.keys() >= {"time", *self._me} else None
        return None

    def _is_alive(self, holder: dict[str, Any]) -> bool:
        if all(holder[key] == self._me[key] for key in ("host", "pid", "born")):
            return holder["id"] in _held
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
                return bool(now)
        return False

    def _renew(self) -> None:
        self._store.write([(self._key, self._content())])

    def _content(self) -> bytes:
        return json.dumps({**self._me, "time": time.time()}).encode()

    def _create(self) -> bool:
        """Of two drivers that find no lease on a disk, only one can make it."""
        with suppress(OSError), open(f"{self._store.root}/{self._key}", "xb") as file:
            file.write(self._content())
            file.flush()
            return True
        return False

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
        _held.add(self._me["id"])
        if self._store.remote or not self._create():
            self._take_over()
        self._thread.start()
        return self

    def _take_over(self) -> None:
        holder = self._holder()
        if holder and self._is_alive(holder):
            where = f" (process {holder['pid']} on {holder['host']})"
            raise _refusal(self._cube, where)
        try:
            self._renew()
        except RunError as error:
            raise CubeError(f"Cannot write to {self._cube}: {error.__cause__}") from None
        time.sleep(SETTLING_SECONDS)
        if not self._is_mine():
            raise _refusal(self._cube)

    def __exit__(self, *_: object) -> None:
        self._ended.set()
        self._thread.join()
        _held.discard(self._me["id"])
        with suppress(SweepError):
            if self._is_mine():
                if self._store.remote:  # where a delete may be refused
                    self._store.write([(self._key, b"{}")])
                    self._store.clear()
                else:
                    self._store.remove([self._key, f"{PARTIAL}0"])
