"""The actor that holds a worker."""

from __future__ import annotations

import os
import pickle
import signal
import tempfile
import threading
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from sweep.worker import bundle, process
from sweep.worker.worker import Worker


def actor_class() -> type:
    """A class that is pickled by value and needs no macrosweep until it has checked the version."""

    class SweepWorker:
        def greet(self, cwd: str) -> tuple[str, str, str | None, int]:
            """The node's id and name, its macrosweep's version, and its out-of-memory kills."""
            import importlib
            import os
            import socket
            import sys

            import ray

            # Ray puts the driver's working folder first, where a user's sweep.py would be found.
            if not os.path.isdir(os.path.join(cwd, "sweep", "runner")):
                sys.path[:] = [entry for entry in sys.path if entry != cwd]
            try:
                version = importlib.import_module("sweep").__version__
            except (ImportError, AttributeError):
                version = None
            name = f"{socket.gethostname()} ({ray.util.get_node_ip_address()})"
            kills = 0
            if os.access("/proc/vmstat", os.R_OK):
                with open("/proc/vmstat", encoding="ascii") as file:
                    kills = int(dict(map(str.split, file)).get("oom_kill", 0))
            return ray.get_runtime_context().get_node_id(), name, version, kills

        def set_up(self, payload: bytes) -> float:
            import importlib

            self.worker = importlib.import_module("sweep.worker.ray_actor").start(payload)
            return self.worker.setup_seconds

        def solve(self, points: Any, layout: Any) -> Any:
            return self.worker.solve(points, layout)

        def run(self, errand: Any, *arguments: Any) -> Any:
            return errand(self.worker, *arguments)

    return SweepWorker


def start(payload: bytes) -> Worker:
    job, reference, files, environment, run_id = pickle.loads(payload)
    _restore(environment)
    if threading.current_thread() is threading.main_thread():
        # Ray's handler raises SystemExit inside the model, which would be stored as its failure.
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
    if not bundle.is_visible(files):
        job = replace(job, mirror=Path(_scratch_folder(), "sweep", run_id).resolve())
        bundle.unpack(files, job)
    elif not environment:  # only the private Ray has one to restore
        job = replace(job, shared_disk=True)
    process.enter(job)
    # Only now can the modules that a pickled model refers to be imported.
    return Worker(replace(job, reference=pickle.loads(reference)))


def _scratch_folder() -> str:
    """Ray's session folder, which goes when the node's own logs do. Its name is a private one."""
    import ray

    try:
        return str(ray._private.worker.global_worker.node.get_session_dir_path())
    except AttributeError:
        return tempfile.gettempdir()


def _restore(environment: Mapping[str, str | None]) -> None:
    for name, value in environment.items():
        if value is None:
            os.environ.pop(name, None)
        else:
            os.environ[name] = value
