"""Statistics by group over a table that arrives in pieces."""

from __future__ import annotations

import re
import tempfile
from collections.abc import Iterable, Sequence
from typing import IO, Any

import numpy as np
import pandas as pd

from sweep.errors import InputError
from sweep.names import did_you_mean

DEFAULT_STATISTICS = ("count", "missing", "mean", "sd", "min", "max")
MOMENTS = (*DEFAULT_STATISTICS, "sum")


class _Running:
    """One column of one group. For quantiles its values wait in a file that all groups share."""

    def __init__(self, file: IO[bytes] | None) -> None:
        self.count = self.missing = 0
        self.sum = self.squares = 0.0
        self.min = self.max = np.nan
        self.file = file
        self.stored: list[tuple[int, int]] = []

    @property
    def mean(self) -> float:
        return self.sum / self.count if self.count else np.nan

    @property
    def sd(self) -> float:
        return np.sqrt(self.squares / (self.count - 1)) if self.count > 1 else np.nan

    def add(self, column: np.ndarray) -> None:
        values = column[~np.isnan(column)]
        n = len(values)
        self.missing += len(column) - n
        if not n:
            return
        if self.count:  # Chan's update, which loses no digits to a large mean.
            self.squares += (values.mean() - self.mean) ** 2 * n * self.count / (n + self.count)
        self.squares += values.var() * n
        self.count += n
        self.sum += values.sum()
        self.min, self.max = np.fmin(self.min, values.min()), np.fmax(self.max, values.max())
        if self.file:
            self.stored.append((self.file.tell(), values.nbytes))
            self.file.write(values.data)

    def results(self, levels: dict[str, float | None]) -> list[float]:
        data = bytearray()
        for start, size in self.stored:
            assert self.file
            self.file.seek(start)
            data += self.file.read(size)
        values = np.frombuffer(data) if data else np.full(1, np.nan)
        if not self.count:
            self.sum = np.nan
        return [
            getattr(self, name)
            if level is None
            else np.quantile(values, level, overwrite_input=True)
            for name, level in levels.items()
        ]


def summarise(
    pieces: Iterable[pd.DataFrame], columns: Sequence[str], by: list[str], statistics: Sequence[str]
) -> pd.DataFrame:
    """A row for each group and column, and a column for each statistic. NaN counts as missing."""
    levels = {name: _level(name) for name in statistics}
    columns = [column for column in dict.fromkeys(columns) if column not in by] or columns
    running: dict[tuple[Any, ...], _Running] = {}
    with tempfile.TemporaryFile() as file, np.errstate(invalid="ignore"):
        store = file if any(level is not None for level in levels.values()) else None
        for piece in pieces:
            numbers = {column: _numbers(piece[column]) for column in columns}
            for key, rows in _groups(piece, by):
                for column, values in numbers.items():
                    running.setdefault((*key, column), _Running(store)).add(values[rows])
        rows_out = [[*key, *state.results(levels)] for key, state in running.items()]
    header = [f"{name}_" if name in ("output", *levels) else name for name in by]
    return pd.DataFrame(rows_out, columns=[*header, "output", *levels])


def _groups(piece: pd.DataFrame, by: list[str]) -> Iterable[tuple[tuple[Any, ...], Any]]:
    if not by:
        return [((), slice(None))]
    number = piece.groupby(by, sort=False, dropna=False).ngroup().to_numpy()
    order = np.argsort(number, kind="stable")
    starts = np.flatnonzero(np.diff(number[order], prepend=-1))
    keys = piece[by].iloc[order[starts]].itertuples(index=False, name=None)
    # NaN differs from itself, so as a key it would start a new group in every piece.
    cleaned = (tuple(None if pd.isna(label) else label for label in key) for key in keys)
    return zip(cleaned, np.split(order, starts[1:]), strict=False)


def _numbers(column: pd.Series) -> np.ndarray:
    if column.dtype.kind not in "fiub":
        raise InputError(f"{column.name} is not a number, so it has no statistics. Group by it.")
    return column.to_numpy(dtype=float)


def _level(name: str) -> float | None:
    """The level of a quantile, or None for a statistic that needs no stored values."""
    if name in MOMENTS:
        return None
    if name == "median":
        return 0.5
    if re.fullmatch(r"p\d+(\.\d+)?", name) and float(name[1:]) <= 100:
        return float(name[1:]) / 100
    hint = did_you_mean(name, [*MOMENTS, "median", "p5", "p95"])
    raise InputError(f"There is no statistic {name!r}.{hint}")
