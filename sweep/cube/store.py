"""A cube's files, on a disk or behind an fsspec URL. Each file is written whole or not at all."""

from __future__ import annotations

import os
import shutil
from collections.abc import Container, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from sweep.errors import CubeError, RunError, SweepError

_NEXT, _OLD, _READY, _PARTIAL = ".sweep-next", ".sweep-old", ".sweep-ready", ".sweep-partial"


class Store:
    def __init__(self, where: str | os.PathLike[str]) -> None:
        self.name = os.fspath(where).removeprefix("file://").rstrip("/") or os.fspath(where)
        self.remote: Any = None
        self.durable = False
        """Whether a file is flushed to the disk before it replaces the one there."""
        if "://" in self.name:
            import fsspec

            try:
                self.remote, self.root = fsspec.url_to_fs(self.name, use_listings_cache=False)
            except (ImportError, ValueError) as error:
                raise CubeError(f"{self.name} cannot be used: {error}") from None
            # The lock and the staged copy lie beside the cube, where they would be other buckets.
            if self.remote.async_impl and "/" not in self.root.strip("/"):
                raise CubeError(f"{self.name} is a whole bucket. Use {self.name}/NAME.zarr.")
        else:
            self.root = os.path.realpath(os.path.expanduser(self.name))

    def __str__(self) -> str:
        return self.name

    @property
    def address(self) -> str:
        """What xarray opens."""
        return self.name if self.remote else self.root

    def beside(self, suffix: str) -> Store:
        return Store(self.address + suffix)

    @contextmanager
    def _reaching(self, action: str) -> Iterator[None]:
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
        with self._reaching("read"):
            if self.remote:
                return bool(self.remote.exists(self.root) and self.remote.ls(self.root))
            if os.path.isdir(self.root):
                return bool(os.listdir(self.root))
            return os.path.lexists(self.root)

    def entries(self) -> list[str]:
        with self._reaching("read"):
            if self.remote:
                paths = self.remote.ls(self.root, detail=False)
                return [path.rstrip("/").rpartition("/")[2] for path in paths]
            return os.listdir(self.root)

    def read(self, key: str) -> bytes | None:
        with self._reaching("read"), suppress(FileNotFoundError, NotADirectoryError):
            if self.remote:
                return self.remote.cat_file(f"{self.root}/{key}")
            return Path(self.root, key).read_bytes()
        return None

    def write(self, files: Iterable[tuple[str, bytes]], last: Container[str] = ()) -> None:
        """Write files by key. Those in a folder named in `last` appear after all the others."""
        with self._reaching("write"):
            if self.remote:
                groups: tuple[dict[str, bytes], ...] = ({}, {})
                for key, data in files:
                    groups[key.partition("/")[0] in last][f"{self.root}/{key}"] = bytes(data)
                for group in filter(None, groups):
                    self._upload(group)
                return
            # All are written aside first, so that a full disk leaves the cube as it was.
            os.makedirs(self.root, exist_ok=True)
            moves: list[tuple[str, str]] = []
            try:
                for key, data in files:
                    moves.append((f"{self.root}/{_PARTIAL}{len(moves)}", key))
                    with open(moves[-1][0], "wb") as file:
                        file.write(data)
                for folder in {key.rpartition("/")[0] for _, key in moves}:
                    os.makedirs(f"{self.root}/{folder}", exist_ok=True)
                if self.durable:
                    with ThreadPoolExecutor(16) as pool:  # together, they share a journal commit
                        list(pool.map(_flush, [partial for partial, _ in moves]))
                moves.sort(key=lambda move: move[1].partition("/")[0] in last)
                for partial, key in moves:
                    os.replace(partial, f"{self.root}/{key}")
            except BaseException:
                for partial, _ in moves:
                    with suppress(OSError):
                        os.unlink(partial)
                raise

    def _upload(self, files: dict[str, bytes]) -> None:
        if self.remote.async_impl:  # an object store: no folders, and each upload is atomic
            self.remote.pipe(files)
            return
        for path, data in files.items():
            self.remote.makedirs(path.rpartition("/")[0], exist_ok=True)
            self.remote.pipe_file(f"{self.root}/{_PARTIAL}", data)
            self.remote.mv(f"{self.root}/{_PARTIAL}", path)

    def remove(self, key: str = "") -> None:
        path = f"{self.root}/{key}" if key else self.root
        with self._reaching("write"), suppress(FileNotFoundError):
            if self.remote:
                if self.remote.exists(path):
                    self.remote.rm(path, recursive=True)
            elif os.path.isdir(path):
                shutil.rmtree(path)
            else:
                os.unlink(path)

    def stage(self) -> Store:
        """An empty store beside this one, which `adopt` later puts in its place."""
        if not self.remote and (os.path.ismount(self.root) or Path(self.root) == Path.cwd()):
            raise CubeError(
                f"{self} is the working folder or a mount point, which cannot be replaced. "
                f"Use a folder inside it, such as {os.path.join(self.name, 'cube.zarr')}."
            )
        staged = self.beside(_NEXT)
        staged.remove()
        return staged

    def adopt(self) -> None:
        """Replace this cube by the staged one. After a kill, `current` finds one of them whole."""
        self.beside(_NEXT).write([(_READY, b"")])
        self.recover()

    def current(self) -> Store:
        """This store, or its finished replacement if a kill came in the middle of `adopt`."""
        staged = self.beside(_NEXT)
        with suppress(CubeError):  # a reader may have no rights outside the cube itself
            if staged.read(_READY) is not None:
                return staged
        return self

    def recover(self) -> None:
        """Finish or undo a replacement. Only the holder of the lock calls this."""
        staged, old = self.beside(_NEXT), self.beside(_OLD)
        if staged.read(_READY) is not None:
            with self._reaching("write"):
                if self.remote:
                    self.remove()
                    keys = [path[len(staged.root) :] for path in self.remote.find(staged.root)]
                    self._copy_from(staged, keys)
                    staged.remove(_READY)
                else:
                    old.remove()
                    if os.path.lexists(self.root):
                        os.rename(self.root, old.root)
                    os.rename(staged.root, self.root)
            self.remove(_READY)
        staged.remove()
        old.remove()
        if not self.remote and os.path.isdir(self.root):
            for name in self.entries():
                if name.startswith((_PARTIAL, _READY)):
                    self.remove(name)

    def _copy_from(self, other: Store, keys: list[str]) -> None:
        targets = [self.root + key for key in keys]
        if not self.remote.async_impl:
            for folder in {target.rpartition("/")[0] for target in targets}:
                self.remote.makedirs(folder, exist_ok=True)
        self.remote.copy([other.root + key for key in keys], targets)


def _flush(path: str) -> None:
    with open(path, "r+b") as file:
        os.fsync(file.fileno())
