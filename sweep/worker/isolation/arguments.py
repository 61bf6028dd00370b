"""What a model is handed: values that no earlier solve has changed. Its reads are noted."""

from __future__ import annotations

import copy
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from types import ModuleType
from typing import Any

import numpy as np

from sweep.model import Model, Point
from sweep.worker.isolation import contents

_CONSTANT = (type(None), int, float, complex, str, bytes, np.generic, ModuleType)
_current: ContextVar[Arguments | None] = ContextVar("arguments", default=None)


def handed(model: Model, p: Mapping[str, Any]) -> Point:
    """A copy of `p` that `model` may change as it likes."""
    arguments = _current.get()
    return arguments.hand(p) if arguments is not None and arguments.model is model else Point(p)


def noted(model: Model, columns: Mapping[str, Any]) -> Mapping[str, Any]:
    """`columns`, with a note taken of those that `model` reads."""
    arguments = _current.get()
    watched = arguments is not None and arguments.model is model and arguments.unread
    return _Noting(columns, watched) if watched else columns


class Arguments:
    """Copying every default at every point would slow a fast model. So they are compared after
    each batch, and only one that the model has changed is put right, and copied from then on.
    """

    def __init__(
        self, model: Model, swept: tuple[str, ...], inner: Iterable[tuple[str, Any]] = ()
    ) -> None:
        """`inner` are the defaults of its helpers and methods, which cannot be handed to them."""
        self.model = model
        self.copied: dict[str, None] = {}
        """The parameters of which each solve gets a deep copy."""
        bundles = [bundle for choices in model.presets.values() for bundle in choices.values()]
        self._shared = []
        self._changed: set[str] = set()
        own = [item for values in (model.defaults, *bundles) for item in values.items()]
        self._inner = {n: v for n, v in inner if all(v is not other for _, other in own)}
        self.renewed: list[tuple[Any, Any]] = []
        """Those of them that are put right before each solve, each with its original."""
        for name, value in (*own, *self._inner.items()):
            if not isinstance(value, _CONSTANT) and not callable(value):
                with suppress(Exception):  # an open file or a lock holds nothing that is an input
                    self._shared.append(
                        (name, value, contents.content(value), copy.deepcopy(value))
                    )
        self.unread = set(swept).difference(model.presets, (d.length for d in model.dimensions))
        """The swept parameters that the model has not read so far."""
        if type(model).point is not Model.point:  # it may derive others from them
            self.unread.clear()

    @contextmanager
    def in_use(self) -> Iterator[None]:
        token = _current.set(self)
        try:
            yield
        finally:
            _current.reset(token)

    def expect(self, bundles: Iterable[Mapping[str, Any]]) -> None:
        """The study's own lists are copied too, since one point may take several solves."""
        mutable = (list, dict, np.ndarray)
        self.copied |= {n: None for b in bundles for n, v in b.items() if isinstance(v, mutable)}

    def hand(self, p: Mapping[str, Any]) -> Point:
        point = Point(p)
        self._renew()
        for name in self.copied:
            if name in point:
                point[name] = copy.deepcopy(point[name])
        return _Noting(point, self.unread) if self.unread else point

    def _renew(self) -> None:
        for value, original in self.renewed:
            _restore(value, copy.deepcopy(original))

    def mend(self) -> list[str]:
        """Put right the defaults that the model has changed in place, and name them."""
        changed = []
        for name, value, content, original in self._shared:
            if name not in self._changed and not _has_content(value, content):
                _restore(value, copy.deepcopy(original))
                changed.append(name)
                if name in self._inner:
                    self.renewed.append((value, original))
                # Not every object can be put right in place.
                if self.model.defaults.get(name) is value and not _has_content(value, content):
                    self.model.defaults[name] = original
        self._changed.update(changed)
        self._renew()
        self.copied |= dict.fromkeys(changed)
        return changed

    @property
    def copies_defaults(self) -> bool:
        return bool(self._changed)


def _has_content(value: Any, content: bytes) -> bool:
    try:
        return contents.content(value) == content
    except Exception:
        return False


def _restore(value: Any, original: Any) -> None:
    """In place, since the object also belongs to the user's function, which may be run again."""
    with suppress(Exception):
        if isinstance(value, np.ndarray):
            value[...] = original
        elif isinstance(value, list | bytearray):
            value[:] = original
        elif isinstance(value, tuple):
            for pair in zip(value, original, strict=True):
                _restore(*pair)
        elif isinstance(value, dict | set):
            value.clear()
            value.update(original)
        elif isinstance(value, np.random.Generator):
            value.bit_generator.state = original.bit_generator.state
        elif isinstance(value, np.random.RandomState):
            value.set_state(original.get_state())
        else:
            _restore(vars(value), vars(original))


def _reads_all(name: str) -> Any:
    def method(self: _Noting, *arguments: Any) -> Any:
        self._unread.clear()
        return getattr(dict, name)(self, *arguments)

    return method


class _Noting(Point):
    """Strikes each parameter that is read off a set. Whatever could read any strikes off all."""

    __slots__ = ("_unread",)

    def __init__(self, values: Any = (), unread: set[str] | None = None) -> None:
        super().__init__(values)
        self._unread = set() if unread is None else unread

    def __getitem__(self, name: str) -> Any:
        self._unread.discard(name)
        return dict.__getitem__(self, name)

    def get(self, name: str, default: Any = None) -> Any:
        self._unread.discard(name)
        return dict.get(self, name, default)

    def __iter__(self) -> Iterator[str]:
        # Merely by being here, this makes `dict(p)` and `f(**p)` go through `__getitem__`.
        return dict.__iter__(self)

    def __copy__(self) -> _Noting:
        return _Noting(dict.items(self), self._unread)

    def __reduce__(self) -> tuple[Any, ...]:
        return Point, (dict(self),)

    values, items, copy, pop, setdefault = map(
        _reads_all, ("values", "items", "copy", "pop", "setdefault")
    )
    __or__, __ror__, __repr__ = map(_reads_all, ("__or__", "__ror__", "__repr__"))
