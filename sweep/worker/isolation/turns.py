"""Taking turns at a model's files, and the notes that its workers keep for each other."""

from __future__ import annotations

import hashlib
import json
import os
import secrets
import socket
import time
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import Any

from sweep.cachedir import cache_dir
from sweep.files import patiently
from sweep.worker.job import Job

EVERYTHING = "*"
PATIENCE_SECONDS = 1.0
_MOST_CLAIMS = 32


class Turn:
    """One lock for all that run one model in one folder: a run's workers, and other runs.

    Only its holder writes `notes`. What they say under "run" is dropped by the next run.
    """

    def __init__(self, job: Job, model_name: str) -> None:
        self._job, self._model_name = job, model_name
        self._me = secrets.token_hex(8)
        self.held = False
        self.notes: dict[str, Any] = {}

    @cached_property
    def _path(self) -> Path:
        job, folder = self._job, self._job.here(self._job.folder)
        across_nodes = job.shared_disk and os.access(folder, os.W_OK)
        key = f"{'' if across_nodes else socket.gethostname()} {folder} {self._model_name}"
        name = hashlib.sha256(key.encode(errors="replace")).hexdigest()[:16]
        return (folder / f".sweep-{name}" if across_nodes else cache_dir("turns") / name).absolute()

    @cached_property
    def _lock(self) -> Any:
        import filelock

        return filelock.FileLock(f"{self._path}.lock", thread_local=False)

    def peek(self) -> dict[str, Any]:
        """The notes as they now stand."""
        notes = {}
        with suppress(OSError, ValueError):
            notes = json.loads(self._path.read_bytes())
        if notes.get("run", {}).get("id") != self._job.run:
            notes["run"] = {"id": self._job.run}
        return notes

    def take(self, path: str = EVERYTHING) -> bool:
        """Wait for the turn. To write one `path`, give up if the holder has long left it alone."""
        while True:
            try:
                self._lock.acquire(timeout=PATIENCE_SECONDS, poll_interval=0.02)
            except TimeoutError:
                claims = self.peek().get("claims", [EVERYTHING])
                if EVERYTHING in (path, *claims) or path in claims:
                    continue
                return False
            except (NotImplementedError, OSError):
                pass  # the disk has no locks, and `release` will notice a second holder
            self.held, self.notes = True, self.peek()
            self.notes["interrupted"] = "holder" in self.notes
            self.notes |= {"holder": self._me, "since": time.time_ns(), "claims": []}
            self.claim(path)
            return True

    def claim(self, path: str) -> None:
        """Tell those who wait that the holder is about to use this file."""
        claims = self.notes["claims"]
        if path not in claims and EVERYTHING not in claims:
            claims.append(path if len(claims) < _MOST_CLAIMS else EVERYTHING)
            self._save()

    def release(self) -> bool:
        """Returns whether the turn was this worker's alone. Some disks lock only within a node."""
        try:
            alone = self.peek().get("holder") == self.notes.pop("holder") or not self._saved
            del self.notes["claims"]
            self._save()
        finally:
            self.held = False
            self._lock.release()
        return alone

    def _save(self) -> None:
        draft, self._saved = Path(f"{self._path}.{self._me}"), False
        with suppress(OSError):
            draft.write_text(json.dumps(self.notes), "utf-8")
            patiently(os.replace, draft, self._path)
            self._saved = True
