"""Another program as a model. Each point runs it in a folder of its own."""

from __future__ import annotations

import hashlib
import json
import os
import re
import shutil
import signal
import subprocess
import tempfile
import weakref
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from sweep.errors import ModelError, SweepError
from sweep.model import sources, subprocesses
from sweep.model.base import Model, Point, Solution
from sweep.model.declare import REQUIRED, Parameter
from sweep.model.program_results import RESULTS, read_results
from sweep.names import did_you_mean

PARAMETERS = "parameters.json"
_SHOWN_CHARACTERS = 700
_OLD = 946_684_800 * 10**9
"""The time given to the copies, in 2000, so that any write shows however coarse the clock."""


class Program(Model):
    """`command` runs beside copies of `files` and `parameters.json`, and leaves its results there.

    The paths in `files`, and the words of `command` that name a file, start from `folder`.
    A parameter whose default is None must be set by the study.
    """

    continuation_solves = 0
    states_kept = 0

    def __init__(
        self,
        command: Sequence[str],
        parameters: Mapping[str, Any],
        files: Sequence[str],
        folder: Path,
    ) -> None:
        self.command, self._folder = list(command), folder
        self.parameters = [
            Parameter(n, REQUIRED if v is None else v, kind="bool" if type(v) is bool else "any")
            for n, v in parameters.items()
        ]
        self.copies = _copies([*files, *(w for w in command if _is_local_file(w, folder))], folder)
        """Each file by its path in a point's folder."""
        self.executable = self._find(folder)
        """The program, unless it is among the copies."""

    @property
    def name(self) -> str:
        """That of the script, if the command names one, or else of the program."""
        words = [word for word in self.command if os.path.normpath(word) in self.copies]
        return Path([*words, self.command[0]][0]).stem

    def settings(self) -> dict[str, str]:
        """What its results depend on besides the content of its files, for a fingerprint."""
        described = {
            "the command": [Path(self.command[0]).name, *self.command[1:]],
            "the list of files": sorted(Path(name).as_posix() for name in self.copies),
            "the list of parameters": sorted(parameter.name for parameter in self.parameters),
            **{f"the default of {name}": value for name, value in self.defaults.items()},
        }
        texts = {key: json.dumps(value).encode() for key, value in described.items()}
        return {key: hashlib.sha256(text).hexdigest() for key, text in texts.items()}

    def _find(self, folder: Path) -> Path | None:
        typed = self.command[0]
        has_folder = bool(os.path.dirname(typed))
        if not has_folder and (found := shutil.which(typed)):
            return Path(found).absolute()
        path = folder / Path(typed).expanduser()
        path = path if path.is_file() else path.with_name(f"{path.name}.exe")
        if not path.is_file():
            hint = " Write each word of the command as an item of the list." * (" " in typed)
            where = f"in {path.parent}" if has_folder else f"on the PATH or in {folder}"
            raise ModelError(f"There is no program {typed!r} {where}.{hint}")
        if not _is_local_file(str(path), folder):
            return Path(os.path.normpath(path))
        self.command[0] = os.path.relpath(path, folder)
        self.copies[self.command[0]] = folder / self.command[0]
        return None

    def setup(self) -> None:
        """Copy the files once, so that an edit during the run reaches no point."""
        self._home = Path(tempfile.mkdtemp(prefix="sweep-"))
        weakref.finalize(self, shutil.rmtree, self._home, ignore_errors=True)
        subprocesses.remove_at_exit(self._home)
        self._points = 0
        self._stamps: dict[str, tuple[int, ...]] = {}
        for name, source in self.copies.items():
            copy = self._home / "files" / name
            copy.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(source, copy)
            runs = name == self.command[0] or os.access(source, os.X_OK)
            copy.chmod(0o755 if runs else 0o644)
            os.utime(copy, ns=(_OLD, _OLD))

    def solve(self, p: Point, start: Any) -> Solution:
        folder = self._new_folder()
        values = {name: self._typed(name, value) for name, value in p.items()}
        text = json.dumps(values, indent=1, ensure_ascii=False, default=lambda v: v.tolist())
        (folder / PARAMETERS).write_text(text + "\n", encoding="utf-8")
        printed = folder.with_suffix(".log")
        code = self._run(folder, printed)
        left = [name for name in RESULTS if (folder / name).is_file()]
        if code:
            problem = f"The program {_ending(code)}."
        elif not left:
            near = [name for name in os.listdir(folder) if name not in (*self.copies, PARAMETERS)]
            hint = f" It wrote {', '.join(sorted(near)[:5])}." if near else ""
            problem = f"The program left no {', '.join(RESULTS[:-1])} or {RESULTS[-1]}.{hint}"
        elif len(left) > 1:
            problem = f"The program left both {' and '.join(left)}. It must leave one."
        else:
            return Solution(read_results(folder / left[0]))
        tail = _tail(printed)
        raise SweepError(problem + self._unlisted(tail) + tail)

    def _unlisted(self, printed: str) -> str:
        """A hint, if the program complains of something in the study's folder that it lacks."""
        words = set(re.findall(r"[\w-]+", printed))
        there = {Path(name).parts[0] for name in self.copies} | {PARAMETERS, *RESULTS}
        stems = {Path(name).stem for name in there}
        lacking = [
            path.name
            for path in sorted(self._folder.glob("*"))
            if path.stem in words.difference(stems) and path.suffix not in (".yaml", ".zarr")
        ]
        if not lacking:
            return ""
        return f" If it needs {' or '.join(lacking[:3])}, list that under the study's `files`."

    def _typed(self, name: str, value: Any) -> Any:
        """A range gives 20.0, which a program that counts with it would refuse."""
        whole = type(self.defaults.get(name)) is int and isinstance(value, float)
        return int(value) if whole and value.is_integer() and abs(value) < 2**31 else value

    def _new_folder(self) -> Path:
        """A file that the last point left untouched is moved here. Any other is copied anew."""
        last, folder = (self._home / f"point-{self._points + k}" for k in (0, 1))
        self._points += 1
        folder.mkdir()
        for name in self.copies:
            path = folder / name
            path.parent.mkdir(parents=True, exist_ok=True)
            with suppress(OSError):
                if _stamp(last / name) == self._stamps.get(name):
                    os.rename(last / name, path)
                    continue
            shutil.copy2(self._home / "files" / name, path)
            self._stamps[name] = _stamp(path)
        shutil.rmtree(last, ignore_errors=True)
        with suppress(OSError):
            last.with_suffix(".log").unlink()
        return folder

    def _run(self, folder: Path, printed: Path) -> int:
        program = str(self.executable or folder / self.command[0])
        with printed.open("wb") as sink:
            try:
                # Not a pipe: what the program leaves running, until the worker ends it, would
                # hold that open.
                return subprocess.call(
                    [program, *self.command[1:]],
                    cwd=folder,
                    env={**os.environ, "PWD": str(folder)},
                    stdin=subprocess.DEVNULL,
                    stdout=sink,
                    stderr=subprocess.STDOUT,
                )
            except OSError as error:
                raise SweepError(
                    f"{self.command[0]} cannot be run: {error.strerror}. It must be built for "
                    "this machine. For a script, put its interpreter first in `command`."
                ) from None


def _stamp(path: Path) -> tuple[int, ...]:
    status = path.lstat()
    return status.st_mtime_ns, status.st_size, status.st_mode, status.st_ino


def _is_local_file(word: str, folder: Path) -> bool:
    path = Path(os.path.normpath(folder / word))
    return path.is_relative_to(folder) and os.path.isfile(path) and not sources.is_installed(path)


def _copies(listed: Sequence[str], folder: Path) -> dict[str, Path]:
    """What lies in the study's folder keeps its place. Anything else goes by its last name."""
    copies: dict[str, Path] = {}
    for typed in listed:
        path = Path(os.path.normpath(folder / Path(typed).expanduser()))
        if not path.exists():
            near = sorted(os.listdir(path.parent)) if path.parent.is_dir() else []
            hint = did_you_mean(path.name, near)
            raise ModelError(f"There is no file {typed!r} in {folder}.{hint}")
        base = folder if path.is_relative_to(folder) else path.parent
        for file in sources.listed_files(path):
            name = str(file.relative_to(base))
            if copies.setdefault(name, file) != file:
                raise ModelError(f"Two of the `files` would both be {name} in a point's folder.")
    # One that was left by a run by hand must never pass for a point's.
    return {n: file for n, file in copies.items() if n.lower() not in (*RESULTS, PARAMETERS)}


def _ending(code: int) -> str:
    with suppress(ValueError):
        return f"died of {signal.Signals(-code).name}"
    return f"ended with exit code {code}"


def _tail(printed: Path) -> str:
    with printed.open("rb") as file:
        file.seek(max(0, printed.stat().st_size - 8 * _SHOWN_CHARACTERS))
        text = file.read().decode(errors="replace")
    text = re.sub(r"\x1b\[[0-9;]*[A-Za-z]", "", text).replace("\r\n", "\n").strip()
    if len(text) > _SHOWN_CHARACTERS:
        text = "..." + text[-_SHOWN_CHARACTERS:]
    return f" It printed:\n{text}" if text else " It printed nothing."
