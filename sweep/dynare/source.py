"""The files that a model is read from, and places in them."""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from sweep.dynare import limits
from sweep.errors import InputError, ModelError
from sweep.inputs.text import UNKNOWN, read_leniently

T = TypeVar("T")


class Place(NamedTuple):
    file: str
    line: int

    def __str__(self) -> str:
        return f"{self.file}:{self.line}"


class Unreadable(Exception):
    """Something is wrong or not understood. Whoever knows the place turns it into a `refusal`."""


def refusal(place: Place, cause: object) -> ModelError:
    if isinstance(cause, RecursionError):
        cause = "This is nested too deeply."
    return ModelError(f"{place}: {cause}")


def placed(place: Place, message: str) -> str:
    """`message`, beginning with `place` unless it has its own."""
    return message if re.match(r"[^:\n]+:\d+: ", message) else f"{place}: {message}"


def words(text: str) -> frozenset[str]:
    return frozenset(text.split())


def excerpt(text: str, length: int = 60) -> str:
    """The start of `text` on one printable line."""
    line = "".join(c if c.isprintable() else "?" for c in " ".join(text[: 4 * length].split()))
    return line if len(line) <= length else f"{line[: length - 4]} ..."


class Folder:
    """Finds files from the model file's folder, reads each once, and remembers which."""

    def __init__(self, main: Path) -> None:
        self.main = main
        self.files: dict[Path, None] = {main: None}
        self._found: dict[tuple[str, ...], Path | None] = {}
        self._read: dict[tuple[Path, str], Any] = {}

    def label(self, path: Path) -> str:
        """How errors name a file."""
        try:
            return Path(os.path.relpath(path, self.main.parent)).as_posix()
        except ValueError:  # on another drive
            return str(path)

    def find(self, name: str, folders: Iterable[str] = (), first: str = ".") -> Path | None:
        """The regular file that `name` means, also if it was typed on Windows."""
        key = (name, first, *folders)
        if key not in self._found:
            tried = (self._locate(folder, name) for folder in key[1:])
            self._found[key] = next(filter(None, tried), None)
        return self._found[key]

    def _locate(self, folder: str, name: str) -> Path | None:
        path = self.main.parent
        try:
            for part in (Path(folder.replace("\\", "/")) / name.replace("\\", "/")).parts:
                if not (path / part).exists() and not part.endswith(".m"):
                    part = next((n for n in os.listdir(path) if n.lower() == part.lower()), part)
                path = path / part
            return path.resolve() if path.is_file() else None
        except (OSError, ValueError):
            return None

    def read(self, path: Path, how: str, reader: Callable[[Path], T]) -> T:
        """What `reader` makes of the file, kept under `how`."""
        if (path, how) not in self._read:
            if len(self.files) > limits.FILES:
                raise Unreadable(f"The model reads more than {limits.FILES:,} files.")
            if path.stat().st_size > limits.FILE_BYTES:
                raise Unreadable(
                    f"{self.label(path)} is larger than {limits.FILE_BYTES / 1e6:g} MB."
                )
            self.files[path] = None
            self._read[path, how] = reader(path)
        return self._read[path, how]

    def text(self, path: Path) -> str:
        return self.read(path, "text", _decode)


def _decode(path: Path) -> str:
    """Only comments and labels may hold more than ASCII, so a wrong code page does no harm."""
    try:
        text = read_leniently(path)
        return read_leniently(path, encoding="latin-1") if UNKNOWN in text else text
    except InputError as error:
        if "zero bytes" not in str(error):
            raise Unreadable(str(error)) from None
        data = path.read_bytes()
        if data.count(0) > 8 + len(data) // 100:
            raise Unreadable(str(error)) from None
        return b"\n".join(data.replace(b"\0", b"?").splitlines()).decode("latin-1")
