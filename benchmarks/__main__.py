"""Run the benchmarks, or the named ones, and print one table. Exit with 1 on a missed target."""

from __future__ import annotations

import argparse
import importlib
import os
import sys
from pathlib import Path

from benchmarks.harness import Row, Skipped

NAMES = sorted(
    file.stem.removeprefix("bench_") for file in Path(__file__).parent.glob("bench_*.py")
)
HEADER = ("Work", "Ours", "Peer", "Peer's", "Unit", "Ratio", "Target", "Note")


def _figure(value: float) -> str:
    return f"{float(f'{value:.3g}'):,.10g}"


def _missed(row: Row) -> bool:
    return row.target is not None and not row.ratio >= row.target


def _cells(row: Row) -> tuple[str, ...]:
    theirs, ratio = ("", "") if row.theirs is None else (_figure(row.theirs), _figure(row.ratio))
    verdict = "MISSED" if _missed(row) else "met"
    target = "" if row.target is None else f"{_figure(row.target)}: {verdict}"
    return row.work, _figure(row.ours), row.peer, theirs, row.unit, ratio, target, row.note


def _print(cells: tuple[str, ...]) -> None:
    print(f"| {' | '.join(cells)} |", flush=True)


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"any of: {', '.join(NAMES)}")
    names = parser.parse_args().names or NAMES
    if unknown := sorted(set(names) - set(NAMES)):
        parser.error(f"there is no benchmark {unknown[0]!r}; choose from {', '.join(NAMES)}")
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
        os.environ[name] = "1"
    os.environ.pop("RAY_ADDRESS", None)
    _print(HEADER)
    _print(("---",) * len(HEADER))
    missed = False
    for name in names:
        try:
            for row in importlib.import_module(f"benchmarks.bench_{name}").measure():
                _print(_cells(row))
                missed |= _missed(row)
        except Skipped as reason:
            _print((name, *[""] * (len(HEADER) - 2), f"Skipped: {reason}"))
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
