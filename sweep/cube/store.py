"""A cube's files by key, wherever they lie. Each file is written whole or not at all."""

from __future__ import annotations

import json
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any

from sweep.cube.media.archive import Archive, split_address
from sweep.cube.media.base import Fence, File, Medium
from sweep.cube.media.disk import Disk
from sweep.errors import CubeError, RunError, SweepError
from sweep.files import without_scheme

NEXT, READY = ".sweep-next", ".sweep-ready"


def _medium(name: str) -> Medium:
    if zipped := split_address(name if "://" in name else os.path.expanduser(name)):
        return Archive(*zipped)
    if name.startswith(("s3://", "s3a://")):
        from sweep.cube.media.s3 import S3

        return S3(name)
    if "://" in name:
        from sweep.cube.media.remote import Remote

        return Remote(name)
    return Disk(os.path.realpath(os.path.expanduser(name)))


class Store:
    def __init__(self, where: str | os.PathLike[str]) -> None:
        self.name = without_scheme(os.fspath(where)).rstrip("/") or os.fspath(where)
        self.medium = _medium(self.name)
        self.root = self.medium.root
        """On a disk, the absolute path as it was when the store was made."""
        self.remote = not isinstance(self.medium, Disk | Archive) or "://" in self.root
        self.durable = False
        """Whether a file is flushed to the disk before it replaces the one there."""
        self.beneath: Store | None = None
        """Where to find the files that this store lacks, if it holds only a cube's changes."""

    def __str__(self) -> str:
        return self.name

    @property
    def address(self) -> str:
        """What names this store in any process."""
        return self.name if self.remote else self.root

    def beside(self, suffix: str) -> Store:
        if isinstance(self.medium, Archive):
            self.medium.refuse()
        return Store(self.address + suffix)

    @contextmanager
    def reaching(self, action: str) -> Iterator[None]:
        """Puts the system's errors into words. `action` is read or write."""
        try:
            yield
        except SweepError:
            raise
        except Exception as error:
            if not (self.remote or isinstance(error, OSError)):
                raise
            cause = str(getattr(error, "strerror", None) or error).rstrip(".")
            if action == "read":
                raise CubeError(f"Cannot read {self}: {cause}.") from error
            advice = "Free some disk space" if "space" in cause or "quota" in cause else "Mend that"
            raise RunError(
                f"Cannot write to {self}: {cause}. What is already stored is safe. "
                f"{advice}, then run the same command to go on."
            ) from error

    def exists(self) -> bool:
        """Whether anything is there. An empty folder counts as nothing."""
        with self.reaching("read"):
            return self.medium.exists()

    def entries(self) -> list[str]:
        with self.reaching("read"):
            return self.medium.entries()

    def sizes(self) -> dict[str, int]:
        """Every file's length, by key."""
        with self.reaching("read"):
            own = self.medium.sizes()
        return self.beneath.sizes() | own if self.beneath else own

    def read(self, key: str) -> bytes | None:
        return self.read_all([key])[0]

    def read_all(self, keys: Sequence[str]) -> list[bytes | None]:
        """Behind a URL, the requests overlap."""
        with self.reaching("read"):
            found = self.medium.read(keys) if keys else []
        if self.beneath is None:
            return found
        lacking = [key for key, data in zip(keys, found, strict=True) if data is None]
        rest = iter(self.beneath.read_all(lacking))
        return [next(rest) if data is None else data for data in found]

    def write(self, *stages: Sequence[File], fence: Fence | None = None) -> None:
        """Write files by key. None of a stage appears before all of the stage before it."""
        with self.reaching("write"):
            self.medium.write([stage for stage in stages if stage], self.durable, fence)

    def link(self, source: Store, keys: Sequence[tuple[str, str]]) -> None:
        """Take files from a store beside this one, each under its second key, unread."""
        with self.reaching("write"):
            self.medium.link(source.medium, keys)

    def remove(self, keys: Sequence[str]) -> None:
        with self.reaching("write"):
            self.medium.remove(keys)

    def clear(self, folder: str = "") -> None:
        """Remove a folder, or all. Nothing may rest on that behind a URL, where it can fail."""
        with suppress(*[RunError] * self.remote), self.reaching("write"):
            self.medium.remove_folder(folder)

    def successor(self) -> Store | None:
        """The finished replacement that a killed run had not yet put in this store's place."""
        beside = self.beside(NEXT)
        if (marker := beside.read(READY)) is None:
            return None
        note: dict[str, Any] = {}
        with suppress(ValueError):
            note = json.loads(marker)
        staged = beside.beside(f"/{note['in']}") if note.get("in") else beside
        if note.get("done") or staged.read(".zmetadata") is None:
            return None
        staged.beneath = self if note.get("changes") else None
        return staged

    def current(self) -> Store:
        """This store, or its successor."""
        with suppress(CubeError):  # a reader may have no rights outside the cube itself
            return self.successor() or self
        return self
