"""`sweep studies`."""

from __future__ import annotations

import sweep
from sweep.cli.console import JsonFlag, print_json, print_table


def studies(json: JsonFlag = False) -> None:
    """List the shipped studies. `sweep run NAME` runs one from any folder."""
    found = sweep.studies()
    if json:
        return print_json(found)
    print_table(["study", "title"], ([study["name"], study["title"]] for study in found))
