"""The method `table`: a file or a DataFrame, with a column a parameter and a row a point."""

from __future__ import annotations

import logging
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from sweep.errors import InputError
from sweep.inputs import frames, metropolis
from sweep.inputs.rows import Request
from sweep.inputs.table import Table, read_table
from sweep.inputs.text import fault
from sweep.model import Parameter
from sweep.names import did_you_mean, fold
from sweep.study import limits
from sweep.study.checker import Checker, convert, is_number
from sweep.study.scalars import read_scalar
from sweep.study.schema import SampleKeys
from sweep.study.spec import Sampled

log = logging.getLogger("sweep")


def read_columns(checker: Checker, keys: SampleKeys) -> list[Sampled]:
    in_memory = frames.is_frame(keys.file)
    if not (in_memory or keys.file):
        raise InputError("The method table needs `file`, a table with a column a parameter.")
    chosen = keys.parameters
    if chosen is not None and not (isinstance(chosen, list) and chosen):
        raise InputError("With a table, `parameters` is a list of the columns to use.")
    known = [text for p in checker.model.parameters for text in (p.name, p.symbol) if text]
    loosely = {fold(str(text)).casefold() for text in chosen or known}
    request = Request(
        is_name=lambda cell: fold(cell).casefold() in loosely,
        only_names=True,
        most_rows=limits.TABLE_ROWS,
        encoding=keys.encoding,
        sheet=keys.sheet,
    )
    table = _read(checker, keys, request)
    parameters = []
    spellings: dict[str, str] = {}
    for column in map(str, chosen or _parameter_columns(checker, table, request)):
        with checker.document.at("sample", "file"):
            table.position(column)
            try:
                alike = {text for text in known if text.casefold() == column.casefold()}
                name = alike.pop() if len(alike) == 1 else column
                parameter = checker.parameter(("sample", "file"), name, spellings)
            except InputError as error:
                raise fault(table.path, table.header.line, str(error)) from None
            checker.vary(parameter.name, "the sample")
            sampled = Sampled(
                name=parameter.name,
                distribution="table",
                arguments={"values": _column(checker, table, column, parameter)},
                description="from a table" if in_memory else f"from {keys.file}",
            )
            parameters.append(sampled)
    return parameters


def _read(checker: Checker, keys: SampleKeys, request: Request) -> Table:
    source = keys.file
    if not frames.is_frame(source):
        if chains := metropolis.find_chains(path := checker.folder / source):
            names = _estimated(checker, source)
            if keys.drop is None:
                log.warning(
                    "%s: each chain is used from its first draw. Dynare leaves out the first half "
                    "by default: write `drop: 0.5` in the sample for that, or `drop: 0`.",
                    source,
                )
            options: Any = {"drop": keys.drop or 0, "thin": keys.thin}
            return metropolis.read_chains(path, chains, names, request, **options)
        if path.is_dir():
            raise InputError(f"{source!r} is a folder, with no Metropolis draws of Dynare's.")
        source = checker.existing_file(source)
    share = (1 - (keys.drop or 0)) / keys.thin
    most = min(round(limits.TABLE_ROWS / share), limits.TABLE_ROWS * 10)
    table = read_table(source, replace(request, most_rows=most), decimal=keys.decimal)
    rows = table.rows[int((keys.drop or 0) * len(table.rows)) :: keys.thin]
    return replace(table, rows=rows)


def _estimated(checker: Checker, typed: str) -> Sequence[str]:
    if names := getattr(checker.model, "estimated", ()):
        return names
    raise InputError(
        f"{typed!r} holds Dynare's Metropolis draws, which do not name their parameters. The "
        "model must be the .mod file that made them, with its `estimated_params`."
    )


def _parameter_columns(checker: Checker, table: Table, request: Request) -> list[str]:
    names = [parameter.name for parameter in checker.model.parameters]
    if not (columns := list(filter(request.is_name, table.names))):
        found = ", ".join(map(repr, table.names[:12]))
        hint = did_you_mean(table.names[0] if table.names else "", names)
        raise fault(table.path, table.header.line, f"No column is a parameter: {found}.{hint}")
    # Draws of measurement errors look like those of shocks, and are no misspelling.
    is_dynares = set(table.names) == set(getattr(checker.model, "estimated", ()))
    table.set_aside(columns, [] if is_dynares else names, strict=False)
    return columns


def _column(checker: Checker, table: Table, column: str, parameter: Parameter) -> list[Any]:
    cells = table.cells(column)
    values: list[Any] = cells
    if is_number(parameter) or (parameter.kind == "any" and table.is_numeric(column)):
        values = table.numbers(column)
        is_whole = all(value.is_integer() and abs(value) < 2**53 for value in values)
        typed_whole = not any((table.notation.decimal or ".") in cell for cell in cells)
        if is_whole and (type(parameter.default) is int if is_number(parameter) else typed_whole):
            values = list(map(int, values))
    converted = []
    for row, value in zip(table.rows, values, strict=True):
        try:
            if parameter.kind == "bool":
                value = {"0": False, "1": True}.get(value, value)
            elif parameter.kind == "any" and str(value).lower() in ("true", "false"):
                value = read_scalar(value)
            elif parameter.kind == "choice" and value not in map(str, parameter.choices):
                value = _choice_in(table, value)
            converted.append(convert(parameter, value))
            if parameter.kind == "file":
                checker.add_file(value)
        except InputError as error:
            raise fault(table.path, row.line, str(error)) from None
    return converted


def _choice_in(table: Table, cell: str) -> Any:
    try:
        return table.notation.read(cell)
    except ValueError:
        return {"true": True, "false": False}.get(cell.lower(), cell)
