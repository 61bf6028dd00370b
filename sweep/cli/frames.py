"""Showing and saving a pandas table."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any

from sweep.cli.console import print_table, remark

if TYPE_CHECKING:
    import pandas as pd


def records(table: pd.DataFrame) -> list[Any]:
    return table.to_dict("records")


def write_frame(table: Any, path: Path) -> None:
    from sweep.analysis import export

    export(table, path)
    remark(f"Wrote {path}")


def print_frame(table: pd.DataFrame, title: str = "") -> None:
    print_table(list(map(str, table.columns)), table.itertuples(index=False, name=None), title)
