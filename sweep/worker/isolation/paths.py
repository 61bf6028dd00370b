"""Which of the files that a model opens could carry something from one point to another."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable
from functools import cached_property, lru_cache
from itertools import accumulate, takewhile
from operator import eq
from pathlib import Path

from sweep.cachedir import cache_dir
from sweep.model import sources, watching

_SYSTEM = ("/proc/", "/sys/", "/dev/", "/etc/", "/private/etc/", "\\\\.\\")
_joined = f"{{}}{os.sep}{{}}".format
_RANDOM = re.compile(r"[0-9a-f]{8}-?[0-9a-f]{4}")


class Paths:
    """`homes` are the folders in which the user works."""

    def __init__(self, homes: Iterable[str | Path]) -> None:
        self.homes = list(dict.fromkeys(map(str, homes)))
        self._home_parts = [Path(home).parts for home in self.homes]
        pid = os.getpid()
        self._pid = re.compile(rf"(?<!\d){pid}(?!\d)" if pid > 99 else "(?!)")
        self.matters = lru_cache(4096)(self._matters)
        self.is_private = lru_cache(4096)(self._is_private)

    def _matters(self, path: str) -> bool:
        """Code, packages and the caches of libraries do not."""
        if path.endswith((".py", ".pyc", ".lock")) or "__pycache__" in path:
            return False
        if path.startswith(_SYSTEM) and not path.startswith("/dev/shm/"):
            return False
        at_home = any(path.startswith(home + os.sep) for home in self.homes)
        if any(part.startswith(".") for part in self._own_parts(path)[:-1]) and not at_home:
            return False
        return not path.startswith(self._caches) and not sources.is_installed(path)

    def _is_private(self, path: str) -> bool:
        """Whether no other worker can have this name: `tempfile` made it, or it holds the
        process's id or a random one.
        """
        if not watching.temporary.isdisjoint(accumulate(path.split(os.sep), _joined)):
            return True
        own = os.sep.join(self._own_parts(path)[-2:])
        random = any(not found.isdecimal() for found in _RANDOM.findall(own))
        return random or self._pid.search(own) is not None

    def shown(self, path: str) -> str:
        if path.endswith(os.sep):
            return f"a temporary file in {path}"
        home = next((home for home in self.homes if path.startswith(home + os.sep)), None)
        return path[len(home) + 1 :] if home else path

    def _own_parts(self, path: str) -> tuple[str, ...]:
        """The folders and the name that follow what it has in common with a home."""
        parts = Path(path).parts
        shared = (takewhile(bool, map(eq, parts, home)) for home in self._home_parts)
        return parts[max(map(sum, shared)) :]

    @cached_property
    def _caches(self) -> tuple[str, ...]:
        named = [os.environ.get(name) for name in ("MPLCONFIGDIR", "NUMBA_CACHE_DIR")]
        folders = [os.path.abspath(folder) + os.sep for folder in (cache_dir(), *named) if folder]
        return tuple(
            f for f in folders if not any(f"{h}{os.sep}".startswith(f) for h in self.homes)
        )
