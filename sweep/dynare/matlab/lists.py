"""MATLAB's functions that search text, split and join it, and treat lists as sets."""

from __future__ import annotations

import posixpath
import re
from collections.abc import Callable
from typing import Any

import numpy as np

from sweep.dynare.matlab import values as v
from sweep.dynare.matlab.containers import fields, over_cells
from sweep.dynare.source import Unreadable


def _searching(test: Callable[[str, str], bool]) -> Callable[[Any, Any], Any]:
    return lambda among, wanted: over_cells(
        among, lambda item: any(test(v.text(item), word) for word in v.texts(wanted)), bool
    )


def _strfind(whole: Any, part: Any) -> Any:
    if isinstance(whole, v.Cell):
        found = v.Cell.of(_strfind(item, part) for item in whole.items.ravel())
        return v.Cell(found.items.reshape(whole.items.shape))
    starts = re.finditer(f"(?={re.escape(v.text(part))})", v.text(whole)) if v.count(part) else ()
    at = [hit.start() + 1.0 for hit in starts]
    return v.tidy(np.array([at])) if at else v.EMPTY


def _strncmp(a: Any, b: Any, length: Any) -> Any:
    n, (among, one) = v.whole(length), (b, a) if isinstance(b, v.Cell) else (a, b)
    start = v.text(one)[:n]
    return over_cells(among, lambda item: len(start) == n and v.text(item)[:n] == start, bool)


def _strsplit(whole: Any, delimiter: Any = " ") -> v.Cell:
    if not (mark := v.text(delimiter)) or "\\" in mark:
        raise Unreadable("strsplit needs a plain delimiter.")
    return v.Cell.of(re.split(f"(?:{re.escape(mark)})+", v.text(whole)), row=True)


def _strjoin(parts: Any, delimiter: Any = " ") -> str:
    v.require_room((v.count(parts), v.count(delimiter)))
    return v.text(delimiter).replace("\\n", "\n").replace("\\t", "\t").join(v.texts(parts))


def _members(value: Any) -> list[Any]:
    if isinstance(value, v.NUMBER):
        return list(v.flat(v.uniform(v.matrix(v.number(value)))))
    return v.texts(value)


def _set(keep: Callable[[list[Any], list[Any]], list[Any]], sets: int) -> Callable[..., Any]:
    """Only the members are given, and not where they were found."""

    def apply(*arguments: Any) -> Any:
        given, options = arguments[:sets], list(map(v.text, arguments[sets:]))
        if options not in ([], ["sorted"], ["stable"]) or all(isinstance(x, str) for x in given):
            raise TypeError
        lists = [*map(_members, given), []]
        members = list(dict.fromkeys(keep(*lists[:2])))
        members = members if options == ["stable"] else sorted(members)
        row = all(v.shape(x)[0] == 1 for x in given)
        if all(isinstance(x, v.NUMBER) for x in given):
            return v.tidy(np.array(members, float).reshape((1, -1) if row else (-1, 1)))
        return v.Cell.of(members, row=row)

    return apply


def _both(a: list[Any], b: list[Any], inside: bool = True) -> list[Any]:
    others = set(b)
    return [member for member in a if (member in others) == inside]


def _num2cell(value: Any) -> v.Cell:
    cells = v.Cell.of(np.moveaxis(v.flat(v.matrix(v.number(value))), -1, 0))
    return v.Cell(cells.items.reshape(v.shape(value), order="F"))


def _fileparts(path: Any) -> tuple[str, ...]:
    folder, name = posixpath.split(v.text(path).replace("\\", "/"))
    return folder, *posixpath.splitext(name)


def _places(wanted: Any, among: Any) -> Any:
    """Dynare's `varlist_indices`."""
    places = {name.rstrip(): k + 1.0 for k, name in enumerate(v.texts(among))}
    names = [name.rstrip() for name in v.texts(wanted)]
    if missing := [name for name in names if name not in places]:
        raise v.Stopped(f"varlist_indices does not find {missing[0]}.")
    return v.tidy(np.array([places[name] for name in dict.fromkeys(names)]).reshape(-1, 1))


def _version(words: Any) -> list[int]:
    numbers = [int(part) for part in re.findall(r"\d{1,9}", v.text(words).split("-")[0])]
    return numbers + [0] * (4 - len(numbers))


def _string(value: Any) -> Any:
    return value if isinstance(value, v.Cell) else v.String.of(value)


FUNCTIONS: dict[str, Callable[..., Any]] = {
    "contains": _searching(str.__contains__),
    "startsWith": _searching(str.startswith),
    "endsWith": _searching(str.endswith),
    "strfind": _strfind,
    "strncmp": _strncmp,
    "strsplit": _strsplit,
    "strjoin": _strjoin,
    "string": _string,
    "unique": _set(lambda a, _: a, 1),
    "union": _set(lambda a, b: a + b, 2),
    "intersect": _set(_both, 2),
    "setdiff": _set(lambda a, b: _both(a, b, inside=False), 2),
    "num2cell": _num2cell,
    "rmfield": lambda value, names: {
        name: item for name, item in fields(value).items() if name not in v.texts(names)
    },
    "fileparts": _fileparts,
    "varlist_indices": _places,
    "dynare_version": lambda: "5.3",
    "ver_less_than": lambda a, b: np.bool_(_version(a) < _version(b)),
    "ver_greater_than": lambda a, b: np.bool_(_version(a) > _version(b)),
}
