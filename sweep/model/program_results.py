"""The results that another program leaves, as outputs by name."""

from __future__ import annotations

import csv
import json
import math
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from sweep.errors import InputError, InvalidPoint
from sweep.inputs.text import read_leniently
from sweep.model.function import LONE_OUTPUT

RESULTS = ("results.json", "results.mat", "results.csv")
_MISSING = ("", "na", "n/a", "null", "missing", ".")


def read_results(path: Path) -> dict[str, Any]:
    """Entries of a structure within another are named `OUTER_INNER`."""
    reader = {".json": _json, ".mat": _mat, ".csv": _csv}[path.suffix]
    try:
        if not path.stat().st_size:
            raise ValueError("it is empty")
        found = reader(path)
        while len(found) == 1 and isinstance(inner := next(iter(found.values())), Mapping):
            found = dict(inner)
        return _unique(list(_flattened(found)))
    except (ValueError, OSError, IndexError, KeyError, csv.Error) as error:
        cause = str(error).replace(str(path), path.name) if isinstance(error, InputError) else error
        raise InvalidPoint(f"The program's {path.name} cannot be read: {cause}") from None


def _flattened(found: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, value in found.items():
        if isinstance(value, Mapping):
            yield from _flattened(value, f"{prefix}{name}_")
        else:
            yield prefix + name, value


def _unique(entries: list[tuple[str, Any]]) -> dict[str, Any]:
    names = [name for name, _ in entries]
    if len(set(names)) < len(names):
        raise ValueError(f"it has {next(n for n in names if names.count(n) > 1)!r} twice.")
    return dict(entries)


def _json(path: Path) -> dict[str, Any]:
    # Quoted text stays. Outside it, C and Fortran write numbers in ways that JSON forbids.
    def mended(word: re.Match[str]) -> str:
        value = word[0] if word[0].startswith('"') else _cell(word[0])
        return word[0] if isinstance(value, str) else json.dumps(value)

    def with_nan(value: Any) -> Any:
        if isinstance(value, list):
            items = [with_nan(item) for item in value]
            return items[0] if len(items) == 1 else items  # as R writes a number
        if isinstance(value, dict):
            return {name: with_nan(item) for name, item in value.items()}
        return math.nan if value is None else value

    text = read_leniently(path)
    try:
        found = json.loads(text, object_pairs_hook=_unique)
    except json.JSONDecodeError:
        text = re.sub(r'"(?:[^"\\]|\\.)*"|[-+.\w]+', mended, text)
        found = json.loads(text, object_pairs_hook=_unique)
    found = with_nan(found)
    return found if isinstance(found, dict) else {LONE_OUTPUT: found}


def _cell(text: str) -> float | str:
    """A number as any language prints it, or else the text."""
    plain = text.strip().lower()
    if plain in _MISSING or re.fullmatch(r"[-+]?nan(\(\w*\))?", plain):
        return math.nan
    if plain in ("true", "false"):
        return float(plain == "true")
    # Fortran writes 1.5D+00, and drops the letter in 1.5-100.
    plain = re.sub(r"^([-+]?[\d.]+)(?:d|(?=[-+]\d{3}$))", r"\1e", plain)
    try:
        return float(plain)
    except ValueError:
        return text.strip()


def _csv(path: Path) -> dict[str, Any]:
    """Names above one or more rows of numbers, or a name before the numbers of each row."""
    lines = [line for line in read_leniently(path).splitlines() if line.strip(" ,;\t")]
    lines = [line.lstrip("# ") for line in lines[:1]] + lines[1:]  # as numpy.savetxt has it
    if delimiter := next((d for d in "\t;," if d in lines[0].strip()), None):
        rows = list(csv.reader(lines, delimiter=delimiter, skipinitialspace=True))
    else:
        rows = [[cell.strip('"') for cell in line.split()] for line in lines]
    if delimiter in ("\t", ";"):
        rows = [[re.sub(r"^(\s*[-+]?\d*),(\d)", r"\1.\2", cell) for cell in row] for row in rows]
    while all(len(row) > 1 and not row[-1].strip() for row in rows):
        rows = [row[:-1] for row in rows]
    cells = [[_cell(cell) for cell in row] for row in rows]
    is_header = all(isinstance(cell, str) for cell in cells[0][1:])
    by_row = all(isinstance(row[0], str) and len(row) > 1 for row in cells[is_header:])
    entries: list[tuple[str, list[Any]]]
    if by_row and (not is_header or len(rows[0]) == 2):
        pairs = list(zip(rows, cells, strict=True))[is_header:]
        # Only empty cells at a row's end are padding. A NaN there is a value.
        ends = [max(k for k, cell in enumerate(row) if cell.strip() or k == 1) for row, _ in pairs]
        entries = [(r[0].strip(), c[1 : end + 1]) for (r, c), end in zip(pairs, ends, strict=True)]
    elif is_header and (isinstance(cells[0][0], str) or not rows[0][0].strip()):
        entries = list(_columns(rows, cells))
    else:
        raise ValueError("the first row must name the columns, or each row begin with a name.")
    if not entries:
        raise ValueError("it has names, but no values.")
    return _unique([(name, v[0] if len(v) == 1 else v) for name, v in entries])


def _columns(rows: list[list[str]], cells: list[list[Any]]) -> Iterator[tuple[str, list[Any]]]:
    """A column may end early, so that numbers and paths can share a file."""
    for number, row in enumerate(rows[1:], 2):
        if len(row) > len(rows[0]):
            raise ValueError(f"row {number} has {len(row)} cells, and the first {len(rows[0])}.")
    for k, name in enumerate(rows[0] if len(rows) > 1 else ()):
        filled = [at for at, row in enumerate(rows) if at and k < len(row) and row[k].strip()]
        if name.strip():  # an unnamed one holds the row labels of pandas and R
            body = cells[1 : max(filled, default=1) + 1]
            yield name.strip(), [row[k] if k < len(row) else math.nan for row in body]


def _mat(path: Path) -> dict[str, Any]:
    with path.open("rb") as file:
        head = file.read(128)
    if head.startswith(b"#"):
        return _octave_text(path.read_text(encoding="utf-8", errors="replace"))
    if head.startswith((b"MATLAB 7.3", b"\x89HDF", b"Octave-1")):
        raise ValueError("save it with the option -v7.")
    from scipy.io import loadmat

    try:
        found = loadmat(path, simplify_cells=True)
    except Exception as error:  # scipy fails in many ways on a file that is cut short
        raise ValueError(f"it is not a whole MATLAB file ({error}).") from None
    return {name: value for name, value in found.items() if not name.startswith("__")}


def _octave_text(text: str) -> dict[str, Any]:
    """What Octave's `save` writes unless it is told otherwise, whatever the file is called."""
    blocks = iter(re.split(r"^# name: ", text, flags=re.MULTILINE)[1:])

    def variable(block: str) -> tuple[str, Any]:
        name, _, rest = block.partition("\n")
        keys = dict(re.findall(r"^# (\w+): (.*?)\s*$", rest, flags=re.MULTILINE))
        words = re.sub(r"^#.*", "", rest, flags=re.MULTILINE).split()
        kind = keys["type"].removeprefix("global ")
        if kind == "scalar struct":
            return name.strip(), dict(
                variable(next(blocks, "")) for _ in range(int(keys["length"]))
            )
        if kind.endswith("string"):
            return name.strip(), " ".join(words)
        if not re.fullmatch(r"(float |bool |u?int\d+ )?(scalar|matrix)|bool|(double_)?range", kind):
            raise ValueError(f"{name.strip()} is of the type {kind}. Save only real numbers.")
        values = np.array([_cell(word) for word in words], dtype=float)
        if kind.endswith("range"):
            first, last, step = values[:3]
            values = first + step * np.arange(math.floor((last - first) / step + 1e-9) + 1)
        elif "rows" in keys:
            values = values.reshape(int(keys["rows"]), int(keys["columns"]))
        elif "ndims" in keys:
            count = int(keys["ndims"])
            values = values[count:].reshape(tuple(values[:count].astype(int)), order="F")
        return name.strip(), values.squeeze()

    return dict(map(variable, blocks))
