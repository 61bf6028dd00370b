"""What a model keeps in memory from one solve to the next: globals, attributes and caches.

Most of that is harmless, so nothing is undone. The audit checks such a model in a new copy.
"""

from __future__ import annotations

import inspect
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from types import ModuleType
from typing import Any

from sweep.model import sources
from sweep.model.loading import LoadedModel
from sweep.worker.isolation.contents import digest


class Kept:
    """The values in the user's files, as set-up left them. Other kinds of model have none."""

    def __init__(self, loaded: LoadedModel) -> None:
        self._model, self._modules = loaded.model, _modules(loaded) if loaded.root else []
        self._before = self._digests()
        self.has_own_set_up = inspect.getmodule(self._model.setup) in self._modules
        """It may count on running once a worker."""

    def changed(self) -> list[str]:
        return [name for name, now in self._digests().items() if now != self._before.get(name)]

    def _digests(self) -> dict[str, bytes | None]:
        return {name: digest(value) for name, value in self._values()}

    def _values(self) -> Iterator[tuple[str, Any]]:
        for module in self._modules:
            for name, value in _members(module):
                yield from _parts(name, value, module)
        kinds = type(self._model).__mro__
        own = [kind for kind in kinds if sys.modules.get(kind.__module__) in self._modules]
        for name, value in _members(self._model) if own else ():
            if not any(hasattr(kind, name) for kind in kinds if kind not in own):
                yield f"self.{name}", value


def own_defaults(loaded: LoadedModel) -> Iterator[tuple[str, Any]]:
    """The defaults of the user's functions and methods, but for the empty ones of caches."""
    modules = _modules(loaded) if loaded.root else []
    home = inspect.getmodule(loaded.target) if loaded.target is not None else None
    if home is not None and not sources.is_installed(getattr(home, "__file__", None) or "."):
        modules.append(home)
    holders = [*modules, *(v for m in modules for _, v in _members(m) if inspect.isclass(v))]
    names = {module.__name__ for module in modules}
    for holder in dict.fromkeys([*holders, type(loaded.model)]):
        for _, function in _members(holder):
            if inspect.isfunction(function) and function.__module__ in names:
                signature = inspect.signature(function, follow_wrapped=False)
                for name, one in signature.parameters.items():
                    with suppress(Exception):  # it has no length
                        if not inspect.isclass(one.default) and len(one.default):
                            yield f"{name} in {function.__qualname__}", one.default


def _modules(loaded: LoadedModel) -> list[ModuleType]:
    code = {path for path in loaded.code if path.suffix == ".py"}
    names = tuple(path.name for path in code)
    files = ((m, getattr(m, "__dict__", {}).get("__file__")) for m in list(sys.modules.values()))
    return [
        m for m, file in files if file and file.endswith(names) and Path(file).resolve() in code
    ]


def _members(holder: Any) -> list[tuple[str, Any]]:
    members = getattr(holder, "__dict__", {})
    return [(name, value) for name, value in members.items() if not name.startswith("__")]


def _parts(name: str, value: Any, module: ModuleType) -> Iterator[tuple[str, Any]]:
    if not callable(value):
        if not isinstance(value, ModuleType):
            yield name, value
    elif getattr(value, "__module__", None) == module.__name__:
        if inspect.isclass(value):
            for member, inner in _members(value):
                if not inspect.isclass(inner):
                    yield from _parts(f"{name}.{member}", inner, module)
        elif inspect.isfunction(value):
            yield f"a default of {name}", (value.__defaults__, value.__kwdefaults__)
            yield f"an attribute of {name}", vars(value)
        else:
            with suppress(AttributeError):
                yield f"the cache of {name}", value.cache_info().currsize
