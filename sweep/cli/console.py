"""What every command shares: results on standard output, remarks on standard error."""

from __future__ import annotations

import json
import math
import re
import sys
from collections.abc import Iterable, Mapping, Sequence
from itertools import zip_longest
from typing import Annotated, Any, TextIO

import typer

from sweep.terminal import printable

JsonFlag = Annotated[bool, typer.Option("--json", help="Print JSON instead of a table.")]
CubeArgument = Annotated[str, typer.Argument(metavar="CUBE", help="A cube's path or URL.")]

_ONE_COLUMN_EACH = re.compile("[ -~×-ɏΑ-ω]*")


def prepare_streams() -> None:
    """Output that goes to a file or a pipe is UTF-8, where Windows would use a code page."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            encoding = None if stream.isatty() else "utf-8"
            stream.reconfigure(encoding=encoding, errors="backslashreplace")


def untranslated_stdout() -> TextIO:
    """For a format with its own line ends, to which Windows would add a carriage return."""
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(newline="")
    return sys.stdout


def remark(text: str) -> None:
    print(printable(text), file=sys.stderr)


def _plain(value: Any) -> Any:
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    return value


def print_json(value: Any) -> None:
    """Strict JSON: NaN becomes null, and an infinity the text "inf"."""
    print(json.dumps(_plain(value), indent=2, default=str))


def print_table(header: Sequence[str], rows: Iterable[Sequence[Any]], title: str = "") -> None:
    """Cells are text, never markup, and are not cut short when the output is piped."""
    lines = [
        [f"{v:.6g}" if isinstance(v, float) else printable(str(v)) for v in row]
        for row in (header, *rows)
    ]
    title = printable(title)
    if sys.stdout.isatty() or not all(_ONE_COLUMN_EACH.fullmatch("".join(row)) for row in lines):
        _print_with_rich(lines, title)
        return
    # The same layout. rich takes a millisecond a row, which a script that loops would notice.
    columns = list(zip_longest(*lines, fillvalue=""))
    widths = [max(map(len, column)) for column in columns]
    head, *body = ("   ".join(map(str.ljust, row, widths)) for row in zip(*columns, strict=True))
    print(*[title] * bool(title), head, "─" * len(head), *body, sep="\n")


def _print_with_rich(lines: list[list[str]], title: str) -> None:
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for name in lines[0]:
        table.add_column(Text(name), overflow="fold")
    for row in lines[1:]:
        table.add_row(*map(Text, row))
    console = Console(width=None if sys.stdout.isatty() else 10_000)
    if title:
        console.print(Text(title, style="bold"))
    console.print(table)
