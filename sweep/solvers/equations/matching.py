"""Pairing equations with the variables that they determine."""

from __future__ import annotations

from collections.abc import Sequence


def match(options: Sequence[Sequence[int]]) -> tuple[dict[int, int], dict[int, list[int]]]:
    """Give as many rows as possible a column of their own among their `options`.

    It returns the row of each column that was given out and, for each row that got none, the
    rows that need all of its options. Earlier rows are served first.
    """
    owner: dict[int, int] = {}
    held: dict[int, int] = {}
    rivals: dict[int, list[int]] = {}
    for row in range(len(options)):
        asker: dict[int, int] = {}
        queue, free = [row], None
        for asking in queue:
            fresh = [column for column in options[asking] if column not in asker]
            asker.update(dict.fromkeys(fresh, asking))
            free = next((column for column in fresh if column not in owner), None)
            if free is not None:
                break
            queue += [owner[column] for column in fresh]
        if free is None:
            rivals[row] = sorted(queue[1:])
        while free is not None:
            taker = owner[free] = asker[free]
            held[taker], free = free, held.get(taker)
    return owner, rivals
