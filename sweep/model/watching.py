"""Noticing the data files that a model reads, so that a user need not list them."""

from __future__ import annotations

import os
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from threading import get_ident
from typing import Any

from sweep.model import sources

DATA_SUFFIXES = {
    *(".csv", ".tsv", ".txt", ".dat", ".json", ".yaml", ".yml", ".toml", ".ini"),
    *(".npy", ".npz", ".mat", ".xls", ".xlsx", ".dta", ".parquet", ".feather"),
    *(".pkl", ".pickle", ".h5", ".hdf5", ".nc"),
}
_CODE_SUFFIXES = (".py", ".pyc", ".nbi", ".nbc")
_SYSTEM = (
    *("/proc/", "/sys/", "/dev/", "/etc/", "/usr/", "/var/lib/", "/private/etc/", "/System/"),
    os.environ.get("SYSTEMROOT", "C:\\Windows") + "\\",
)

LAUNCHES = {
    "subprocess.Popen",
    "os.system",
    "os.posix_spawn",
    "os.spawn",
    "os.fork",
    "os.startfile",
}
_EVENTS = {
    *("open", "os.rename", "os.chdir", "os.putenv", "tempfile.mkstemp", "tempfile.mkdtemp"),
    *LAUNCHES,
}

temporary: set[str] = set()
"""The files and folders that `tempfile` has made in this process while it was watched."""
_active: list[Watch] = []
_resting: set[int] = set()
"""The threads whose deeds are not the model's just now."""
_hooked = False


def _on_event(event: str, arguments: tuple[Any, ...]) -> None:
    if event not in _EVENTS or not _active or get_ident() in _resting:
        return
    watch = _active[-1]
    if event == "os.rename":
        event, arguments = "open", (arguments[1], None, os.O_WRONLY)
    if event == "open":
        if isinstance(arguments[0], int):
            return
        arguments = os.path.abspath(os.fsdecode(arguments[0])), arguments[2]
        watch.opened[arguments[0], bool(arguments[1] & (os.O_WRONLY | os.O_RDWR))] = None
    elif event.startswith("tempfile"):
        if len(temporary) % 4096 >= 4094:
            temporary.intersection_update([p for p in list(temporary) if os.path.lexists(p)])
        made = os.path.abspath(os.fsdecode(arguments[0]))
        # macOS keeps these behind a link, which `os.getcwd` does not show.
        temporary.update((made, os.path.realpath(made)))
        return
    if watch.listener is not None:
        watch.listener(event, arguments)


class Watch:
    """Records files opened through Python: any under `folders`, and data files elsewhere.

    A file that the model writes, or that is newer than the watch, is scratch and not input.
    """

    def __init__(self, folders: Sequence[Path]) -> None:
        self.folders = folders
        self.opened: dict[tuple[str, bool], None] = {}
        self.written: set[Path] = set()
        self.listener: Callable[[str, tuple[Any, ...]], None] | None = None
        """Hears beforehand of each launch, change of folder or variable, and "open" of a path."""
        self._began = time.time_ns()
        self._judged: set[tuple[str, bool]] = set()
        self._read: dict[Path, tuple[tuple[int, int], str]] = {}

    @contextmanager
    def on(self) -> Iterator[None]:
        global _hooked
        if not _hooked:
            sys.addaudithook(_on_event)
            if hasattr(os, "register_at_fork"):
                os.register_at_fork(after_in_child=_active.clear)
            _hooked = True
        _active.append(self)
        try:
            yield
        finally:
            if self in _active:
                _active.remove(self)

    @contextmanager
    def off(self) -> Iterator[None]:
        """Overlook what this thread does meanwhile."""
        thread = get_ident()
        was_watched = thread not in _resting
        _resting.add(thread)
        try:
            yield
        finally:
            if was_watched:
                _resting.remove(thread)

    def disown(self, names: Iterable[str]) -> None:
        """Count these as files that the model wrote, though perhaps through another program."""
        self.opened |= {(name, True): None for name in names}

    def inputs(self) -> dict[Path, str]:
        """The digest of each input file, as it stood when the model last opened it."""
        opened, self.opened = self.opened, {}
        for entry in sorted(opened, key=lambda entry: not entry[1]):
            name, writes = entry
            if entry in self._judged or name.endswith(_CODE_SUFFIXES):
                continue
            path = Path(os.path.realpath(name))
            if writes or path in self.written or not self._matters(path):
                self._judged.add(entry)
                if writes and self._matters(path):
                    self.written.add(path)
                    self._read.pop(path, None)
                continue
            status = path.stat()
            stamp = (status.st_mtime_ns, status.st_size)
            if path not in self._read and self._began <= stamp[0] <= time.time_ns():
                self._judged.add(entry)
            elif path not in self._read or self._read[path][0] != stamp:
                self._read[path] = (stamp, sources.digest(path))
        return {path: digest for path, (_, digest) in self._read.items()}

    def _matters(self, path: Path) -> bool:
        if sources.is_installed(path) or not os.access(path, os.R_OK) or not path.is_file():
            return False
        home = next((folder for folder in self.folders if path.is_relative_to(folder)), None)
        parts = path.relative_to(home).parts if home else path.parts
        if any(part.startswith(".") or part.endswith(("-info", "__pycache__")) for part in parts):
            return False
        if path.is_relative_to(os.environ.get("SWEEP_CACHE_DIR") or os.devnull):
            return False
        if home:
            return True
        outside = "macrosweep" not in " ".join(parts) and not str(path).startswith(_SYSTEM)
        return outside and path.suffix.lower() in DATA_SUFFIXES
