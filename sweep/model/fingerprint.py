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
from types import CodeType, FunctionType, ModuleType, SimpleNamespace
from typing import Any

import cloudpickle
import numpy as np

from sweep.model import sources
from sweep.model.loading import LoadedModel, installed_code, is_dynare_file
from sweep.model.program import Program

# Libraries open these from C, where a `Watch` does not see them.
_UNSEEN_SUFFIXES = {".parquet", ".feather", ".h5", ".hdf5", ".nc", ".so", ".dylib", ".dll", ".mod"}
_ATTRIBUTE = "the attribute "
_SETTING = "the setting "
_MOST_SETTINGS = 200
DATA = "data "
"""Starts the key of a data file. The rest is its path, from the study's folder if it is inside."""


def data_key(path: Path, folder: Path) -> str:
    return DATA + (path.relative_to(folder) if path.is_relative_to(folder) else path).as_posix()


def code_fingerprint(loaded: LoadedModel) -> dict[str, str]:
    """The model's code: its files as they were when loaded, or else the object that was passed."""
    if loaded.target is not None:
        return _object_fingerprint(loaded.target)
    settings = loaded.model.settings() if isinstance(loaded.model, Program) else {}
    if not loaded.code:
        return settings
    base = loaded.root or loaded.code[0].parent.parent
    return settings | {
        Path(os.path.relpath(path, base)).as_posix(): digest
        for path, digest in zip(loaded.code, loaded.digests, strict=True)
    }


def data_fingerprint(loaded: LoadedModel, folder: Path, listed: Iterable[str]) -> dict[str, str]:
    """The data files known before any solve: listed, read on import, or named in the code."""
    if isinstance(loaded.model, Program):  # its files are its code
        return {data_key(path, folder): digest for path, digest in loaded.data.items()}
    paths = [(folder / Path(name).expanduser()).resolve() for name in listed]
    paths = [file for path in paths for file in sources.listed_files(path)]
    if is_dynare_file(loaded.reference):  # other values of its macro variables may include more
        model: Any = loaded.model
        paths += [path for path in model.files if path not in loaded.code]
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
        if current != digest and (current or not key.startswith((_ATTRIBUTE, _SETTING))):
            found.append(f"{key} has changed" if current else f"{key} is no longer there")
    return found


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)


def _texts(code: CodeType) -> Iterator[str]:
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _texts(constant)
        for item in constant if isinstance(constant, tuple) else [constant]:
            if isinstance(item, str):
                yield item


def _object_fingerprint(target: Any) -> dict[str, str]:
    """The object, and each value that it may reach through a module, a slot or a dict.

    These have keys of their own. So one that the model itself changes hides no other.
    """
    whole = _Walk(target)
    digests, names, holders = whole.digests, whole.names, whole.holders
    known: dict[int, str] = {}
    done: set[str] = set()
    while True:
        # Code that computes an attribute's name may read any.
        any_name = not names.isdisjoint(("getattr", "vars", "__dict__"))
        new = {
            f"{_SETTING}{owner}{form.format(name)}": value
            for owner, holder in list(holders.items())
            for form, name, value in _settings(holder, None if any_name else names)
        }
        if not (new := {key: value for key, value in new.items() if key not in done}):
            return digests
        done.update(new)
        for key, value in new.items():
            if id(value) not in known:
                part = _Walk(value)
                known[id(value)] = hashlib.sha256(repr(part.digests).encode()).hexdigest()
                names |= part.names
                holders = part.holders | holders
            digests[key] = known[id(value)]


def _settings(holder: Any, names: set[str] | None) -> Iterator[tuple[str, str, Any]]:
    """What `_Walk` does not record one by one: how each is written, its name, and its value."""
    if isinstance(holder, dict):
        if len(holder) <= _MOST_SETTINGS:
            keys = [key for key in holder if isinstance(key, str) and key in (names or holder)]
            yield from (("[{!r}]", key, holder[key]) for key in keys)
        return
    slots = [name for kind in type(holder).__mro__ for name in vars(kind).get("__slots__", ())]
    members = {name: getattr(holder, name, None) for name in slots if not name.startswith("__")}
    if isinstance(holder, ModuleType | FunctionType | SimpleNamespace):
        members = vars(holder)
    for name, value in list(members.items()):
        if not name.startswith("__") and (names is None or name in names):
            yield ".{}", name, value


class _Walk:
    """Digests of a function or object from a script or notebook, and of all that it refers to.

    The script's file would not do: it also holds the study, which may grow.
    """

    def __init__(self, target: Any) -> None:
        self.digests: dict[str, str] = {}
        self.names: set[str] = set()
        """The attributes, globals and texts that the code mentions."""
        self.holders: dict[str, Any] = {}
        """The modules, dicts and objects that were met, by name."""
        self._seen: dict[int, Any] = {}
        self._record("the model", target)

    def _record(self, key: str, value: Any) -> None:
        text = self._text(value)
        if isinstance(value, dict | SimpleNamespace) and key.startswith("the value of "):
            self.holders[key.removeprefix("the value of ")] = value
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
            if kind is not value:
                self.holders.setdefault(kind.__name__, value)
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
        self.names.update(_names(code), _texts(code))
        self.holders.setdefault(function.__name__, function)
        for name in set(_names(code)).difference(function.__globals__):  # imported inside it
            if _is_users(module := sys.modules.get(name)):
                self.holders[name] = module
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
            if not _is_derived(type(value), name):
                self._record(f"{_ATTRIBUTE}{name}", member)
        return sorted(name for name, member in members.items() if inspect.isfunction(member))

    def _module(self, module: ModuleType) -> str:
        if _is_users(module):
            self.holders[module.__name__] = module
        file = getattr(module, "__file__", None)
        if file and not sources.is_installed(file):
            self._files(sources.code_files([Path(file).resolve()], sys.path))
        return module.__name__

    def _files(self, paths: Iterable[Path]) -> None:
        for path in paths:
            self.digests[f"{path.parent.name}/{path.name}"] = sources.digest(path)


def _is_derived(kind: type, name: str) -> bool:
    """Whether we work this attribute out from the others, as we do a model's parsed equations."""
    found = getattr(kind, name, None)
    return isinstance(found, functools.cached_property) and found.func.__module__.startswith(
        "sweep."
    )


def _is_users(module: ModuleType | None) -> bool:
    if module is None or module.__name__.partition(".")[0] in sys.stdlib_module_names:
        return False
    if module.__name__.startswith("sweep_models"):
        return False
    file = getattr(module, "__file__", None) or next(iter(getattr(module, "__path__", ())), None)
    return not sources.is_installed(file) if file else "." not in module.__name__


def _is_own(member: str) -> bool:
    framework = member in ("wanted", "defaults", "_abc_impl")
    return not framework and (member in ("__init__", "__call__") or not member.startswith("__"))
