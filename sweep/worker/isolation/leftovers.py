"""Files that one point leaves and another reads.

Such a point is solved again with the file set aside. If that changes nothing, the file is a cache
or a record, and stays. Otherwise it is set aside before every later point.
"""

from __future__ import annotations

import os
import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from sweep.files import patiently
from sweep.worker.isolation.scans import Stamp, stamp

MOST_KNOWN = 4096
MOST_NOTED = 128
_LARGEST_ORIGINAL = 64 * 2**20
_LARGEST_NOTED = 2**20


@dataclass
class Leftover:
    stamp: Stamp | None
    """As the point left it. None stands for any."""
    point: Mapping[str, Any] | None
    """The values of that point, if they are known."""


class Leftovers:
    def __init__(self) -> None:
        self.known: dict[str, Leftover] = {}
        self.harmful: dict[str, None] = {}
        self.aside: list[str] = []
        """The files that are out of the way at present."""
        self._originals: dict[str, tuple[bytes, int]] = {}
        self._indifferent: dict[str, list[str]] = {}
        """For each kind of file, the parameters whose change has been seen not to outdate it."""

    def note(self, path: str, seen: Stamp | None, point: Mapping[str, Any] | None) -> None:
        self.known.pop(path, None)
        self.known[path] = Leftover(seen, point)
        if len(self.known) > MOST_KNOWN:
            del self.known[next(iter(self.known))]

    def keep_original(self, path: str) -> None:
        """A file of the user's is about to be written over. To set it aside is to put this back."""
        if path not in self._originals and (seen := stamp(path)) and seen[1] < _LARGEST_ORIGINAL:
            with suppress(OSError):
                self._originals[path] = Path(path).read_bytes(), seen[0]

    def is_in_doubt(self, path: str, point: Mapping[str, Any]) -> bool:
        """Whether `point` differs from the one that left the file in a way not yet tried."""
        changed = self._changed(path, point)
        return changed is None or not changed <= set(self._indifferent.get(_kind(path), ()))

    def has_harmful_like(self, path: str) -> bool:
        return _kind(path) in map(_kind, self.harmful)

    def trust(self, path: str, point: Mapping[str, Any]) -> None:
        known = self._indifferent.get(_kind(path), [])
        self._indifferent[_kind(path)] = sorted({*known, *(self._changed(path, point) or ())})
        self.note(path, stamp(path), point)

    def _changed(self, path: str, point: Mapping[str, Any]) -> set[str] | None:
        then = self.known[path].point if path in self.known else None
        if then is None:
            return None
        return {n for n in {*then, *point} if _text(then.get(n)) != _text(point.get(n))}

    def set_aside(self, paths: Iterable[str]) -> None:
        for path in paths:
            self.aside.append(path)
            with suppress(OSError):
                patiently(os.replace, path, _hidden(path))
            self._put_original(path)

    def put_back(self, unchanged: Iterable[str] = ()) -> None:
        """A file that the point has made anew stays, unless it is among the `unchanged`."""
        for path in self.aside:
            with suppress(OSError):
                if path in unchanged or not os.path.lexists(path):
                    patiently(os.replace, _hidden(path), path)
                else:
                    os.remove(_hidden(path))
            if path in self.harmful:
                self._put_original(path)
                self.note(path, stamp(path), None)
        self.aside = []

    def _put_original(self, path: str) -> None:
        if path in self._originals:
            content, time = self._originals[path]
            with suppress(OSError):
                Path(path).write_bytes(content)
                os.utime(path, ns=(time, time))

    def read_notes(self, notes: Mapping[str, Any]) -> None:
        """Take in what other workers and earlier runs have left, as far as it is still there."""
        for path, (seen, point, harmful, original) in notes.get("left", {}).items():
            # A holder that was killed may have written the file once more.
            if (now := stamp(path)) and (list(now) == seen or notes.get("interrupted")):
                if original:
                    self._originals[path] = original[0].encode("latin-1"), original[1]
                if harmful:
                    self.harmful[path] = None
                self.note(path, now, point if list(now) == seen else None)
        for kind, names in notes.get("indifferent", {}).items():
            self._indifferent[kind] = sorted({*names, *self._indifferent.get(kind, ())})

    def as_notes(self, shared: Iterable[str]) -> dict[str, Any]:
        left = {}
        for path in shared:
            entry = self.known[path]
            content, time = self._originals.get(path, (None, 0))
            if entry.stamp and len(content or b"") < _LARGEST_NOTED:
                original = None if content is None else [content.decode("latin-1"), time]
                point = entry.point and {name: _text(v) for name, v in entry.point.items()}
                left[path] = [entry.stamp, point, path in self.harmful, original]
        return {"left": left, "indifferent": self._indifferent}


def _hidden(path: str) -> str:
    return os.path.join(os.path.dirname(path), f".sweep-aside-{os.path.basename(path)}")


def _kind(path: str) -> str:
    """Files that are named after a value, such as steady_0.96.npy, are of one kind."""
    return re.sub(r"[0-9a-f]{8,}|[-\d.]*\d", "#", path)


def _text(value: Any) -> str:
    return value if isinstance(value, str) else repr(value)[:200]
