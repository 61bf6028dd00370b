"""Digests of everything that a model's results depend on, each under a name a user knows."""

from __future__ import annotations

import functools
import hashlib
import inspect
import os
import sys
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

import cloudpickle
import numpy as np

from sweep.model import sources
from sweep.model.loading import LoadedModel, installed_code

# Libraries open these from C, where a `Watch` does not see them.
_UNSEEN_SUFFIXES = {".parquet", ".feather", ".h5", ".hdf5", ".nc", ".so", ".dylib", ".dll", ".mod"}
_ATTRIBUTE = "the attribute "
DATA = "data "
"""Starts the key of a data file. The rest is its path, from the study's folder if it is inside."""


def data_key(path: Path, folder: Path) -> str:
    return DATA + (path.relative_to(folder) if path.is_relative_to(folder) else path).as_posix()


def code_fingerprint(loaded: LoadedModel) -> dict[str, str]:
    """The model's code: its files as they were when loaded, or else the object that was passed."""
    if loaded.target is not None:
        return _Walk(loaded.target).digests
    if not loaded.code:
        return {}
    base = loaded.root or loaded.code[0].parent.parent
    return {
        Path(os.path.relpath(path, base)).as_posix(): digest
        for path, digest in zip(loaded.code, loaded.digests, strict=True)
    }


def data_fingerprint(loaded: LoadedModel, folder: Path, listed: Iterable[str]) -> dict[str, str]:
    """The data files known before any solve: listed, read on import, or named in the code."""
    paths = [(folder / Path(name).expanduser()).resolve() for name in listed]
    paths = [file for p in paths for file in (sources.package_files(p) if p.is_dir() else [p])]
    if loaded.root is not None:
        named = sources.named_files(loaded.code, [folder, Path.cwd()])
        paths += [path for path in named if path.suffix.lower() in _UNSEEN_SUFFIXES]
    digests = {path: sources.digest(path) for path in paths} | dict(loaded.data)
    return {data_key(path, folder): digest for path, digest in digests.items()}


def changes(stored: Mapping[str, str], now: Mapping[str, str], folder: Path) -> list[str]:
    """What differs between a cube's fingerprint and the model as it is now, in words."""
    found = []
    for key, digest in stored.items():
        current = now.get(key)
        if key.startswith(DATA):
            path = folder / key.removeprefix(DATA)
            current = current or (sources.digest(path) if path.is_file() else None)
            key = f"the data file {key.removeprefix(DATA)}"
        # An object that has not been set up yet lacks the attributes that set-up gives it.
        if current != digest and (current or not key.startswith(_ATTRIBUTE)):
            found.append(f"{key} has changed" if current else f"{key} is no longer there")
    return found


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)


class _Walk:
    """Digests of a function or object from a script or notebook, and of all that it refers to.

    The script's file would not do: it also holds the study, which may grow.
    """

    def __init__(self, target: Any) -> None:
        self.digests: dict[str, str] = {}
        self._seen: dict[int, Any] = {}
        self._record("the model", target)

    def _record(self, key: str, value: Any) -> None:
        text = self._text(value)
        self.digests[key] = hashlib.sha256((self.digests.get(key, "") + text).encode()).hexdigest()

    def _text(self, value: Any) -> str:
        if value is None or isinstance(value, str | bytes | int | float | complex | os.PathLike):
            return repr(value)
        if isinstance(value, set | frozenset):
            return repr(sorted(map(self._text, value)))
        if isinstance(value, CodeType):
            return self._text((value.co_code, value.co_consts, value.co_names, value.co_varnames))
        if isinstance(value, tuple):
            return repr([self._text(item) for item in value])
        if id(value) in self._seen:
            return "again"
        self._seen[id(value)] = value
        if isinstance(value, list | dict):
            return self._text(tuple(value.items() if isinstance(value, dict) else value))
        if isinstance(value, ModuleType):
            return self._module(value)
        if isinstance(value, functools.partial):
            return self._text((value.func, value.args, value.keywords))
        if inspect.ismethod(value):
            return self._text((value.__func__, value.__self__))
        if isinstance(value, property | functools.cached_property):
            return self._text(getattr(value, "fget", None) or getattr(value, "func", None))
        if not inspect.isclass(value) and not inspect.isfunction(value):
            for wrapped in ("py_func", "__wrapped__"):
                if inspect.isfunction(inner := getattr(value, wrapped, None)):
                    return self._text(inner)
        return self._object(value)

    def _object(self, value: Any) -> str:
        kind = value if inspect.isclass(value) or inspect.isfunction(value) else type(value)
        home = sys.modules.get(kind.__module__ or "")
        file = getattr(home, "__file__", None)
        if kind.__module__.startswith("sweep_models") and home is not None:
            self._files(installed_code(home))
        elif (
            kind.__module__ == "__main__"
            or home is None
            or (file and not sources.is_installed(file))
        ):
            if inspect.isfunction(value):
                return self._function(value)
            methods = self._members(value)
            return self._text((value.__bases__, methods) if inspect.isclass(value) else kind)
        if isinstance(value, np.ndarray) and value.dtype != object:
            return f"{value.shape} {hashlib.sha256(value.tobytes()).hexdigest()}"
        if kind is not value and kind.__module__.startswith("sweep"):
            self._members(value)
            return self._text(kind)
        if kind is not value:
            with suppress(Exception):  # an open file or a lock holds nothing that is an input
                return hashlib.sha256(cloudpickle.dumps(value)).hexdigest()
        return f"{kind.__module__}.{kind.__qualname__}"

    def _function(self, function: Any) -> str:
        code = function.__code__
        used = {n: function.__globals__[n] for n in _names(code) if n in function.__globals__}
        for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
            with suppress(ValueError):  # not yet assigned
                used[name] = cell.cell_contents
        for name, value in used.items():
            self._record(f"the value of {name}", value)
        defaults = (function.__defaults__, function.__kwdefaults__)
        self._record(f"a default of {function.__name__}", defaults)
        return self._text(code)

    def _members(self, value: Any) -> list[str]:
        """Records each attribute apart, since a run may change some. Returns the methods' names."""
        members = {k: v for k, v in getattr(value, "__dict__", {}).items() if _is_own(k)}
        for name, member in members.items():
            self._record(f"{_ATTRIBUTE}{name}", member)
        return sorted(name for name, member in members.items() if inspect.isfunction(member))

    def _module(self, module: ModuleType) -> str:
        file = getattr(module, "__file__", None)
        if file and not sources.is_installed(file):
            self._files(sources.code_files([Path(file).resolve()], sys.path))
        return module.__name__

    def _files(self, paths: Iterable[Path]) -> None:
        for path in paths:
            self.digests[f"{path.parent.name}/{path.name}"] = sources.digest(path)


def _is_own(member: str) -> bool:
    framework = member in ("wanted", "defaults", "_abc_impl")
    return not framework and (member in ("__init__", "__call__") or not member.startswith("__"))
