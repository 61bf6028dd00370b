"""What every command shares: results on standard output, remarks on standard error."""

from __future__ import annotations

import json
import math
import sys
from collections.abc import Iterable, Mapping, Sequence
from typing import Annotated, Any, TextIO

import typer
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from sweep.terminal import printable

JsonFlag = Annotated[bool, typer.Option("--json", help="Print JSON instead of a table.")]
CubeArgument = Annotated[str, typer.Argument(metavar="CUBE", help="A cube's path or URL.")]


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
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for name in header:
        table.add_column(Text(printable(name)), overflow="fold")
    for row in rows:
        cells = (f"{v:.6g}" if isinstance(v, float) else printable(str(v)) for v in row)
        table.add_row(*map(Text, cells))
    console = Console(width=None if sys.stdout.isatty() else 10_000)
    if title:
        console.print(Text(printable(title), style="bold"))
    console.print(table)
