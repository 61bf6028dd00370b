"""The solver's kernels, which run as plain Python where loading numba would take longer."""

from __future__ import annotations

import importlib
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cached_property, update_wrapper
from time import process_time
from typing import Any, TypeVar, cast

import numpy as np

F = TypeVar("F", bound=Callable[..., Any])

_patience = 1.0
"""CPU seconds left for Python. Loading compiled code costs about as much, and compiling ten."""
_MOST_NUMBERS = 2**19
"""A loop over a larger array could use up that time in one call."""

_deadline: ContextVar[float | None] = ContextVar("deadline", default=None)
_nested = ContextVar("nested", default=False)
"""Whether the caller is an uncompiled kernel, whose pointers no compiled one could take."""


@contextmanager
def postponed() -> Iterator[None]:
    """For a lone solve: compile only if it proves long, or if many such solves add up."""
    global _patience
    began = process_time()
    token = _deadline.set(began + _patience)
    try:
        yield
    finally:
        _deadline.reset(token)
        _patience -= process_time() - began


def is_postponed() -> bool:
    deadline = _deadline.get()
    return deadline is not None and "numba" not in sys.modules and process_time() < deadline


class _Kernel:
    def __init__(self, function: Callable[..., Any], liberties: set[str]) -> None:
        update_wrapper(self, function)
        self._function, self._liberties, self.plain = function, liberties, function
        if not is_postponed():
            _ = self._compiled  # no point's timeout is spent on importing numba

    @cached_property
    def _compiled(self) -> Any:
        from sweep.solvers.jit import kernel

        importlib.import_module("sweep.solvers.equations.intrinsics")
        return kernel(fastmath=self._liberties, no_cfunc_wrapper=True)(self._function)

    @property
    def _numba_type_(self) -> Any:
        """numba asks for this when another kernel calls this one."""
        return self._compiled._numba_type_

    def __call__(self, *arguments: Any) -> Any:
        if _deadline.get() is None:
            return self._compiled(*arguments)
        if _nested.get():
            return self.plain(*arguments)
        if not is_postponed() or max(map(np.size, arguments)) > _MOST_NUMBERS:
            return self._compiled(*arguments)
        token = _nested.set(True)
        try:
            with np.errstate(all="ignore"):
                return self.plain(*arguments)
        finally:
            _nested.reset(token)


def generated(function: F) -> F:
    """Fused multiply-adds are the only liberty taken, so NaN and infinity still show."""
    return cast(F, _Kernel(function, {"contract"}))


def summing(function: F) -> F:
    """A kernel that may also add its terms in any order."""
    return cast(F, _Kernel(function, {"contract", "reassoc"}))


def in_python(kernel: Callable[..., Any]) -> Callable[[F], F]:
    """Marks a function that stands in for an uncompiled kernel, whose loops would be too slow."""

    def mark(function: F) -> F:
        cast(_Kernel, kernel).plain = function
        return function

    return mark
