"""The files that another program rewrites, which Python does not see being opened."""

from __future__ import annotations

import os
import time
from collections import deque
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path

Stamp = tuple[int, int]
"""A file's time in nanoseconds, and its size."""

MOST_ENTRIES = 3000
CLOCK_TICK = 0.02
"""File times lag behind the clock by up to this many seconds."""
_COMPARED_BYTES = 2**16


def stamp(path: str) -> Stamp | None:
    try:
        status = os.stat(path)
    except (OSError, ValueError):
        return None
    return status.st_mtime_ns, status.st_size


class Scan:
    """Some folders as they were before a program ran. `suspects` changed at the last point."""

    def __init__(self, folders: Iterable[str], suspects: Mapping[str, bool]) -> None:
        self._folders = list(dict.fromkeys(folders))
        self._before = self._stamps()
        self._heads = {path: _head(path) for path in suspects if path in self._before}
        time.sleep(CLOCK_TICK)

    def changes(self) -> tuple[dict[str, bool], list[str]]:
        """Each changed file, with whether it is new; and the suspects that were written over.

        A folder stands for a file that came and went in it. A log only grows, and is not listed
        among the second.
        """
        before, after = self._before, self._stamps()
        changed = {path: path not in before for path in after if after[path] != before.get(path)}
        explained = {os.path.dirname(path) + os.sep for path, is_new in changed.items() if is_new}
        changed = {path: is_new for path, is_new in changed.items() if path not in explained}
        rewritten = [
            path
            for path, head in self._heads.items()
            if path in changed
            and not (after[path][1] > before[path][1] and head and _head(path).startswith(head))
        ]
        return changed, sorted(rewritten, key=lambda path: path.endswith(os.sep))

    def _stamps(self) -> dict[str, Stamp]:
        found: dict[str, Stamp] = {}
        queue = deque(self._folders)
        while queue and len(found) < MOST_ENTRIES:
            folder = queue.popleft()
            with suppress(OSError):
                names = sorted(os.listdir(folder))
                if folder + os.sep in found or ".zgroup" in names or "pyvenv.cfg" in names:
                    continue
                found[folder + os.sep] = os.stat(folder).st_mtime_ns, 0
                for name in names[:MOST_ENTRIES]:
                    path = os.path.join(folder, name)
                    if not os.path.isdir(path):
                        if not name.startswith(".sweep-") and (seen := stamp(path)):
                            found[path] = seen
                    elif not name.startswith((".", "__pycache__")) and not os.path.islink(path):
                        queue.append(path)
        return found


def _head(path: str) -> bytes:
    with suppress(OSError), Path(path).open("rb") as file:
        return file.read(_COMPARED_BYTES)
    return b""
