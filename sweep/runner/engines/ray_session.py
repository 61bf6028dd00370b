"""Starting a Ray that stays on this machine, or joining a cluster."""

from __future__ import annotations

import importlib.util
import itertools
import logging
import os
import secrets
import shutil
import signal
import site
import socket
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import IO, Any
from urllib.parse import urlsplit

import psutil

from sweep.errors import InputError, RunError
from sweep.runner.engines import ray_internals
from sweep.worker.process import ONE_THREAD

_QUIET = {
    "RAY_USAGE_STATS_ENABLED": "0",
    # Under `uv run`, Ray would upload the folder and build a new environment.
    "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",
}
_MAY_LEAVE_LOOPBACK = "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER"
_LOOPBACK = {_MAY_LEAVE_LOOPBACK: "0", "RAY_USAGE_STATS_REPORT_URL": "http://127.0.0.1:9/"}
_LONGEST_TEMP_FOLDER = 24
"""Ray's sockets lie about 80 characters below it, and a socket's path may have 103."""
HEAD_WAIT_SECONDS = 20.0
"""How long a head that is still starting is waited for. Ray itself would try for many minutes."""

log = logging.getLogger("sweep")


def is_running() -> bool:
    """Whether the user's program has connected to a Ray of its own."""
    return sys.modules.get("ray") is not None and sys.modules["ray"].is_initialized()


@contextmanager
def _environment(changes: Mapping[str, str]) -> Iterator[None]:
    before = {name: os.environ.get(name) for name in changes}
    os.environ.update(changes)
    try:
        yield
    finally:
        for name, value in before.items():
            if value is None:
                os.environ.pop(name, None)
            else:
                os.environ[name] = value


def is_installed() -> bool:
    with suppress(ImportError, ValueError):
        return importlib.util.find_spec("ray") is not None
    return False


def _import_ray(stack: ExitStack, *, loopback: bool = False) -> Any:
    """Ray reads some settings on import, which the user's program may already have done."""
    is_new = "ray" not in sys.modules
    usual = os.environ.get(_MAY_LEAVE_LOOPBACK, str(sys.platform == "linux")).lower()
    stack.enter_context(_environment(_QUIET | (_LOOPBACK if loopback else {})))
    try:
        import ray
    except Exception as error:
        raise RunError(f"Ray cannot be imported: {error}.") from error
    ray_internals.override(stack, "RAY_ENABLE_UV_RUN_RUNTIME_ENV", False)
    if loopback:
        afterwards = usual in ("1", "true") if is_new else None
        ray_internals.override(stack, "ENABLE_RAY_CLUSTER", False, afterwards)
    return ray


def _init(ray: Any, stack: ExitStack, **options: Any) -> None:
    ray_internals.forget_token()
    stack.callback(ray_internals.forget_token)
    stack.callback(ray.shutdown)
    terminate = signal.getsignal(signal.SIGTERM)
    try:
        ray.init(logging_level=logging.ERROR, **options)
    finally:
        if terminate is not None and threading.current_thread() is threading.main_thread():
            signal.signal(signal.SIGTERM, terminate)


@contextmanager
def local_ray(workers: int) -> Iterator[None]:
    """A Ray of our own that listens on loopback and contacts nothing else. Raises RunError."""
    with ExitStack() as stack:
        try:
            try:
                stack.enter_context(_private_ray(workers, light=True))
            except (AttributeError, KeyError, TypeError):
                log.debug("This Ray needs its ordinary start.", exc_info=True)
                stack.enter_context(_private_ray(workers, light=False))
        except RunError:
            raise
        except Exception as error:
            cause = str(error).strip().partition("\n")[0].rstrip(".") or type(error).__name__
            raise RunError(f"Ray did not start: {cause}.") from error
        yield


@contextmanager
def _private_ray(workers: int, *, light: bool) -> Iterator[None]:
    """With `light`, it takes the short cuts that rest on Ray's private names."""
    with ExitStack() as stack:
        short = len(tempfile.gettempdir()) <= _LONGEST_TEMP_FOLDER - len("/sweep-12345678")
        folder = tempfile.mkdtemp(prefix="sweep-", dir=None if short or os.name == "nt" else "/tmp")
        janitor = stack.enter_context(_janitor(folder))
        stack.callback(shutil.rmtree, folder, ignore_errors=True)
        # Without this file in its HOME, Ray asks cloud metadata addresses where it is running.
        Path(folder, "ray_bootstrap_config.yaml").write_bytes(b"provider: {type: local}\n")
        ray = _import_ray(stack, loopback=True)
        ray_internals.find_ports_on_loopback(stack)
        options = {
            "address": "local",
            "num_cpus": workers,
            "num_gpus": 0,
            "include_dashboard": False,
            "object_store_memory": max(256, 48 * workers) * 2**20,
        }
        if light:
            ray_internals.travel_light(stack)
            options["_temp_dir"] = folder
        stack.enter_context(_environment({"RAY_AUTH_TOKEN": _token()}))

        before = set(psutil.Process().children(recursive=True))
        started: set[psutil.Process] = set()
        stack.callback(_end, started)
        own = {"HOME": folder, "USERPROFILE": folder, "RAY_TMPDIR": folder}
        # Python finds packages from `pip install --user` through HOME.
        own["PYTHONUSERBASE"] = site.getuserbase()
        # At Ray's own 15, workers get next to nothing of a machine that has other work.
        own["RAY_worker_niceness"] = os.environ.get("RAY_worker_niceness", "0")  # noqa: SIM112
        try:
            with _environment({**ONE_THREAD, **own}):
                _init(ray, stack, **options)
        finally:
            roots = set(psutil.Process().children()) - before
            stack.callback(_note_descendants, roots, started)
        _note_descendants(roots, started)
        with suppress(OSError):
            janitor.write("".join(f"{process.pid}\n" for process in started).encode())
        _check_loopback(ray)
        yield


@cache
def _token() -> str:
    """One for the process, since a Ray that cannot be made to forget a token keeps the first."""
    return secrets.token_hex(32)


def _check_loopback(ray: Any) -> None:
    for address in (node["NodeManagerAddress"] for node in ray.nodes()):
        if address not in ("127.0.0.1", "::1", "localhost"):
            raise RunError(
                f"Ray listened on {address}, where other machines could reach it, so it was "
                f"stopped. Set {_MAY_LEAVE_LOOPBACK}=0 before your program imports Ray."
            )


@contextmanager
def _janitor(folder: str) -> Iterator[IO[bytes]]:
    command = [sys.executable, "-P", str(Path(__file__).with_name("ray_janitor.py")), folder]
    pipes: Any = {
        "stdin": subprocess.PIPE,
        "stdout": subprocess.DEVNULL,
        "stderr": subprocess.STDOUT,
        # Windows has no sessions: this keeps Ctrl-C from it there.
        "creationflags": getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
    }
    with subprocess.Popen(command, bufsize=0, start_new_session=True, **pipes) as janitor:
        try:
            assert janitor.stdin is not None
            yield janitor.stdin
        finally:
            if not os.path.exists(folder):  # else a second Ctrl-C has left it some work
                janitor.kill()


def _note_descendants(roots: set[psutil.Process], found: set[psutil.Process]) -> None:
    for root in roots:
        with suppress(psutil.Error):
            found.update([root, *root.children(recursive=True)])


def _end(processes: set[psutil.Process]) -> None:
    """Ray's agents and workers would follow their node by themselves, but seconds later."""
    for process in processes:
        with suppress(psutil.Error):
            process.kill()
    deadline = time.monotonic() + 2
    for process in processes:
        # An orphan has ended once it is a zombie, however long the system takes to collect it.
        with suppress(psutil.Error):
            while process.status() != psutil.STATUS_ZOMBIE and time.monotonic() < deadline:
                time.sleep(0.005)
    psutil.wait_procs(list(processes), timeout=0)


@contextmanager
def cluster_ray(address: str) -> Iterator[None]:
    """A connection to a running cluster, unless the user's program has one already."""
    with ExitStack() as stack:
        if is_running():
            joined = sys.modules["ray"].get_runtime_context().gcs_address
            if address not in ("auto", joined):
                log.warning("Using the Ray at %s that this program is connected to.", joined)
        else:
            if address != "auto":
                _wait_for_head(address)
            _join(_import_ray(stack), stack, address)
        yield


def _endpoint(address: str) -> tuple[str, int]:
    """The host and port in a cluster's address."""
    if address.startswith(("http://", "https://")):
        raise InputError(
            f"{address} is a dashboard's address, which is for `ray job submit`. A run needs "
            "the head's HOST:PORT or auto. Pass --address, or unset RAY_ADDRESS."
        )
    with suppress(ValueError):
        parts = urlsplit(address if "://" in address else f"//{address}")
        if parts.scheme in ("", "ray") and parts.hostname and parts.port:
            return parts.hostname, parts.port
    raise InputError(f"A Ray address is auto, HOST:PORT or ray://HOST:PORT, not {address!r}.")


def _wait_for_head(address: str) -> None:
    where, deadline = _endpoint(address), time.monotonic() + HEAD_WAIT_SECONDS
    for attempt in itertools.count():
        try:
            return socket.create_connection(where, timeout=HEAD_WAIT_SECONDS).close()
        except OSError as error:
            if time.monotonic() > deadline or not isinstance(error, ConnectionError):
                raise RunError(
                    f"No Ray cluster answers at {address}: {error.strerror or error}. Check the "
                    "address (--address or RAY_ADDRESS), and that the head is running."
                ) from None
        if not attempt:
            log.info("Waiting for the Ray cluster at %s.", address)
        time.sleep(0.5)


def _join(ray: Any, stack: ExitStack, address: str) -> None:
    try:
        _init(ray, stack, address=address)
    except Exception as error:
        advice = ""
        if "No node info found" in str(error.__cause__):
            advice = (
                ". This machine is not one of its nodes: run the command on the head, or send it "
                "there with `ray job submit`."
            )
        raise RunError(f"Cannot join the Ray cluster at {address}: {error}{advice}") from error
