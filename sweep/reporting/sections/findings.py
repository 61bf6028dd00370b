"""What a table of indices says, in sentences."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING

import numpy as np

from sweep.reporting import measures, text
from sweep.reporting.measures import MEASURES

if TYPE_CHECKING:
    import xarray as xr

    from sweep.reporting.view import Cell, View

Found = list[tuple[str, "Cell", "xr.Dataset"]]
"""Outputs in cells of the grid, each with its indices."""
_MOST_FINDINGS = 4
_LONGEST_SUBJECT = 90


def leaders_of(result: xr.Dataset, least: float = 0.5) -> list[str]:
    """The factors that stand out: those with at least this part of the largest index."""
    lead = measures.leading(result)
    values = np.nan_to_num(result[lead].values)
    first = measures.order(result)[0]
    if values[first] <= 0 or np.ravel(result.get(f"{lead}_negligible", values < 0))[first]:
        return []
    ranked = (i for i in measures.order(result)[:3] if values[i] >= least * values[first])
    return [str(result["parameter"].values[i]) for i in ranked]


def _direction(view: View, output: str, cell: Cell, name: str) -> str:
    """`raises` or `lowers`, if the output's mean moves one way over the parameter's quarters."""
    if view.own_dims(output) or not view.drawn or name not in view.sampled:
        return ""
    if not view.continuous(name):
        return ""
    y = view.cube[output].isel(view.hold(view.grid) | cell).values
    y = y[np.argsort(view.values(name), kind="stable")]
    y = y[np.isfinite(y)]
    steps = np.diff([part.mean() for part in np.array_split(y, 4)]) if len(y) >= 40 else np.zeros(1)
    return "raises" if (steps > 0).all() else "lowers" if (steps < 0).all() else ""


def _subject(view: View, entries: Found) -> str:
    names = [view.labels[output].named for output, _, _ in entries]
    if len(names) <= 2 or sum(map(text.width, names)) <= _LONGEST_SUBJECT:
        return text.listing(names)
    return f"{names[0]} and {len(names) - 1} other outputs"


def leading(view: View, found: Found) -> list[str]:
    """What leads, for the outputs that share their leaders, and what matters to none."""
    alike: dict[tuple[str, ...], Found] = {}
    for entry in found:
        own = tuple(leaders_of(entry[2]))
        alike.setdefault(next((k for k in alike if set(k) == set(own)), own), []).append(entry)
    sentences, introduced, first = [], set[str](), True
    for leaders, entries in list(alike.items())[:_MOST_FINDINGS]:
        subject = _subject(view, entries)
        labels = [view.labels[name] for name in leaders]
        names = [one.inline if one.inline in introduced else one.introduced for one in labels]
        introduced.update(one.inline for one in labels)
        if not leaders:
            sentences.append(f"For {subject}, even the largest index cannot be told from zero.")
        elif len(leaders) > 1:
            several = f"No one parameter governs {subject}: {text.listing(names)} lead."
            again = first and sentences and "cannot be told" not in sentences[-1]
            sentences.append(f"For {subject} they are {text.listing(names)}." if again else several)
        else:
            sentences.append(_one_leader(view, entries, leaders[0], (names[0], subject), first))
        first = len(leaders) != 1
    return sentences


def _one_leader(view: View, entries: Found, name: str, words: tuple[str, str], first: bool) -> str:
    lead, (shown, subject) = measures.leading(entries[0][2]), words
    sizes = sorted(float(result[lead].sel(parameter=name)) for _, _, result in entries)
    size = " to ".join(dict.fromkeys(text.fixed(sizes[end], 2) for end in (0, -1)))
    sentence = f"For {subject} it is {shown}, at {size}"
    if first:
        measure = MEASURES[lead].name
        sentence = f"The main influence on {subject} is {shown}, with a {measure} of {size}"
    ways = {_direction(view, output, cell, name) for output, cell, _ in entries}
    if len(ways) == 1 and (way := ways.pop()):
        outputs = {1: "it", 2: "both"}.get(len(entries), "each")
        plural = len(entries) == 1 and re.fullmatch(r"[^ ]*[^su]s", subject)
        sentence += f"; a higher value {way} {'them' if plural else outputs}"
    return f"{sentence}."


def idle(view: View, found: Found) -> str:
    """The factors that a reader need not worry about."""
    first = found[0][2]
    lead = measures.leading(first)
    if lead not in ("ST", "shapley") or f"{lead}_high" not in first:
        return ""
    highest = np.max([result[f"{lead}_high"].values for _, _, result in found], axis=0)
    unread = (view.info.records.get("audit") or {}).get("unread", ())
    unused = [name for name in first["parameter"].values[highest < 0.02] if name not in unread]
    if not unused:
        return ""
    names = text.listing(view.labels[name].inline for name in unused)
    subject = names if len(unused) <= 6 else f"{len(unused)} of the {len(highest)} factors"
    return f"The {MEASURES[lead].name} of {subject} is below 0.02 for every output shown."
