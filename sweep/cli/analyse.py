"""The commands that read a cube: `indices`, `claims`, `frontier` and `query`."""

from __future__ import annotations

import dataclasses
import math
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from sweep.cli.console import CubeArgument, JsonFlag, print_json, print_table, remark
from sweep.errors import InputError

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

SHOWN_ROWS = 1000
"""Of a query in a terminal table. A file, --csv and --json take every row."""

Names = list[str] | None
Selection = Annotated[
    Names,
    typer.Option(
        "--select", "--sel", "-s", help="DIM=LABEL, DIM=A,B,C or DIM=FROM:TO. Repeatable."
    ),
]
Where = Annotated[str | None, typer.Option(help='Keep the points where this holds: "kappa > 0.5".')]
By = Annotated[Names, typer.Option(help="Group by this dimension or parameter. Repeatable.")]
Confidence = Annotated[float, typer.Option(help="The level of the intervals.")]
TableFile = Annotated[
    Path | None,
    typer.Option("--out", "-o", help="Write the table: .csv, .json, .parquet, .dta or .tex."),
]


def indices(
    cube: CubeArgument,
    outputs: Annotated[Names, typer.Argument(help="By default the headline outputs.")] = None,
    method: Annotated[
        str | None,
        typer.Option(help="sobol, given-data, pawn, delta, morris or oat. Default: the design's."),
    ] = None,
    select: Selection = None,
    each: Annotated[bool, typer.Option("--each", help="Every element of a path.")] = False,
    trace: Annotated[bool, typer.Option("--trace", help="At N, N/2, N/4 and so on.")] = False,
    confidence: Confidence = 0.95,
    resamples: Annotated[int, typer.Option(help="Bootstrap resamples.")] = 200,
    seed: Annotated[int, typer.Option(help="The bootstrap's seed.")] = 0,
    out: TableFile = None,
    as_json: JsonFlag = False,
) -> None:
    """Which parameters matter: sensitivity indices with intervals."""
    import pandas as pd

    from sweep import analysis
    from sweep.analysis.listing import index_table, pair_table
    from sweep.analysis.querying import selected

    if each and trace:
        raise InputError("A trace is of a path's summary. Give --each or --trace, not both.")
    space = selected(cube, read_selection(select))
    known = space.info.outputs
    names = [space.resolve(name, known, "output") for name in outputs or space.headline]
    if not names:
        found = analysis.failures(space.cube)
        reasons = [f"\n  {number:,} × {message}" for message, number in found.messages.items()]
        raise InputError(f"The cube has no outputs. {' '.join(found.sentences)}{''.join(reasons)}")
    options: dict[str, Any] = {"confidence": confidence, "resamples": resamples, "seed": seed}
    documents, tables = {}, []
    for name in dict.fromkeys(names):
        if trace:
            result = analysis.convergence(space.cube, name, method=method, **options)
        else:
            result = analysis.indices(space.cube, name, method=method, summary=not each, **options)
        averaged = () if each else space.own_dims(space.cube[name])
        table = index_table(result)
        pairs = pair_table(result) if "S2" in result else None
        tables.append(table.assign(output=name)[["output", *table.columns]])
        if as_json:
            documents[name] = result.attrs | {"averaged_over": averaged, "indices": _records(table)}
            if pairs is not None:
                documents[name]["pairs"] = _records(pairs)
        else:
            _print_indices(result, table, pairs, averaged)
    failures = analysis.failures(space.cube)
    if as_json:
        print_json({"outputs": documents, "failures": dataclasses.asdict(failures)})
    elif failures.failed:
        print("\n".join(failures.sentences))
        for message, number in failures.messages.items():
            print(f"  {number:,} × {message}")
    if out:
        _write(pd.concat(tables), out)


def claims(
    cube: CubeArgument,
    which: Annotated[
        Names,
        typer.Argument(metavar="[CLAIM]...", help="Names or expressions. Default: the study's."),
    ] = None,
    select: Selection = None,
    confidence: Confidence = 0.95,
    as_json: JsonFlag = False,
) -> None:
    """Where each claim holds, and where it breaks."""
    from sweep import analysis
    from sweep.analysis.querying import selected

    space = selected(cube, read_selection(select))
    verdicts = analysis.claims(space.cube, which or None, confidence=confidence)
    if as_json:
        print_json({name: dataclasses.asdict(verdict) for name, verdict in verdicts.items()})
    if not verdicts:
        remark('The study states no claims. Try one: sweep claims CUBE "OUTPUT > 0".')
    for name, verdict in () if as_json else verdicts.items():
        print(name if name == verdict.expression else f"{name}: {verdict.expression}")
        for sentence in filter(None, (verdict.text, *verdict.sentences)):
            print(f"  {sentence}")
        print()


def frontier(
    cube: CubeArgument,
    name: Annotated[str | None, typer.Argument(help="One of the study's frontiers.")] = None,
    minimize: Annotated[Names, typer.Option(help="An output to keep low. Repeatable.")] = None,
    maximize: Annotated[Names, typer.Option(help="An output to keep high. Repeatable.")] = None,
    by: By = None,
    where: Where = None,
    select: Selection = None,
    plot: Annotated[Path | None, typer.Option(help="Save a figure: .pdf, .svg or .png.")] = None,
    out: TableFile = None,
    as_json: JsonFlag = False,
) -> None:
    """The trade-offs: points that no other point beats on every objective."""
    import sweep
    from sweep.analysis.querying import selected

    space = selected(cube, read_selection(select))
    asked: dict[str, Any] = {
        "minimize": _split(minimize),
        "maximize": _split(maximize),
        "by": _split(by),
        "where": where,
    }
    stated = list(space.info.study["frontiers"])
    everything = not (name or minimize or maximize or plot or out or as_json) and stated
    for each in stated if everything else [name]:
        table = sweep.frontier(space.cube, each, **asked)
        facts = table.attrs
        if as_json:
            print_json(facts | {"frontier": _records(table)})
        else:
            aims = [
                f"{aim} {', '.join(facts[aim])}" for aim in ("minimize", "maximize") if facts[aim]
            ]
            title = f"{facts['name'] or 'Frontier'} ({'; '.join(aims)})"
            _print(table, f"{title}: {len(table):,} of {facts['points']:,} points")
        if facts["left_out"]:
            remark(f"Points left out for want of a value: {facts['left_out']:,}.")
        if facts["pending"]:
            remark("The study is unfinished, so the frontier may still move.")
    if out:
        _write(table, out)
    if plot:
        sweep.plot(space.cube, "frontier", out=plot, frontier={"name": name, **asked})
        remark(f"Wrote {plot}")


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
    from sweep.analysis import exporting
    from sweep.analysis.summaries import DEFAULT_STATISTICS

    if as_csv + as_json + bool(out) > 1:
        raise InputError("Give one of --csv, --json and --out.")
    statistics = _split(statistic) or (DEFAULT_STATISTICS if summary else ())
    on_screen = not (out or as_csv or as_json)
    capped = on_screen and limit is None
    rows: dict[str, Any] = {"select": read_selection(select), "where": where}
    if on_screen or sort or by or statistics or limit is not None:
        shape: dict[str, Any] = {"sort": _split(sort), "by": _split(by), "statistics": statistics}
        most = SHOWN_ROWS + 1 if capped else limit
        pieces: Any = [analysis.query(cube, outputs, limit=most, **rows, **shape)]
    else:
        pieces = analysis.query_pieces(cube, outputs, **rows)
    if out:
        _write(pieces, out)
    elif not on_screen:
        (exporting.write_csv if as_csv else exporting.write_json)(pieces, sys.stdout)
    else:
        _print(pieces[0][:SHOWN_ROWS] if capped else pieces[0])
        if capped and len(pieces[0]) > SHOWN_ROWS:
            remark(f"These are the first {SHOWN_ROWS:,} rows. For all, use --out, --csv or --json.")
        elif pieces[0].empty:
            remark("No point meets the condition.")


def _split(options: Names) -> list[str]:
    """Repeated options, each perhaps a list with commas. An expression keeps its commas."""
    lists = ([o] if "(" in o or "`" in o else o.split(",") for o in options or ())
    return [item.strip() for items in lists for item in items]


def read_selection(options: Names) -> dict[str, Any]:
    chosen: dict[str, Any] = {}
    for option in options or ():
        dim, equals, text = (part.strip() for part in option.partition("="))
        if not equals or not dim or not text:
            raise InputError(
                f"Write a selection as DIM=LABEL, DIM=A,B or DIM=FROM:TO, not {option!r}."
            )
        if dim in chosen:
            raise InputError(f"{dim} is selected twice. List its labels once: {dim}=A,B.")
        if text[0] == text[-1] == '"':
            chosen[dim] = text[1:-1]
        elif text.count(":") == 1:
            chosen[dim] = slice(*(end.strip() or None for end in text.split(":")))
        else:
            chosen[dim] = [label.strip() for label in text.split(",")] if "," in text else text
    return chosen


def _records(table: pd.DataFrame) -> list[Any]:
    return table.to_dict("records")


def _write(table: Any, path: Path) -> None:
    from sweep.analysis import export

    export(table, path)
    remark(f"Wrote {path}")


def _print(table: pd.DataFrame, title: str = "") -> None:
    print_table(list(map(str, table.columns)), table.itertuples(index=False, name=None), title)


def _print_indices(
    result: xr.Dataset, table: pd.DataFrame, pairs: pd.DataFrame | None, averaged: tuple[str, ...]
) -> None:
    facts = result.attrs
    title = f"{facts['title']} of {facts['output']}"
    if averaged:
        title += f", variance-weighted over {' and '.join(averaged)}"
    if facts["method"] != "oat":
        title += f", with {100 * facts['confidence']:g}% intervals"
    _print(_readable(table, facts["measures"]), title)
    if pairs is not None:
        _print(_readable(pairs, ["S2"]))
    if any(result[name].any() for name in result if str(name).endswith("_negligible")):
        print("~ not distinguishable from 0")
    print("\n".join([facts["treatment"], *facts["notes"], facts["advice"]]), end="\n\n")


def _readable(table: pd.DataFrame, measures: list[str]) -> pd.DataFrame:
    """An index and its interval in one cell, and no column that says nothing."""
    table = table.drop(columns=["used", "failed"], errors="ignore")
    for name in measures:
        parts = [name + ending for ending in ("_low", "_high", "_negligible")]
        if parts[0] in table:
            table[name] = [
                "undefined"
                if math.isnan(value)
                else f"{value:z6.3f} [{low:z6.3f}, {high:z6.3f}]{' ~' * negligible}"
                for value, low, high, negligible in table[[name, *parts]].itertuples(index=False)
            ]
            table = table.drop(columns=parts)
    blank = [c for c in ("reason", "elasticity_reason") if c in table and (table[c] == "").all()]
    return table.drop(columns=blank)
