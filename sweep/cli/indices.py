"""`sweep indices`."""

from __future__ import annotations

import dataclasses
import math
from typing import TYPE_CHECKING, Annotated, Any

import typer

from sweep.cli.console import CubeArgument, JsonFlag, print_json
from sweep.cli.cube_options import (
    Confidence,
    Names,
    Selection,
    TableFile,
    read_selection,
)
from sweep.cli.frames import print_frame, records, write_frame
from sweep.errors import InputError
from sweep.terminal import printable

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

LEAST_PAIR = 0.005


def indices(
    cube: CubeArgument,
    outputs: Annotated[Names, typer.Argument(help="By default the headline outputs.")] = None,
    method: Annotated[
        str | None,
        typer.Option(
            help="sobol, emulator, shapley, given-data, pawn, delta, rbd-fast, hdmr, rsa, fast, "
            "morris or oat. Default: the design's."
        ),
    ] = None,
    select: Selection = None,
    each: Annotated[bool, typer.Option("--each", help="Every element of a path.")] = False,
    trace: Annotated[bool, typer.Option("--trace", help="At N, N/2, N/4 and so on.")] = False,
    confidence: Confidence = 0.95,
    resamples: Annotated[int, typer.Option(help="Bootstrap resamples.")] = 200,
    seed: Annotated[int, typer.Option(help="The bootstrap's seed.")] = 0,
    address: Annotated[
        str | None, typer.Option(help="Have this Ray cluster read the cube: auto or HOST:PORT.")
    ] = None,
    out: TableFile = None,
    as_json: JsonFlag = False,
) -> None:
    """Which parameters matter: sensitivity indices with intervals."""
    import pandas as pd

    from sweep import analysis
    from sweep.analysis.sensitivity.index_tables import index_table, pair_table
    from sweep.analysis.tables.query import selected
    from sweep.workflow.cluster_indices import on_cluster

    if each and trace:
        raise InputError("A trace is of a path's summary. Give --each or --trace, not both.")
    space = selected(cube, read_selection(select))
    known = space.info.outputs
    names = [space.resolve(name, known, "output") for name in outputs or space.headline]
    if not names:
        found = analysis.failures(space.cube)
        reasons = [
            f"\n  {number:,} × {printable(message)}" for message, number in found.messages.items()
        ]
        raise InputError(f"The cube has no outputs. {' '.join(found.sentences)}{''.join(reasons)}")
    options: dict[str, Any] = {"confidence": confidence, "resamples": resamples, "seed": seed}
    options |= {"method": method} if trace else {"method": method, "summary": not each}
    estimate: Any = analysis.convergence if trace else analysis.indices
    with on_cluster(address):
        results = {name: estimate(space.cube, name, **options) for name in dict.fromkeys(names)}
    documents, tables = {}, []
    for name, result in results.items():
        averaged = () if each else space.own_dims(space.cube[name])
        table = index_table(result)
        pairs = pair_table(result) if "S2" in result else None
        tables.append(table.assign(output=name)[["output", *table.columns]])
        if as_json:
            documents[name] = result.attrs | {"averaged_over": averaged, "indices": records(table)}
            if pairs is not None:
                documents[name]["pairs"] = records(pairs)
        else:
            _print_indices(result, table, pairs, averaged)
    failures = analysis.failures(space.cube)
    if as_json:
        print_json({"outputs": documents, "failures": dataclasses.asdict(failures)})
    elif failures.failed:
        print("\n".join(failures.sentences))
        for message, number in failures.messages.items():
            print(f"  {number:,} × {printable(message)}")
    if out:
        write_frame(pd.concat(tables), out)


def _print_indices(
    result: xr.Dataset, table: pd.DataFrame, pairs: pd.DataFrame | None, averaged: tuple[str, ...]
) -> None:
    facts = result.attrs
    title = f"{facts['title']} of {facts['output']}"
    if averaged:
        title += f", variance-weighted over {' and '.join(averaged)}"
    if f"{facts['measures'][0]}_low" in result:
        title += f", with {100 * facts['confidence']:g}% intervals"
    print_frame(_readable(table, facts["measures"]), title)
    if pairs is not None and facts["method"] != "sobol":
        # The pairs come unasked, and most are 0.
        pairs = pairs[pairs["S2"] >= LEAST_PAIR]
        if len(pairs):
            print_frame(_readable(pairs, ["S2"]), f"Pairs with an index of {LEAST_PAIR} or more")
    elif pairs is not None:
        print_frame(_readable(pairs, ["S2"]))
    if "q2" in result and result["q2"].notnull().any():
        least = "at least " * (result["q2"].size > 1)
        print(f"The emulator's leave-one-out Q² is {least}{float(result['q2'].min()):.4f}.")
    shown = [table] if pairs is None else [table, pairs]
    if any(one.filter(like="_negligible").any(axis=None) for one in shown):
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
        elif name in ("ST", "S1", "S2") and name in table:
            table[name] = ["undefined" if math.isnan(x) else f"{x:z6.3f}" for x in table[name]]
    blank = [c for c in ("reason", "elasticity_reason") if c in table and (table[c] == "").all()]
    return table.drop(columns=blank)
