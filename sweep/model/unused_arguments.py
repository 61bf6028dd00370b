"""The arguments that a function never reads, found in its compiled code."""

from __future__ import annotations

import dis
import functools
import inspect
from collections.abc import Iterable
from typing import Any

_READ_ANY_NAME = {"locals", "vars", "eval", "exec", "_getframe", "currentframe", "f_locals"}
_READ_ANY_NAME |= {"query", "evaluate"}  # pandas and numexpr look into their caller's variables
_JUMPS = {*dis.hasjrel, *dis.hasjabs}


def unused_arguments(function: Any, names: Iterable[str]) -> frozenset[str]:
    """Those of `names` that it never mentions, or replaces before it can have read them."""
    while isinstance(function, functools.partial):
        function = function.func
    function = getattr(function, "py_func", function)
    if not inspect.isroutine(function) and not inspect.isclass(function):
        function = type(function).__call__
    # Behind a decorator that takes **kwargs, no name is its own, and so none is reported.
    code = getattr(function, "__code__", None)
    if not inspect.iscode(code) or _READ_ANY_NAME.intersection(code.co_names):
        return frozenset()
    own = code.co_varnames[: code.co_argcount + code.co_kwonlyargcount]
    undecided = set(own).intersection(names).difference(code.co_cellvars)
    replaced, straight = set(), not code.co_exceptiontable
    for step in dis.get_instructions(code):
        straight = straight and step.opcode not in _JUMPS
        if "FAST" in step.opname:
            # From Python 3.13, one instruction may do two things.
            verbs = [word for word in step.opname.split("_") if word in ("LOAD", "STORE", "DELETE")]
            targets = step.argval if isinstance(step.argval, tuple) else (step.argval,)
            for verb, name in zip(verbs, targets, strict=False):
                if name in undecided and (verb == "LOAD" or straight):
                    undecided.remove(name)
                    if verb != "LOAD":
                        replaced.add(name)
    return frozenset(undecided | replaced)
