"""`sweep query`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated, Any

import typer

from sweep.cli.console import CubeArgument, JsonFlag, remark, untranslated_stdout
from sweep.cli.cube_options import (
    By,
    Names,
    Selection,
    TableFile,
    Where,
    read_selection,
    split_lists,
)
from sweep.cli.frames import print_frame, write_frame
from sweep.errors import InputError

if TYPE_CHECKING:
    pass

SHOWN_ROWS = 1000
"""Of a query in a terminal table. A file, --csv and --json take every row."""


def query(
    cube: CubeArgument,
    outputs: Annotated[
        Names, typer.Argument(help="Names or expressions. Default: those that are single numbers.")
    ] = None,
    select: Selection = None,
    where: Where = None,
    sort: Annotated[Names, typer.Option(help="A column; -COLUMN for falling order.")] = None,
    limit: Annotated[int | None, typer.Option(help="Keep the first rows only.")] = None,
    by: By = None,
    summary: Annotated[bool, typer.Option("--summary", help="Statistics instead of rows.")] = False,
    statistic: Annotated[
        Names,
        typer.Option(
            "--stat", help="count, missing, mean, sd, min, max, sum, median, p5, p95, ..."
        ),
    ] = None,
    out: TableFile = None,
    as_csv: Annotated[bool, typer.Option("--csv", help="Print CSV instead of a table.")] = False,
    as_json: JsonFlag = False,
) -> None:
    """Select, filter, sort and summarise a cube's values."""
    from sweep import analysis
    from sweep.analysis.tables import export
    from sweep.analysis.tables.summaries import DEFAULT_STATISTICS

    if as_csv + as_json + bool(out) > 1:
        raise InputError("Give one of --csv, --json and --out.")
    statistics = split_lists(statistic) or (DEFAULT_STATISTICS if summary else ())
    on_screen = not (out or as_csv or as_json)
    capped = on_screen and limit is None
    rows: dict[str, Any] = {"select": read_selection(select), "where": where}
    if on_screen or sort or by or statistics or limit is not None:
        shape: dict[str, Any] = {
            "sort": split_lists(sort),
            "by": split_lists(by),
            "statistics": statistics,
        }
        most = SHOWN_ROWS + 1 if capped else limit
        pieces: Any = [analysis.query(cube, outputs, limit=most, **rows, **shape)]
    else:
        pieces = analysis.query_pieces(cube, outputs, **rows)
    if out:
        write_frame(pieces, out)
    elif not on_screen:
        (export.write_csv if as_csv else export.write_json)(pieces, untranslated_stdout())
    else:
        print_frame(pieces[0][:SHOWN_ROWS] if capped else pieces[0])
        if capped and len(pieces[0]) > SHOWN_ROWS:
            remark(f"These are the first {SHOWN_ROWS:,} rows. For all, use --out, --csv or --json.")
        elif pieces[0].empty:
            remark("No point meets the condition.")
