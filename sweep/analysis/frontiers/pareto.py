"""Frontiers: the points that no other point beats on every objective."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from sweep.analysis.common.expressions import Expression
from sweep.analysis.common.parameter_space import SAMPLE, CubeLike, Space, as_list, is_number
from sweep.cube.records import current_record
from sweep.errors import InputError
from sweep.flags import Status
from sweep.names import did_you_mean


def frontier(
    cube: CubeLike,
    name: str | None = None,
    *,
    minimize: str | Sequence[str] = (),
    maximize: str | Sequence[str] = (),
    by: str | Sequence[str] = (),
    where: str | None = None,
    dominated: bool = False,
    refined: bool = True,
) -> pd.DataFrame:
    """The Pareto set of each group, a row a point, with the parameters behind it.

    Give the name of one of the study's frontiers, or the objectives: outputs or expressions.
    `dominated` keeps the other solved points too, and adds the column `efficient`. Where the run
    has traced this frontier, its points replace the cube's, unless `refined` is false.
    """
    space = Space.open(cube)
    low, high, groups = as_list(minimize), as_list(maximize), as_list(by)
    if name is not None and (low or high):
        raise InputError("Give a frontier's name or its objectives, not both.")
    if not low and not high:
        name, stated = _stated(space, name)
        low, high = stated["minimize"], stated["maximize"]
        groups = groups or [group for group in stated["by"] if space.find(group)]
    objectives = [Expression.read(space, text) for text in (*low, *high)]
    columns = [objective.text for objective in objectives]
    if len(set(columns)) < max(len(columns), 2):
        raise InputError("A frontier needs two or more different objectives, each named once.")
    groups = list(dict.fromkeys(space.resolve(group) for group in groups))
    condition = [Expression.read(space, where, condition=True)] if where is not None else []
    arrays = _aligned(space, [*objectives, *condition], groups)
    like = arrays[0]
    if labels := [c for c, a in zip(columns, arrays, strict=False) if a.dtype.kind not in "fiub"]:
        raise InputError(f"The objective {labels[0]} is not a number.")
    costs = np.column_stack([a.values.ravel() for a in arrays[: len(columns)]]).astype(
        float, copy=False
    )
    wanted = arrays[-1].values.ravel() if condition else np.ones(like.size)
    known = ~np.isnan(costs).any(axis=1) & ~np.isnan(wanted)
    rows = np.flatnonzero(known & (wanted == 1))

    group = np.zeros(len(rows), dtype=int)
    for key in groups:
        codes, levels = pd.factorize(space.at(key, like, rows), use_na_sentinel=False)
        group = pd.factorize(group * len(levels) + codes)[0]
    signs = np.repeat([1.0, -1.0], [len(low), len(high)])
    efficient = pareto_set(costs[rows] * signs, group)
    shown = np.arange(len(rows)) if dominated else np.flatnonzero(efficient)
    shown = shown[np.lexsort((*costs[rows[shown]].T[::-1], group[shown]))]

    behind = [p for p in _parameters(space, like) if p not in (*groups, *columns)]
    table = pd.DataFrame(
        {key: space.at(key, like, rows[shown]) for key in groups}
        | dict(zip(columns, costs[rows[shown]].T, strict=True))
        | {key: space.at(key, like, rows[shown]) for key in behind}
    )
    if SAMPLE in like.dims and SAMPLE not in table:
        table[SAMPLE] = space.at(SAMPLE, like, rows[shown])
    if dominated:
        if "efficient" in table:
            raise InputError("The cube has a variable `efficient`, the name of the added column.")
        table["efficient"] = efficient[shown]
    traced = _traced(space, low, high, groups) if refined and where is None else []
    if traced:
        table = _with_traced(table, pd.DataFrame(traced), groups, columns[0])
    table.attrs = {
        "name": name or "",
        "minimize": columns[: len(low)],
        "maximize": columns[len(low) :],
        "by": groups,
        "parameters": behind,
        "points": like.size,
        "refined": len(traced),
        "left_out": int((~known & (wanted != 0)).sum()),
        "pending": int((space.status == Status.PENDING).sum()),
    }
    return table


def _traced(space: Space, low: list[str], high: list[str], groups: list[str]) -> list[Any]:
    """The run's rows for this very frontier, unless a selection has made it another."""
    record = current_record(space.info, "refined") or {"frontiers": {}}
    for name, rows in record["frontiers"].items():
        stated, sizes = space.info.study["frontiers"][name], record["sizes"].items()
        if (stated["minimize"], stated["maximize"], stated["by"]) == (low, high, groups) and all(
            space.cube.sizes.get(dim) == size for dim, size in sizes if dim not in groups
        ):
            kept = {group: np.ravel(space.cube[group].values).tolist() for group in groups}
            return [row for row in rows if all(row[group] in kept[group] for group in groups)]
    return []


def _with_traced(
    table: pd.DataFrame, traced: pd.DataFrame, groups: list[str], first: str
) -> pd.DataFrame:
    traced = traced.assign(**{SAMPLE: -1, "efficient": True}).reindex(columns=table.columns)
    parts = [traced.assign(refined=True)]
    if "efficient" in table:
        parts.append(table.assign(efficient=False, refined=False))
    joined = pd.concat(parts, ignore_index=True)
    group = joined.groupby(groups, sort=False).ngroup() if groups else np.zeros(len(joined))
    return joined.iloc[np.lexsort((joined[first], group))].reset_index(drop=True)


def pareto_set(costs: np.ndarray, group: np.ndarray) -> np.ndarray:
    """Which rows no row of their group dominates, when every column is minimised. Ties stay."""
    import moocore

    if not np.isfinite(costs).all():  # Only the order matters, and moocore reserves infinities.
        costs = np.column_stack([np.unique(c, return_inverse=True)[1] for c in costs.T]).astype(
            float
        )
    efficient = np.ones(len(costs), dtype=bool)
    order = np.argsort(group, kind="stable")
    for rows in np.split(order, np.flatnonzero(np.diff(group[order])) + 1):
        if len(rows) > 1:
            efficient[rows] = moocore.is_nondominated(costs[rows], keep_weakly=True)
    return efficient


def _stated(space: Space, name: str | None) -> tuple[str, dict[str, Any]]:
    stated = space.info.study["frontiers"]
    if not stated:
        raise InputError("The study states no frontier. Give the outputs to minimize or maximize.")
    if name is None and len(stated) > 1:
        raise InputError(f"The study has several frontiers. Name one of: {', '.join(stated)}.")
    name = next(iter(stated)) if name is None else name
    if name not in stated:
        raise InputError(f"The study has no frontier {name!r}.{did_you_mean(name, stated)}")
    return name, stated[name]


def _aligned(space: Space, expressions: list[Expression], groups: list[str]) -> list[xr.DataArray]:
    """The expressions' values over the same dimensions, in the cube's order."""
    for expression in expressions:
        if own := sorted(expression.dims - {*space.info.point_dims, *groups}):
            raise InputError(
                f"{expression.text} varies over {own[0]}, and a frontier needs one number a point. "
                f'Reduce it with .mean("{own[0]}") or .sel, or group by {own[0]}.'
            )
    arrays = [expression.value() for expression in expressions]
    if not any(expression.worked_dims & set(space.info.point_dims) for expression in expressions):
        solved = space.status == Status.OK
        arrays[0] = arrays[0].where(solved) if is_number(arrays[0]) else arrays[0]
    arrays = list(xr.broadcast(*xr.align(*arrays, join="inner", copy=False)))
    dims = [
        dim for dim in dict.fromkeys((*space.info.point_dims, *groups)) if dim in arrays[0].dims
    ]
    for group in groups:
        if not set(space.variable(group).dims) <= set(dims):
            raise InputError(f"The objectives do not vary with {group}, so it makes no groups.")
    return [array.transpose(*dims) for array in arrays]


def _parameters(space: Space, like: xr.DataArray) -> list[str]:
    """What the study varied, and what `optimize` or `calibrate` found."""
    found = [n for n in space.info.outputs if space.cube[n].attrs.get("role") == "adjusted"]
    return space.varied(like.dims) + [n for n in found if set(space.cube[n].dims) <= set(like.dims)]
