"""Tables whose columns have names and types: Stata, Parquet, Feather and pandas."""

from __future__ import annotations

import re
import sys
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from numbers import Real
from typing import Any

from sweep.inputs.numerals import Stored
from sweep.inputs.rows import Request, Row
from sweep.inputs.text import FilePath, fault, reading

IN_MEMORY = "the DataFrame"
_STATA = re.compile(rb"<stata_dta>|[\x66-\x73][\x00-\x02]\x01\x00")
_PANDAS_INDEX = re.compile(r"__index_level_\d+__|Unnamed: 0")
_CELLS_AT_ONCE = 2_000_000

Parts = tuple[Row, list[Row]]
"""A header and a body. The body's rows count from 1."""


def cell(value: Any) -> str:
    """Any stored value as a table's cell. A missing one is empty."""
    if isinstance(value, str):
        return value.strip()
    if isinstance(value, bool):
        return Stored.of(value, str(value).lower())
    if isinstance(value, float | int):
        return Stored.of(value) if value == value else ""
    if isinstance(value, bytes):
        return value.decode("utf-8", "replace").strip()
    if isinstance(value, Real):
        # A single-precision 0.99 means 0.99, which is how numpy prints it.
        return cell(float(str(value)) if hasattr(value, "dtype") else float(value))
    return "" if value is None else str(value)


def cells(values: Any) -> list[str]:
    """A numpy array's values as cells."""
    is_short_float = values.dtype.kind == "f" and values.dtype.itemsize < 8
    return list(
        map(cell, values if is_short_float or values.dtype.kind in "Mm" else values.tolist())
    )


def from_columns(path: FilePath, names: Sequence[str], columns: Mapping[int, list[str]]) -> Parts:
    """`columns` holds the used ones, by their place in `names`. The others' names go last."""
    ordered = [names[i] for i in columns] + [n for i, n in enumerate(names) if i not in columns]
    rows = enumerate(map(list, zip(*columns.values(), strict=True)), 1)
    body = [Row(number, row, len(row), False) for number, row in rows]
    if columns and not body:
        raise fault(path, None, "The table has no rows.")
    return Row(0, ordered, len(ordered), False), body


def _used(names: Iterable[str], request: Request) -> list[int]:
    return [i for i, name in enumerate(names) if name and request.uses(name)]


def _names(columns: Iterable[Any]) -> list[str]:
    return ["" if _PANDAS_INDEX.fullmatch(str(name)) else str(name).strip() for name in columns]


def _series(series: Any) -> list[str]:
    missing = series.isna().tolist()
    return ["" if gap else c for gap, c in zip(missing, cells(series.to_numpy()), strict=True)]


def is_frame(value: Any) -> bool:
    return "pandas" in sys.modules and isinstance(value, sys.modules["pandas"].DataFrame)


def read_frame(frame: Any, request: Request) -> Parts:
    levels = [name for name in frame.index.names if name and name not in frame.columns]
    if levels := [name for name in levels if request.is_name(str(name))]:
        frame = frame.reset_index(levels)
    names = _names(frame.columns)
    used = _used(names, request)
    request.check_size(IN_MEMORY, len(frame), len(used))
    return from_columns(IN_MEMORY, names, {i: _series(frame.iloc[:, i]) for i in used})


def reader_of(start: bytes) -> Callable[[FilePath, Request], Parts] | None:
    """The reader for a file that starts with these bytes."""
    if start.startswith((b"PAR1", b"ARROW1")):
        return _read_parquet if start.startswith(b"PAR1") else _read_feather
    return _read_stata if _STATA.match(start) else None


def _read_parquet(path: FilePath, request: Request) -> Parts:
    from pyarrow import parquet

    with reading(path, "Parquet"), open(path, "rb") as stream:
        file = parquet.ParquetFile(stream)
        stored = file.schema_arrow.names
        used = _used(names := _names(stored), request)
        request.check_size(path, file.metadata.num_rows, len(used))
        table = file.read([stored[i] for i in used], use_threads=False)
        return from_columns(path, names, {i: _series(table[stored[i]].to_pandas()) for i in used})


def _read_feather(path: FilePath, request: Request) -> Parts:
    from pyarrow import ipc

    with reading(path, "Feather"), open(path, "rb") as stream:
        file = ipc.open_file(stream)
        names, rows = _names(file.schema.names), 0
        columns: dict[int, list[str]] = {i: [] for i in _used(names, request)}
        for batch in map(file.get_batch, range(file.num_record_batches)):
            request.check_size(path, rows := rows + batch.num_rows, len(columns))
            for i, column in columns.items():
                column += _series(batch.column(i).to_pandas())
        return from_columns(path, names, columns)


def _read_stata(path: FilePath, request: Request) -> Parts:
    import pandas as pd

    # Labels are read apart from the numbers: pandas refuses a label that two numbers share.
    options: Any = {"iterator": True, "convert_dates": False, "convert_categoricals": False}
    with reading(path, "Stata data"), warnings.catch_warnings():
        warnings.simplefilter("ignore", UnicodeWarning)
        with pd.read_stata(path, **options) as file:
            stored = list(file.variable_labels())
            names, rows = _names(stored), 0
            columns: dict[int, list[str]] = {i: [] for i in _used(names, request)}
            while columns:
                try:
                    piece = file.read(_CELLS_AT_ONCE // max(len(names), 40))
                except StopIteration:
                    break
                if piece.empty:
                    break
                request.check_size(path, rows := rows + len(piece), len(columns))
                for i, column in columns.items():
                    column += _series(piece.iloc[:, i])
            # pandas has no public way to ask which set of labels a variable uses.
            sets, labels = getattr(file, "_lbllist", stored), file.value_labels()
    for i, column in columns.items():
        if words := labels.get(sets[i]):
            columns[i] = [_labelled(entry, words) for entry in column]
    return from_columns(path, names, columns)


def _labelled(entry: str, labels: Mapping[float, str]) -> str:
    if isinstance(entry, Stored) and entry.value in labels:
        return Stored.of(entry.value, labels[entry.value].strip() or None)
    return entry
