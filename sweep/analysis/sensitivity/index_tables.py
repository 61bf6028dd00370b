"""Indices as long tables, for a terminal or a file."""

from __future__ import annotations

import numpy as np
import pandas as pd
import xarray as xr

ENDINGS = ("", "_low", "_high", "_negligible")
ONE_AT_A_TIME = ("value_low", "value_high", "at_low", "baseline", "at_high", "elasticity_reason")


def index_table(result: xr.Dataset) -> pd.DataFrame:
    """A row for each parameter in each cell and element, the strongest parameter first."""
    measures = [name for name in result.attrs["measures"] if name != "S2"]
    names = [name + ending for name in measures for ending in ENDINGS if name + ending in result]
    if result.attrs["method"] == "oat":
        names += [name for name in ONE_AT_A_TIME if name in result.variables]
    return _long(result, [*names, "used", "failed", "reason"], ["parameter"])


def pair_table(result: xr.Dataset) -> pd.DataFrame:
    """A row for each pair of parameters with a second-order index."""
    table = _long(
        result, [f"S2{end}" for end in ENDINGS if f"S2{end}" in result], ["parameter", "other"]
    )
    order = result.indexes["parameter"].get_indexer
    return table[order(table["parameter"]) < order(table["other"])].reset_index(drop=True)


def _long(result: xr.Dataset, names: list[str], last: list[str]) -> pd.DataFrame:
    dims = [*(str(dim) for dim in result[names[0]].dims if dim not in last), *last]
    table = result.reset_coords()[names].to_dataframe(dim_order=dims).reset_index()
    cell = np.arange(len(table)) // result.sizes["parameter"] ** len(last)
    return table.iloc[np.lexsort((-table[names[0]], cell))].reset_index(drop=True)
