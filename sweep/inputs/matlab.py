"""MATLAB files: a vector for each column, a struct of them, or a matrix with a list of names."""

from __future__ import annotations

import math
import os
import re
import warnings
from collections import Counter
from collections.abc import Sequence
from typing import Any

from sweep.inputs.frames import Parts, cell, cells, from_columns
from sweep.inputs.rows import Request, check_cells
from sweep.inputs.text import FilePath, fault, first_bytes, reading

_LAYOUTS = (
    "Save a vector for each column, a struct of such vectors, or one matrix and a cell array of "
    "its columns' names. For a MATLAB table, use writetable."
)
_OCTAVES = (b"# Created by Octave", b"Octave-1-")
_VERSION_4 = re.compile(rb"[\x00\x33]\0\0\0.{8}\0\0\0\0[\x02-\x40]\0\0\0[A-Za-z]", re.DOTALL)
"""It has no signature: this is the header of a first matrix of doubles or characters."""


def is_matlab(start: bytes) -> bool:
    is_binary = start[126:128] in (b"IM", b"MI") and 0 in start[124:126]
    is_signed = start.startswith((b"MATLAB 5.0 MAT-file", *_OCTAVES))
    return is_binary or is_signed or _VERSION_4.match(start) is not None


def shapes(path: FilePath) -> dict[str, tuple[tuple[int, ...], str]]:
    """Each variable's shape and class, without reading its values."""
    from scipy.io import whosmat

    if (start := first_bytes(path)).startswith((b"MATLAB 7.3", *_OCTAVES)):
        kind = "MATLAB's version 7.3 (HDF5)" if b"7.3" in start[:10] else "Octave's own format"
        raise fault(path, None, f"This file is in {kind}. Save it with `save -v7`.")
    with reading(path, "a MATLAB file"):
        found = whosmat(os.fspath(path), appendmat=False)
    return {name: (shape, kind) for name, shape, kind in found if not name.startswith("__")}


def load(path: FilePath, names: Sequence[str]) -> dict[str, Any]:
    from scipy.io import loadmat

    with reading(path, "a MATLAB file"), warnings.catch_warnings(action="ignore"):
        found = loadmat(os.fspath(path), appendmat=False, variable_names=names, simplify_cells=True)
    return {name: found[name] for name in names if name in found}


def read_matlab(path: FilePath, request: Request) -> Parts:
    listed = shapes(path)
    named = [n for n, (_, kind) in listed.items() if request.is_name(n) and kind != "struct"]
    chosen = [name for name in listed if request.uses(name)] if named else list(listed)
    for name in named:
        request.check_size(path, max(listed[name][0], default=1), len(named))
    check_cells(path, sum(math.prod(listed[name][0]) for name in chosen))
    variables = load(path, chosen)
    layouts = [_vectors(variables)]
    for value in () if named else (variables, *variables.values()):
        if isinstance(value, list) and value and all(isinstance(row, dict) for row in value):
            value = {name: [row[name] for row in value] for name in value[0]}
        if isinstance(value, dict):
            layouts += _matrices(value) + ([] if value is variables else [_vectors(value)])

    def score(columns: dict[str, Any]) -> tuple[int, int]:
        return sum(map(request.is_name, columns)), sum(map(len, columns.values()))

    columns = max(layouts, key=score)
    known = score(columns)[0]
    if sum(score(other)[0] == known for other in layouts) > 1 and known:
        raise fault(path, None, "Several variables could each be the table. Save one alone.")
    if not columns or (request.only_names and not known):
        held = ", ".join(f"{n} ({'x'.join(map(str, s))})" for n, (s, _) in listed.items())
        raise fault(path, None, f"No column is named as needed in {held or 'it'}. {_LAYOUTS}")
    columns = _of_one_length(path, columns, request)
    names = list(dict.fromkeys([*columns, *(listed if named else ())]))
    used = [i for i, name in enumerate(columns) if request.uses(name)]
    request.check_size(path, len(columns[names[0]]), len(used))
    return from_columns(path, names, {i: cells(columns[names[i]]) for i in used})


def _vectors(variables: dict[str, Any]) -> dict[str, Any]:
    import numpy as np

    found = {}
    for name, value in variables.items():
        if isinstance(value, list):
            is_flat = all(np.isscalar(item) for item in value)
            value = np.array(value, dtype=object) if is_flat else None
        if np.isscalar(value) or (isinstance(value, np.ndarray) and value.ndim == 1):
            found[name] = np.atleast_1d(value)
    return found


def _matrices(variables: dict[str, Any]) -> list[dict[str, Any]]:
    """Each way in which a list of names fits a matrix. A square one has a column for each."""
    lists = [
        list(map(cell, vector))
        for vector in _vectors(variables).values()
        if all(isinstance(item, str) for item in vector) and len(set(vector)) == len(vector)
    ]
    matrices = [m for m in variables.values() if getattr(m, "ndim", 0) == 2]
    return [
        dict(zip(names, matrix.T if matrix.shape[1] == len(names) else matrix, strict=True))
        for names in lists
        for matrix in matrices
        if len(names) in matrix.shape and matrix.dtype.kind in "fiu"
    ]


def _of_one_length(path: FilePath, columns: dict[str, Any], request: Request) -> dict[str, Any]:
    """A saved workspace also holds scalars and other vectors, which are no columns."""
    known = {name: len(column) for name, column in columns.items() if request.is_name(name)}
    if len(set(known.values())) > 1:
        lengths = ", ".join(f"{name} has {length}" for name, length in known.items())
        raise fault(path, None, f"The columns must have as many values each, but {lengths}.")
    counts = Counter(known.values() or map(len, columns.values()))
    length = max(counts, key=lambda n: (n > 1, counts[n], n))
    return {name: column for name, column in columns.items() if len(column) == length}
