"""A cube inside a zip file, for reading."""

from __future__ import annotations

import io
import os
import threading
import weakref
import zipfile
import zlib
from collections.abc import Sequence
from typing import Any, NoReturn

from sweep.cube.media.base import Fence, Medium, Stages
from sweep.errors import CubeError, DamagedCube
from sweep.files import without_scheme


def split_address(name: str) -> tuple[str, str] | None:
    """The zip file and the folder in it, if `name` is `FILE.zip` or `zip://FOLDER::FILE.zip`."""
    if name.startswith("zip:") and "::" in name:
        inner, _, outer = name.removeprefix("zip:").partition("::")
        return without_scheme(outer), inner.strip("/")
    is_file = name.lower().endswith(".zip") and ("://" in name or os.path.isfile(name))
    return (name, "") if is_file else None


class Archive(Medium):
    def __init__(self, file: str, folder: str) -> None:
        self.root = file if "://" in file else os.path.realpath(os.path.expanduser(file))
        self._folder = folder
        self._lock = threading.Lock()
        self._opened: tuple[zipfile.ZipFile, dict[str, zipfile.ZipInfo]] | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        return Archive, (self.root, self._folder)

    def _open(self) -> tuple[zipfile.ZipFile, dict[str, zipfile.ZipInfo]]:
        if self._opened is None:
            file: Any = self.root
            if "://" in file:
                import fsspec

                file = fsspec.open(file).open()
            try:
                archive = zipfile.ZipFile(file)
            except zipfile.BadZipFile:
                raise DamagedCube(
                    f"{self.root} is damaged: it is cut short, or is no zip file. Copy it again."
                ) from None
            weakref.finalize(self, archive.close)
            files = {_name(info): info for info in archive.infolist() if not info.is_dir()}
            prefix = f"{self._folder}/" if self._folder else self._find(files)
            inside = {k.removeprefix(prefix): v for k, v in files.items() if k.startswith(prefix)}
            self._opened = archive, inside
        return self._opened

    def _find(self, files: dict[str, zipfile.ZipInfo]) -> str:
        marks = ("/.zgroup", "/.zmetadata")
        found = sorted({k[: k.rfind("/") + 1] for k in files if f"/{k}".endswith(marks)})
        if len(found) > 1 and found[0]:
            raise CubeError(
                f"{self.root} holds {len(found)} cubes: {', '.join(k[:-1] for k in found)}. "
                f"Name one, as in zip://{found[0][:-1]}::{self.root}"
            )
        return found[0] if found else ""

    def exists(self) -> bool:
        return ("://" in self.root or os.path.exists(self.root)) and bool(self._open()[1])

    def sizes(self) -> dict[str, int]:
        return {key: info.file_size for key, info in self._open()[1].items()}

    def read(self, keys: Sequence[str]) -> list[bytes | None]:
        with self._lock:
            if not self.exists():
                return [None] * len(keys)
            archive, files = self._open()
            return [self._member(archive, files[key]) if key in files else None for key in keys]

    def _member(self, archive: zipfile.ZipFile, info: zipfile.ZipInfo) -> bytes:
        try:
            return archive.read(info)
        except (zipfile.BadZipFile, zlib.error, EOFError, io.UnsupportedOperation):
            raise DamagedCube(
                f"{self.root} is damaged: {info.filename} in it is altered. Copy it again."
            ) from None
        except RuntimeError as error:  # a password, or an unknown compression
            raise CubeError(f"Cannot read {self.root}: {error}. Unzip it first.") from None

    def refuse(self) -> NoReturn:
        raise CubeError(f"{self.root} is a zip file, which can only be read. Unzip it first.")

    def write(self, stages: Stages, durable: bool, fence: Fence | None) -> None:
        self.refuse()

    def remove(self, keys: Sequence[str]) -> None:
        self.refuse()

    def link(self, source: Medium, keys: Sequence[tuple[str, str]]) -> None:
        self.refuse()


def _name(info: zipfile.ZipInfo) -> str:
    """PowerShell writes backslashes, and macOS and Info-ZIP write UTF-8 without saying so."""
    name = info.filename.replace("\\", "/").removeprefix("./")
    try:
        return name if info.flag_bits & 0x800 else name.encode("cp437").decode()
    except UnicodeError:
        return name
