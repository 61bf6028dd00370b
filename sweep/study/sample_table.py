"""The method `table`: a CSV file whose columns are parameters and whose rows are points."""

from __future__ import annotations

from typing import Any

from sweep.errors import InputError
from sweep.inputs.table import Table, read_table
from sweep.inputs.text import fault
from sweep.model import Parameter
from sweep.study import limits
from sweep.study.checker import Checker, convert, is_number
from sweep.study.scalars import read_scalar
from sweep.study.schema import SampleKeys
from sweep.study.spec import Sampled


def read_columns(checker: Checker, keys: SampleKeys) -> list[Sampled]:
    if not keys.file:
        raise InputError("The method table needs `file`, a CSV file with a column a parameter.")
    chosen = keys.parameters
    if chosen is not None and not (isinstance(chosen, list) and chosen):
        raise InputError("With a table, `parameters` is a list of the columns to use.")
    known = [text for p in checker.model.parameters for text in (p.name, p.symbol) if text]
    loosely = {text.casefold() for text in (*known, *map(str, chosen or ()))}
    path = checker.existing_file(keys.file)
    table = read_table(
        path, lambda cell: cell.casefold() in loosely, decimal=keys.decimal, encoding=keys.encoding
    )
    if len(table.rows) > limits.TABLE_ROWS:
        raise fault(path, None, f"The table has over {limits.TABLE_ROWS:,} rows.")
    parameters = []
    spellings: dict[str, str] = {}
    for column in map(str, chosen or table.names):
        with checker.document.at("sample", "file"):
            table.position(column)
            try:
                alike = {text for text in known if text.casefold() == column.casefold()}
                name = alike.pop() if len(alike) == 1 else column
                parameter = checker.parameter(("sample", "file"), name, spellings)
            except InputError as error:
                advice = "" if chosen else " To skip a column, list the others under `parameters`."
                raise fault(path, table.header.line, f"{error}{advice}") from None
            checker.vary(parameter.name, "the sample")
            sampled = Sampled(
                name=parameter.name,
                distribution="table",
                arguments={"values": _column(checker, table, column, parameter)},
                description=f"from {keys.file}",
            )
            parameters.append(sampled)
    return parameters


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
