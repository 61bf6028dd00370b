"""MATLAB's functions of text, cell arrays and structs, and its questions about values."""

from __future__ import annotations

import math
import re
from collections.abc import Callable
from typing import Any

import numpy as np

from sweep.dynare.matlab import values as v
from sweep.dynare.matlab.indexing import read
from sweep.dynare.source import Unreadable

_FORMAT = re.compile(r"%([-+ 0#]*\d{0,3}(?:\.\d{0,3})?)([diufeEgGsc%])")
_ESCAPES = {"n": "\n", "t": "\t", "\\": "\\", "r": "\r"}


def sprintf(template: Any, *arguments: Any) -> str:
    template = re.sub(r"\\(.)", lambda m: _ESCAPES.get(m[1], m[0]), v.text(template))
    queue: list[Any] = []
    for argument in reversed(arguments):
        if isinstance(argument, str):
            queue.append(argument)
        else:
            queue += v.flat(v.uniform(v.matrix(v.number(argument)))).tolist()[::-1]
    v.require_room((len(queue) + 1, len(template) + 20))
    parts: list[str] = []
    given = bool(queue)
    while True:
        before, at = len(queue), 0
        for found in _FORMAT.finditer(template):
            parts.append(template[at : found.start()])
            at = found.end()
            if found[2] == "%":
                parts.append("%")
            elif queue:
                parts.append(_formatted(found[1], found[2], queue.pop()))
            elif given:
                return "".join(parts)
        parts.append(template[at:])
        if len(queue) in (0, before):
            return "".join(parts)


def _formatted(width: str, kind: str, value: Any) -> str:
    if isinstance(value, str):
        return f"%{width}s" % value
    if not math.isfinite(value):
        return str(value).replace("nan", "NaN").replace("inf", "Inf")
    if kind in "sc":
        return chr(int(value)) if value.is_integer() else f"{value:g}"
    return f"%{width}{'e' if kind in 'diu' and not value.is_integer() else kind}" % value


def _num2str(value: Any, form: Any = None) -> str:
    if isinstance(value, str):
        return value
    if isinstance(form, str):
        return sprintf(form, value).strip()
    if v.count(value) != 1:
        raise v.Unavailable("num2str of a matrix is not available.")
    x = float(v.uniform(v.scalar(value)))
    if form is None and (x.is_integer() or not math.isfinite(x)):
        return _formatted("", "d", x)
    digits = min(max(math.floor(math.log10(abs(x))) + 5, 5), 16) if form is None else v.whole(form)
    return f"{x:.{min(digits, 99)}g}"


def _str2double(value: Any) -> Any:
    def one(word: str) -> float:
        try:
            return float(word)
        except ValueError:
            return math.nan

    return over_cells(value, lambda item: one(v.text(item)), float)


def over_cells(value: Any, function: Callable[[Any], Any], kind: type) -> Any:
    items = value.items if isinstance(value, v.Cell) else v.Cell.of([value]).items
    return v.tidy(np.array(list(map(function, items.ravel())), kind).reshape(items.shape))


def _textwise(function: Callable[..., str]) -> Callable[..., Any]:
    def apply(value: Any, *others: Any) -> Any:
        if not isinstance(value, v.Cell):
            return function(v.text(value), *map(v.text, others))
        items = [apply(item, *others) for item in value.items.ravel()]
        return type(value)(v.Cell.of(items).items.reshape(value.items.shape))

    return apply


def _replace(whole: str, old: str, new: str) -> str:
    v.require_room((whole.count(old) + 1, len(new)))
    return whole.replace(old, new) if old else whole


def _comparing(key: Callable[[str], str]) -> Callable[[Any, Any], Any]:
    def same(a: Any, b: Any) -> bool:
        v.describe(a), v.describe(b)
        return isinstance(a, str) and isinstance(b, str) and key(a) == key(b)

    def compare(a: Any, b: Any) -> Any:
        if isinstance(a, v.Cell) and isinstance(b, v.Cell) and min(v.count(a), v.count(b)) > 1:
            others = iter(b.items.reshape(a.items.shape).ravel())
            return over_cells(a, lambda item: same(item, next(others)), bool)
        if isinstance(b, v.Cell) and not (isinstance(a, v.Cell) and v.count(a) > 1):
            a, b = b, a
        other = b.flat()[0] if isinstance(b, v.Cell) else b
        return over_cells(a, lambda item: same(item, other), bool)

    return compare


def _strmatch(start: Any, among: Any, exact: Any = None) -> Any:
    word = v.text(start)
    hits = [
        k + 1.0
        for k, name in enumerate(v.texts(among))
        if (name.startswith(word) if exact is None else name.rstrip() == word.rstrip())
    ]
    return v.tidy(np.array(hits).reshape(-1, 1))


def _ismember(wanted: Any, among: Any) -> Any:
    if isinstance(among, v.Cell):
        places = {name: k + 1.0 for k, name in reversed(list(enumerate(v.texts(among))))}
        at = over_cells(wanted, lambda item: places.get(v.text(item), 0.0), float)
    else:
        listed = v.flat(v.uniform(v.matrix(among))).tolist()
        known = {x: k + 1.0 for k, x in reversed(list(enumerate(listed)))}
        look = np.vectorize(lambda x: known.get(x, 0.0), otypes=[float])
        at = v.tidy(look(v.uniform(v.matrix(wanted))))
    return at > 0, at


def _strcat(*parts: Any) -> Any:
    v.require_room((len(parts), max(map(v.count, parts))))
    cells = [part for part in parts if isinstance(part, v.Cell)]
    if not cells:
        return "".join(v.text(part).rstrip() for part in parts)
    longest = max(cells, key=v.count)
    columns = [v.texts(part) * (v.count(longest) // len(v.texts(part))) for part in parts]
    joined = ["".join(row) for row in zip(*columns, strict=True)]
    v.require_room((1, sum(map(len, joined))))
    return v.Cell(v.Cell.of(joined).items.reshape(longest.items.shape, order="F"))


def _char(*parts: Any) -> Any:
    if len(parts) == 1 and isinstance(parts[0], v.NUMBER):
        return v.characters(parts[0])
    return v.join([line for part in parts for line in v.texts(part)], -2)


def _size(run: Any, wanted: int, value: Any, dimension: Any = None) -> Any:
    sizes = np.array([*v.shape(value), 1], float)
    if dimension is not None:
        return sizes[min(max(v.whole(dimension), 1), 3) - 1]
    return tuple(sizes) if wanted > 1 else sizes[None, :2]


def _find(run: Any, wanted: int, value: Any, most: Any = None, end: str = "first") -> Any:
    array = v.uniform(v.matrix(v.number(value)) != 0)
    at = np.flatnonzero(v.flat(array))
    if most is not None:
        at = at[: v.whole(most)] if end == "first" else at[-v.whole(most) :]
    parts = np.divmod(at, max(len(array), 1))[::-1] if wanted > 1 else (at,)
    return tuple(v.tidy(p.reshape((1, -1) if len(array) == 1 else (-1, 1)) + 1.0) for p in parts)


def _isequal(a: Any, b: Any) -> Any:
    if v.shape(a) != v.shape(b):
        return np.False_
    if isinstance(a, v.Cell) and isinstance(b, v.Cell):
        return np.bool_(all(map(v.truth, map(_isequal, a.flat(), b.flat()))))
    return (v.matrix(a) == v.matrix(b)).all(axis=(-2, -1))


def _isreal(value: Any) -> Any:
    """NaN stands for a complex number too."""
    if not isinstance(value, v.NUMBER):
        return np.bool_(v.describe(value) == "text")
    return ~np.isnan(v.matrix(value)).any(axis=(-2, -1))


def _class(value: Any) -> str:
    if isinstance(value, v.NUMBER):
        return "logical" if value.dtype == bool else "double"
    kinds = {"a struct": "struct", "a cell array": "cell", "a function": "function_handle"}
    return "string" if type(value) is v.String else kinds.get(v.describe(value), "char")


def _cell2struct(values: Any, names: Any, dimension: Any = None) -> dict[str, Any]:
    if type(values) is not v.Cell or v.count(values) != len(v.texts(names)):
        raise Unreadable("Arrays of structs are not supported.")
    return dict(zip(map(str.rstrip, v.texts(names)), values.flat(), strict=True))


def _struct(*pairs: Any) -> dict[str, Any]:
    found = {}
    for name, value in zip(pairs[::2], pairs[1::2], strict=True):
        if type(value) is v.Cell and v.count(value) != 1:
            raise Unreadable("Arrays of structs are not supported.")
        found[v.text(name)] = value.flat()[0] if type(value) is v.Cell else value
    return found


def fields(value: Any) -> dict[str, Any]:
    if not isinstance(value, dict):
        raise Unreadable(f"A struct is needed here, not {v.describe(value)}.")
    return value


def _cell2mat(value: Any) -> Any:
    if type(value) is not v.Cell:
        raise Unreadable(f"A cell array is needed here, not {v.describe(value)}.")
    return v.join([v.join(list(row), -1) for row in value.items], -2)


def _asking(question: Callable[[Any], Any]) -> Callable[[Any], Any]:
    return lambda value: np.bool_(v.describe(value) and question(value))


def _mapping(of_cells: bool) -> Callable[..., Any]:
    def apply(run: Any, wanted: int, function: Any, *arguments: Any) -> Any:
        given = list(arguments)
        together = True
        if len(given) > 2 and isinstance(given[-2], str) and given[-2].lower() == "uniformoutput":
            given, together = given[:-2], v.truth(given[-1])
        found = []
        for k in range(v.count(given[0])):
            items = [read(whole, [np.float64(k + 1)]) for whole in given]
            found += run.apply(function, [i.flat()[0] for i in items] if of_cells else items, 1)
        cells = v.Cell(v.Cell.of(found).items.reshape(v.shape(given[0]), order="F"))
        return _cell2mat(cells) if together else cells

    return apply


FUNCTIONS: dict[str, Callable[..., Any]] = {
    "sprintf": sprintf,
    "num2str": _num2str,
    "int2str": lambda x: _num2str(np.copysign(np.floor(abs(v.scalar(x)) + 0.5), x)),
    "str2double": _str2double,
    "deblank": _textwise(lambda word: word.rstrip()),
    "strtrim": _textwise(lambda word: word.strip()),
    "lower": _textwise(str.lower),
    "upper": _textwise(str.upper),
    "strrep": _textwise(_replace),
    "strcmp": _comparing(str),
    "strcmpi": _comparing(str.lower),
    "strmatch": _strmatch,
    "ismember": _ismember,
    "strcat": _strcat,
    "char": _char,
    "strvcat": _char,
    "cellstr": lambda value: (
        value if type(value) is v.Cell else v.Cell.of(word.rstrip() for word in v.texts(value))
    ),
    "fullfile": lambda *parts: v.join([f"{v.text(p)}/" for p in parts], -1)[:-1],
    "filesep": lambda: "/",
    "numel": lambda value: np.float64(v.count(value)),
    "length": lambda value: np.float64(max(v.shape(value)) if v.count(value) else 0),
    "rows": lambda value: np.float64(v.shape(value)[0]),
    "columns": lambda value: np.float64(v.shape(value)[1]),
    "isempty": _asking(lambda value: not v.count(value)),
    "isscalar": _asking(lambda value: v.count(value) == 1),
    "isvector": _asking(lambda value: 1 in v.shape(value)),
    "isnumeric": _asking(lambda value: isinstance(value, v.NUMBER) and value.dtype == float),
    "ischar": _asking(lambda value: isinstance(value, str | v.Rows)),
    "iscell": _asking(lambda value: type(value) is v.Cell),
    "isrow": _asking(lambda value: v.shape(value)[0] == 1),
    "iscolumn": _asking(lambda value: v.shape(value)[1] == 1),
    "islogical": _asking(lambda value: isinstance(value, v.NUMBER) and value.dtype == bool),
    "isstruct": _asking(lambda value: isinstance(value, dict)),
    "ismatrix": _asking(lambda value: True),
    "isfloat": _asking(lambda value: _class(value) == "double"),
    "ndims": lambda value: np.float64(len(v.shape(value))),
    "class": _class,
    "isa": lambda value, name: np.bool_(
        _class(value) == {"numeric": "double", "float": "double"}.get(v.text(name), name)
    ),
    "isreal": _isreal,
    "isequal": _isequal,
    "struct": _struct,
    "isfield": lambda value, name: _asking(lambda s: isinstance(s, dict) and v.text(name) in s)(
        value
    ),
    "fieldnames": lambda value: v.Cell.of(fields(value)),
    "getfield": lambda value, name: v.force(fields(value).get(v.text(name))),
    "setfield": lambda value, name, new: fields(value) | {v.text(name): new},
    "struct2cell": lambda value: v.Cell.of(map(v.force, fields(value).values())),
    "cell2struct": _cell2struct,
    "cell2mat": _cell2mat,
    "deal": lambda *values: values * (100 if len(values) == 1 else 1),
}
BUILTINS: dict[str, Callable[..., Any]] = {
    "size": _size,
    "find": _find,
    "cellfun": _mapping(of_cells=True),
    "arrayfun": _mapping(of_cells=False),
}
