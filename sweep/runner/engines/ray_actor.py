"""The actor that holds a worker."""

from __future__ import annotations

import os
import pickle
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from sweep.runner import process
from sweep.runner.engines import bundle
from sweep.runner.worker import Worker


def actor_class() -> type:
    """A class that is pickled by value and needs no macrosweep until it has checked the version."""

    class SweepWorker:
        def start(self, version: str, payload: bytes) -> Any:
            """The node's id and the set-up's seconds, or a sentence saying why it is refused."""
            import importlib
            import socket

            import ray

            node = f"The worker on {socket.gethostname()} ({ray.util.get_node_ip_address()})"
            try:
                found = importlib.import_module("sweep").__version__
            except (ImportError, AttributeError):
                return f"{node} is refused: macrosweep is not installed there."
            if found != version:
                return (
                    f"{node} is refused: it has macrosweep version {found} and the driver has "
                    f"{version}. Install the same version on every node."
                )
            home = importlib.import_module("sweep.runner.engines.ray_actor")
            context = ray.get_runtime_context()
            self.worker = home.start(payload, context.get_actor_id())
            return context.get_node_id(), self.worker.setup_seconds

        def solve(self, points: Any, layout: Any) -> Any:
            return self.worker.solve(points, layout)

    return SweepWorker


def start(payload: bytes, name: str) -> Worker:
    job, reference, files, environment = pickle.loads(payload)
    _restore(environment)
    if not bundle.is_visible(files):
        import ray

        # Under Ray's session folder, which goes when the node's own logs do.
        session = ray._private.worker.global_worker.node.get_session_dir_path()
        job = replace(job, mirror=Path(session, "sweep", name).resolve())
        bundle.unpack(files, job)
    process.enter(job)
    # Only now can the modules that a pickled model refers to be imported.
    return Worker(replace(job, reference=pickle.loads(reference)))


def _restore(environment: Mapping[str, str | None]) -> None:
    for name, value in environment.items():
        if value is None:
            os.environ.pop(name, None)
        else:
            os.environ[name] = value
