"""Writing a table as CSV, JSON, Parquet, Stata or LaTeX."""

from __future__ import annotations

import itertools
import json
import math
import os
import re
import tempfile
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, TextIO

import numpy as np
import pandas as pd

from sweep.analysis.tables.escaping import csv_text, latex_escape
from sweep.errors import InputError
from sweep.files import patiently

Pieces = Iterable[pd.DataFrame]


def export(table: pd.DataFrame | Pieces, path: str | os.PathLike[str]) -> None:
    """Write a table, or the pieces of one, in the format of the file's suffix."""
    path = Path(path)
    suffix = path.suffix.lower()
    if suffix not in SUFFIXES:
        raise InputError(f"Cannot tell the format of {path.name}. End it in {', '.join(SUFFIXES)}.")
    pieces = [table] if isinstance(table, pd.DataFrame) else table
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        # An error halfway must not leave something that looks like a whole table.
        with tempfile.TemporaryDirectory(dir=path.parent) as folder:
            draft = Path(folder, path.name)
            if suffix in TEXT_WRITERS:
                with draft.open("w", encoding="utf-8", newline="") as file:
                    TEXT_WRITERS[suffix](pieces, file)
            else:
                BINARY_WRITERS[suffix](pieces, draft)
            patiently(draft.replace, path)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror or error}.") from error


def write_csv(pieces: Pieces, file: TextIO) -> None:
    for number, piece in enumerate(pieces):
        safe = pd.DataFrame(
            {
                csv_text(name): column if column.dtype.kind in "fiub" else column.map(csv_text)
                for name, column in piece.items()
            }
        )
        safe.to_csv(file, index=False, header=number == 0, lineterminator="\r\n")


def write_json(pieces: Pieces, file: TextIO) -> None:
    """A list of rows, with every digit. NaN becomes null, and an infinity the text "inf"."""
    separator = "\n"
    file.write("[")
    for piece in pieces:
        for row in piece.itertuples(index=False, name=None):
            record = dict(zip(map(str, piece.columns), map(_json_cell, row), strict=True))
            file.write(separator + json.dumps(record, default=str))
            separator = ",\n"
    file.write("\n]\n")


def _json_cell(cell: Any) -> Any:
    if isinstance(cell, float) and not math.isfinite(cell):
        return None if math.isnan(cell) else str(cell)
    return cell


def write_latex(pieces: Pieces, file: TextIO) -> None:
    """A booktabs tabular to `\\input`."""
    for number, piece in enumerate(pieces):
        if number == 0:
            alignment = "".join("r" if kind.kind in "fiu" else "l" for kind in piece.dtypes)
            file.write(f"\\begin{{tabular}}{{{alignment}}}\n\\toprule\n")
            file.write(" & ".join(map(_latex_cell, piece.columns)) + " \\\\\n\\midrule\n")
        for row in piece.itertuples(index=False, name=None):
            file.write(" & ".join(map(_latex_cell, row)) + " \\\\\n")
    file.write("\\bottomrule\n\\end{tabular}\n")


def _latex_cell(cell: Any) -> str:
    if isinstance(cell, bool) or not isinstance(cell, int | float):
        return latex_escape(cell)
    if math.isnan(cell):
        return "--"
    digits = str(cell) if isinstance(cell, int) else f"{cell:.6g}".replace("inf", r"\infty")
    return "$" + re.sub(r"e\+?(-?)0*(\d+)", r"\\times10^{\1\2}", digits) + "$"


def _write_parquet(pieces: Pieces, path: Path) -> None:
    import pyarrow as pa
    from pyarrow import parquet

    tables = (pa.Table.from_pandas(piece, preserve_index=False) for piece in pieces)
    first = next(tables)
    with parquet.ParquetWriter(path, first.schema) as writer:
        writer.write_table(first)
        for table in tables:
            writer.write_table(table.cast(first.schema))


def _write_stata(pieces: Pieces, path: Path) -> None:
    """The original names become labels. Stata has no infinity: it is missing there, and a
    further column holds its sign.
    """
    from pandas.io.stata import StataParser

    reserved = StataParser().RESERVED_WORDS
    table = pd.concat(pieces, ignore_index=True)
    for place, (column, values) in enumerate(list(table.items())):
        if values.dtype.kind == "f" and (infinite := np.isinf(values)).any():
            signs = values.where(infinite, 0).clip(-1, 1).astype("int8")
            table.iloc[:, place] = values.mask(infinite)
            table.insert(table.shape[1], f"infinite {column}", signs, allow_duplicates=True)
    labels: dict[Any, str] = {}
    for column in map(str, table.columns):
        stem = re.sub(r"\W+", "_", column).strip("_") or "v"
        name = stem = (stem if stem[0].isalpha() and stem not in reserved else "_" + stem)[:32]
        copies = itertools.count(2)
        while name in labels:
            name = f"{stem[:26]}_{next(copies)}"
        labels[name] = column[:80]
    table.columns = list(labels)
    table.to_stata(path, write_index=False, version=118, variable_labels=labels)


TEXT_WRITERS: dict[str, Callable[[Pieces, TextIO], None]] = {
    ".csv": write_csv,
    ".json": write_json,
    ".tex": write_latex,
}
BINARY_WRITERS = {".parquet": _write_parquet, ".dta": _write_stata}
SUFFIXES = (*TEXT_WRITERS, *BINARY_WRITERS)
