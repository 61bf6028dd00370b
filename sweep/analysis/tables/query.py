"""Tables from a cube: select, filter, sort and summarise, reading only what is needed."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from sweep.analysis.common.expressions import Expression
from sweep.analysis.common.parameter_space import CubeLike, Space, as_list, compact, positions
from sweep.analysis.common.streaming import chunk_sizes, windows
from sweep.analysis.tables.summaries import DEFAULT_STATISTICS, summarise
from sweep.errors import InputError
from sweep.flags import Status

STATUS_LABELS = np.array([status.label for status in Status], dtype=object)


def query(
    cube: CubeLike,
    outputs: str | Sequence[str] | None = None,
    *,
    select: Mapping[str, Any] | None = None,
    where: str | None = None,
    sort: str | Sequence[str] = (),
    limit: int | None = None,
    by: str | Sequence[str] = (),
    statistics: str | Sequence[str] = (),
) -> pd.DataFrame:
    """A row for each point, and each element of a path; or statistics for each group.

    `outputs` are names or expressions, by default the outputs that are single numbers. `select`
    maps a dimension to a label, a list or a slice. `where` is a condition. In `sort`, a leading
    minus reverses the order.
    """
    if limit is not None and (not isinstance(limit, int | np.integer) or limit < 1):
        raise InputError(f"The limit is a whole number of rows, 1 or more; got {limit}.")
    space = selected(cube, select)
    shown = _outputs(space, outputs)
    keys = [(key.removeprefix("-"), not key.startswith("-")) for key in as_list(sort)]
    if as_list(by) or as_list(statistics):
        groups = [Expression.read(space, group) for group in dict.fromkeys(as_list(by))]
        pieces = _Rows(space, [*groups, *shown], where, labelled=False).pieces()
        names = [group.text for group in groups]
        wanted = as_list(statistics) or DEFAULT_STATISTICS
        table = summarise(pieces, [e.text for e in shown], names, wanted)
        keys = [(space.resolve(key, table.columns, "column"), up) for key, up in keys]
        return _first(table, keys, limit)
    sorted_on = [Expression.read(space, key) for key, _ in keys]
    rows = _Rows(space, [*shown, *sorted_on], where)
    keys = [(key.text, up) for key, (_, up) in zip(sorted_on, keys, strict=True)]
    kept: list[pd.DataFrame] = []
    for piece in rows.pieces(None if keys else limit):
        kept.append(piece)
        if limit:
            kept = [_first(pd.concat(kept), keys, limit)]
    return _first(pd.concat(kept), keys, limit)


def query_pieces(
    cube: CubeLike,
    outputs: str | Sequence[str] | None = None,
    *,
    select: Mapping[str, Any] | None = None,
    where: str | None = None,
) -> Iterator[pd.DataFrame]:
    """The rows of `query` in tables of bounded size, for results that are larger than memory."""
    space = selected(cube, select)
    return _Rows(space, _outputs(space, outputs), where).pieces()


def selected(cube: CubeLike, select: Mapping[str, Any] | None) -> Space:
    """The cube, cut to some labels of some of its dimensions."""
    space = Space.open(cube)
    chosen = {}
    for name, key in (select or {}).items():
        if space.find(name, space.sampled):
            raise InputError(f'{name} is sampled. Filter it with where, as in "{name} > 0.5".')
        dim = space.resolve(name, space.cube.dims, "dimension")
        chosen[dim] = positions(dim, space.cube[dim].values, key)
    return Space.open(space.cube.isel(chosen)) if chosen else space


def _outputs(space: Space, outputs: str | Sequence[str] | None) -> list[Expression]:
    names = as_list(outputs)
    if not names:
        stored = space.info.outputs
        names = [name for name in stored if not space.own_dims(space.cube[name])]
        names = names or [n for n in stored if space.cube[n].dims == space.cube[stored[0]].dims]
    return [Expression.read(space, name) for name in names or ["solve_status"]]


def _first(table: pd.DataFrame, keys: list[tuple[str, bool]], limit: int | None) -> pd.DataFrame:
    if keys:
        names, rising = zip(*keys, strict=True)
        table = table.sort_values(list(names), ascending=list(rising), kind="stable")
    return table.iloc[:limit].reset_index(drop=True)


class _Rows:
    """The long table of some expressions."""

    def __init__(
        self, space: Space, asked: list[Expression], where: str | None, labelled: bool = True
    ) -> None:
        self.space = space
        self.where = Expression.read(space, where, condition=True) if where is not None else None
        everything = [*asked, *([self.where] if self.where else [])]
        self.whole = set().union(*(expression.worked_dims for expression in everything))
        points = space.info.point_dims
        owns = [expression.dims - set(points) for expression in asked]
        own = max(owns, key=len)
        for expression in everything:
            if extra := sorted(expression.dims - {*points, *own}):
                raise InputError(
                    f"{expression.text} varies over {extra[0]}, and the other columns do not. "
                    f"Select one {extra[0]}, reduce over it, or ask for it on its own."
                )
        used = set().union(*(expression.dims for expression in everything))
        kept = [dim for dim in points if dim in used or dim not in self.whole]
        self.dims = [*kept, *(str(dim) for dim in space.cube.dims if dim in own)]
        labels: list[str] = []
        status: list[str] = []
        if labelled:
            fixed = [str(name) for name, coord in space.cube.coords.items() if not coord.dims]
            labels = [*fixed, *kept, *space.varied(kept), *self.dims]
            if len(kept) == len(points) and (space.status != Status.OK).any():
                status = ["solve_status"]
        self.columns = {name: Expression.read(space, name) for name in labels}
        self.columns |= {expression.text: expression for expression in asked}
        self.columns |= {name: Expression.read(space, name) for name in status}

    def pieces(self, limit: int | None = None) -> Iterator[pd.DataFrame]:
        """At least one table, perhaps empty, and no more rows than `limit`."""
        sizes = {dim: self.space.cube.sizes[dim] for dim in self.dims}
        split = [dim for dim in self.dims if dim not in self.whole]
        chunks = chunk_sizes(*(a for e in self.columns.values() for a in e.scope.values()))
        left, found = limit or math.inf, False
        for window in windows(sizes, split, chunks, 2 * len(self.columns)):
            piece = self._piece(window, left)
            if len(piece):
                yield piece
                left, found = left - len(piece), True
            if left <= 0:
                return
        if not found:
            yield pd.DataFrame(columns=list(self.columns), dtype=float)

    def _piece(self, window: dict[str, Any], most: float) -> pd.DataFrame:
        cube = self.space.cube
        labels = {dim: cube[dim].variable[window.get(dim, slice(None))] for dim in self.dims}
        wanted = xr.DataArray(
            np.ones([len(values) for values in labels.values()], dtype=bool),
            dims=self.dims,
            coords={dim: values for dim, values in labels.items() if dim in cube.coords},
        )
        if self.where:
            wanted = (wanted & (self.where.value(window) == 1)).transpose(*self.dims)
        if not self.whole & set(self.dims) and most < wanted.size:
            wanted = wanted & (np.cumsum(wanted.values).reshape(wanted.shape) <= most)
        if not wanted.any():
            return pd.DataFrame()
        # Shrink the window to the rows that passed, so that other chunks are never read.
        for dim in list(window):
            hit = np.flatnonzero(wanted.any([d for d in self.dims if d != dim]).values)
            wanted = wanted.isel({dim: compact(hit)})
            window[dim] = compact(window[dim].start + hit)
        values = [expression.value(window) for expression in self.columns.values()]
        wanted, *values = xr.align(wanted, *values, join="inner", copy=False)
        table = {
            name: value.variable.set_dims(dict(wanted.sizes)).values[wanted.values]
            for name, value in zip(self.columns, values, strict=True)
        }
        if "solve_status" in table:
            table["solve_status"] = STATUS_LABELS[table["solve_status"].astype(int)]
        return pd.DataFrame(table, copy=False)
