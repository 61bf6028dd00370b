"""A folder on a local or shared disk."""

from __future__ import annotations

import os
import shutil
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

from sweep.cube.media.base import PARTIAL, Fence, Medium, Stages
from sweep.files import patiently


class Disk(Medium):
    def __init__(self, root: str) -> None:
        self.root = root
        self.unseen = False
        """Whether nobody reads it yet, so that a file needs no draft."""

    def exists(self) -> bool:
        if os.path.isdir(self.root):
            return bool(os.listdir(self.root))
        return os.path.lexists(self.root)

    def entries(self) -> list[str]:
        return os.listdir(self.root)

    def sizes(self) -> dict[str, int]:
        found, folders = {}, [""]
        for folder in folders:
            # A run may be moving files meanwhile.
            with suppress(FileNotFoundError), os.scandir(f"{self.root}/{folder}") as entries:
                for entry in entries:
                    with suppress(FileNotFoundError):
                        if entry.is_dir(follow_symlinks=not folder):
                            folders.append(f"{folder}{entry.name}/")
                        else:
                            found[folder + entry.name] = entry.stat().st_size
        return found

    def read(self, keys: Sequence[str]) -> list[bytes | None]:
        paths = [f"{self.root}/{key}" for key in keys]
        # Windows also refuses to open a file while it is being replaced.
        return [patiently(_read, path) if os.name == "nt" else _read(path) for path in paths]

    def write(self, stages: Stages, durable: bool, fence: Fence | None) -> None:
        files = [file for stage in stages for file in stage]
        targets = drafts = [f"{self.root}/{key}" for key, _ in files]
        if not self.unseen:
            aside = f"{self.root}/{fence.folder}" if fence else self.root
            drafts = [f"{aside}/{PARTIAL}{at}" for at in range(len(files))]
        if fence is None:
            self._make_folders([key for key, _ in files])
        try:
            # All are drafted first, so that a full disk leaves the cube as it was.
            for draft, (_, data) in zip(drafts, files, strict=True):
                with open(draft, "wb") as file:
                    file.write(data)
            if durable:
                with ThreadPoolExecutor(16) as pool:  # together, they share a journal commit
                    list(pool.map(_flush, drafts))
            for draft, target in zip(drafts, targets, strict=True):
                if draft != target:
                    patiently(os.replace, draft, target)
        except BaseException:
            for draft in drafts:
                with suppress(OSError):
                    os.unlink(draft)
            raise

    def _make_folders(self, keys: Sequence[str]) -> None:
        for folder in {key.rpartition("/")[0] for key in keys}:
            if not os.path.isdir(path := f"{self.root}/{folder}"):
                os.makedirs(path, exist_ok=True)

    def remove(self, keys: Sequence[str]) -> None:
        for key in keys:
            with suppress(FileNotFoundError):
                patiently(os.unlink, f"{self.root}/{key}")

    def remove_folder(self, folder: str) -> None:
        path = f"{self.root}/{folder}" if folder else self.root
        while os.path.lexists(path):
            with suppress(FileNotFoundError):  # a dismissed worker has just moved a file out
                patiently(shutil.rmtree if os.path.isdir(path) else os.unlink, path)

    def link(self, source: Medium, keys: Sequence[tuple[str, str]]) -> None:
        self._make_folders([key for _, key in keys])
        for old, new in keys:
            try:
                os.link(f"{source.root}/{old}", f"{self.root}/{new}")
            except OSError:  # FAT and many network disks have no hard links
                shutil.copyfile(f"{source.root}/{old}", f"{self.root}/{new}")
                _flush(f"{self.root}/{new}")

    def take(self, source: Medium, keys: Sequence[str]) -> None:
        """Move files here from a neighbour, in this order."""
        self._make_folders(keys)
        for key in keys:
            patiently(os.replace, f"{source.root}/{key}", f"{self.root}/{key}")

    def can_fence(self, key: str) -> bool:
        return True


def _read(path: str) -> bytes | None:
    try:
        with open(path, "rb", buffering=0) as file:
            return file.readall()
    except (FileNotFoundError, NotADirectoryError):
        return None


def _flush(path: str) -> None:
    with open(path, "r+b") as file:
        os.fsync(file.fileno())
