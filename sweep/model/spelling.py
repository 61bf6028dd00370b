"""Finding attributes and methods of a model class that are misspellings of the framework's."""

from __future__ import annotations

import ast
import inspect
import re
import sys
from collections.abc import Iterator
from types import CodeType
from typing import Any

from sweep.model.base import Model

_MEANT = {
    "initial": (
        "initialvalues",
        "initialvalue",
        "initialconditions",
        "initialstate",
        "initval",
        "init",
    ),
    "initial_parameters": ("initialparams", "initparams", "oldparameters", "oldparams"),
    "first_guess": ("initialguess",),
    "shock_sizes": ("shockstd", "shockstderr"),
    "parameters": ("params",),
}
"""Other words that people use for a name, in lower case and without underscores."""
_HARMLESS = {"title", "reference", "notes", "priors", "point", "parameter", "solve_path"}
"""Names that change no result if they are missed, or that a model does not define."""


def misspelt(model: Model) -> list[str]:
    """A sentence for each name that the framework would ignore but was surely meant for it.

    Such a name is a slip or two away from one of the framework's, is of the same kind, and is
    used nowhere in the model's own code. So a helper that the model calls is never named.
    """
    classes = type(model).__mro__[:-1]
    ours = [c for c in classes if c.__module__.partition(".")[0] == "sweep"]
    theirs = [c for c in classes if c not in ours]
    known = {name: value for c in reversed(ours) for name, value in vars(c).items()}
    watched = [name for name in known if not name.startswith("_") and name not in _HARMLESS]
    faults = []
    for owner in theirs:
        for name, value in vars(owner).items():
            if name.startswith("_") or name in known:
                continue
            for meant in watched:
                if meant in vars(owner) or not _close(name, meant):
                    continue
                if _same_kind(value, known[meant]) and not _used(name, theirs):
                    faults.append(
                        f"Nothing uses `{name}` of {owner.__name__}. Did you mean {meant!r}? "
                        f"If it is your own, call it `_{name}`."
                    )
                    break
    return faults


def _close(name: str, meant: str) -> bool:
    typed, right = (word.replace("_", "").casefold() for word in (name, meant))
    if typed in _MEANT.get(meant, ()):
        return True
    # `horizon2` and `bounds_c` are variations on a name, not slips.
    if re.fullmatch(rf"{meant}(\d+|_\w+)|\w+_{meant}", name):
        return False
    return _within(typed, right, 1 if len(right) < 9 else 2)


def _within(a: str, b: str, slips: int) -> bool:
    """Whether so many added, dropped, changed or swapped letters turn `a` into `b`."""
    while a and b and a[0] == b[0]:
        a, b = a[1:], b[1:]
    if a == b or not slips:
        return a == b
    rests = [(a[1:], b), (a, b[1:]), (a[1:], b[1:])]
    if a[1::-1] == b[:2]:
        rests.append((a[2:], b[2:]))
    return any(_within(*rest, slips - 1) for rest in rests)


def _same_kind(value: Any, usual: Any) -> bool:
    if inspect.isfunction(usual):
        return inspect.isfunction(value) and (
            value.__code__.co_argcount == usual.__code__.co_argcount
        )
    return not any(callable(thing) or hasattr(thing, "__get__") for thing in (value, usual))


def _used(name: str, classes: list[type]) -> bool:
    for owner in classes:
        for value in vars(owner).values():
            code = getattr(inspect.unwrap(getattr(value, "fget", value)), "__code__", None)
            if code and name in _names(code):
                return True
        if _read_in_source(name, owner):
            return True
    return False


def _names(code: CodeType) -> Iterator[Any]:
    yield from code.co_names
    for constant in code.co_consts:
        yield from _names(constant) if isinstance(constant, CodeType) else [constant]


def _read_in_source(name: str, owner: type) -> bool:
    """Finds the uses that methods do not show: in the class's body, and around the class."""
    try:
        tree = ast.parse(inspect.getsource(sys.modules[owner.__module__]))
    except (KeyError, OSError, SyntaxError, TypeError):
        return False
    for node in ast.walk(tree):
        if isinstance(node, ast.Attribute) and node.attr == name:
            if ast.unparse(node.value) != "self":
                return True
        elif isinstance(node, ast.ClassDef) and node.name == owner.__name__:
            body = (part for part in node.body if not isinstance(part, ast.FunctionDef))
            names = (n for part in body for n in ast.walk(part) if isinstance(n, ast.Name))
            if any(n.id == name and isinstance(n.ctx, ast.Load) for n in names):
                return True
    return False
