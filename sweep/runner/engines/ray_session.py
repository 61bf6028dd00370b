"""Starting a Ray that stays on this machine, or joining a cluster."""

from __future__ import annotations

import logging
import os
import secrets
import shutil
import signal
import site
import tempfile
import threading
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

import psutil

from sweep.errors import RunError
from sweep.runner.process import ONE_THREAD

_QUIET = {
    "RAY_USAGE_STATS_ENABLED": "0",
    # Under `uv run`, Ray would upload the folder and build a new environment.
    "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",
}
_LOOPBACK = {
    "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",
    "RAY_USAGE_STATS_REPORT_URL": "http://127.0.0.1:9/",
}
# Ray keeps one token for the life of a process, so every local Ray in it gets the same.
_TOKEN = secrets.token_hex(32)
_LONGEST_TEMP_FOLDER = 24
"""Ray's sockets lie about 80 characters below it, and a socket's path may have 103."""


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


def _import_ray(stack: ExitStack, **constants: bool) -> Any:
    """Ray reads some settings on import, which the user's program may already have done."""
    stack.enter_context(_environment(_QUIET))
    import ray
    from ray._private import ray_constants

    for name, value in {"RAY_ENABLE_UV_RUN_RUNTIME_ENV": False, **constants}.items():
        stack.callback(setattr, ray_constants, name, getattr(ray_constants, name, None))
        setattr(ray_constants, name, value)
    return ray


def _init(ray: Any, stack: ExitStack, **options: Any) -> None:
    stack.callback(ray.shutdown)
    terminate = signal.getsignal(signal.SIGTERM)
    try:
        ray.init(logging_level=logging.ERROR, **options)
    finally:
        if terminate is not None and threading.current_thread() is threading.main_thread():
            signal.signal(signal.SIGTERM, terminate)


@contextmanager
def local_ray(workers: int) -> Iterator[None]:
    """A Ray of our own that listens on loopback and contacts nothing else."""
    with ExitStack() as stack:
        short = len(tempfile.gettempdir()) <= _LONGEST_TEMP_FOLDER - len("/sweep-12345678")
        folder = tempfile.mkdtemp(prefix="sweep-", dir=None if short or os.name == "nt" else "/tmp")
        stack.callback(shutil.rmtree, folder, ignore_errors=True)
        # Without this file in its HOME, Ray asks cloud metadata addresses where it is running.
        Path(folder, "ray_bootstrap_config.yaml").write_text("provider: {type: local}\n")
        ray = _import_ray(stack, ENABLE_RAY_CLUSTER=False)
        token = os.environ.get("RAY_AUTH_TOKEN", _TOKEN)
        stack.enter_context(_environment({**_LOOPBACK, "RAY_AUTH_TOKEN": token}))

        before = set(psutil.Process().children(recursive=True))
        started: set[psutil.Process] = set()
        stack.callback(_end, started)
        home = {"HOME": folder, "USERPROFILE": folder, "RAY_TMPDIR": folder}
        # Python finds packages from `pip install --user` through HOME.
        home["PYTHONUSERBASE"] = site.getuserbase()
        try:
            with _environment({**ONE_THREAD, **home}):
                _init(
                    ray,
                    stack,
                    address="local",
                    num_cpus=workers,
                    num_gpus=0,
                    include_dashboard=False,
                    object_store_memory=max(256, 48 * workers) * 2**20,
                    _temp_dir=folder,
                )
        finally:
            roots = set(psutil.Process().children()) - before
            stack.callback(_note_descendants, roots, started)
        yield


def _note_descendants(roots: set[psutil.Process], found: set[psutil.Process]) -> None:
    for root in roots:
        with suppress(psutil.Error):
            found.update([root, *root.children(recursive=True)])


def _end(processes: set[psutil.Process]) -> None:
    """Ray's agents and workers would follow their node by themselves, but seconds later."""
    for process in processes:
        with suppress(psutil.Error):
            process.kill()
    psutil.wait_procs(list(processes), timeout=0.5)


@contextmanager
def cluster_ray(address: str) -> Iterator[None]:
    with ExitStack() as stack:
        ray = _import_ray(stack)
        try:
            _init(ray, stack, address=address)
        except Exception as error:
            raise RunError(f"Cannot join the Ray cluster at {address}: {error}") from error
        yield
