"""The labels along a dimension: showing them, and finding those that were typed."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from sweep.errors import InputError
from sweep.names import did_you_mean

if TYPE_CHECKING:
    import xarray as xr


def is_number(values: np.ndarray | xr.DataArray) -> bool:
    """Whether the values have an order and a scale; labels and switches have neither."""
    return values.dtype.kind in "fiu"


def plain(value: Any) -> Any:
    return value.item() if isinstance(value, np.generic) else value


def show(value: Any) -> str:
    """A parameter's value in a sentence."""
    value = plain(value)
    if isinstance(value, bool):
        return str(value).lower()
    return f"{value:.4g}" if isinstance(value, float) else str(value)


def match_label(values: np.ndarray, label: Any) -> int | None:
    """The position of a label, given as a value or as the text that a command line carries."""
    if is_number(values):
        try:
            number = float(label)
        except (TypeError, ValueError):
            return None
        hits = np.flatnonzero(values == number)
        if not hits.size and math.isfinite(number):
            finite = np.abs(values[np.isfinite(values)])
            slack = 1e-9 * abs(number) if number else 1e-15 * finite.max(initial=0)
            hits = np.flatnonzero(np.abs(values - number) <= slack)
    else:
        texts = np.array([show(value) for value in values])
        hits = np.flatnonzero(texts == show(label))
        if not hits.size and show(label).lower() in ("true", "false"):
            hits = np.flatnonzero(np.char.lower(texts) == show(label).lower())
    return int(hits[0]) if hits.size else None


def no_label(dim: str, values: np.ndarray, label: Any) -> str:
    if is_number(values) and len(values) > 12:
        hint = f" Its {len(values):,} values run from {show(values.min())} to {show(values.max())}."
    elif is_number(values):
        hint = f" Its values are {', '.join(f'{value:.10g}' for value in values)}."
    else:
        hint = did_you_mean(label, map(show, values))
    return f"{dim} has no value {label!r}.{hint}"


def positions(dim: str, values: np.ndarray, key: Any) -> int | slice | np.ndarray:
    """What a label, a list of labels or a slice selects. A slice includes both of its ends."""
    if isinstance(key, slice):
        if key.step is not None:
            raise InputError(f"A range of {dim} takes no step.")
        chosen = np.flatnonzero(_between(dim, values, key.start, key.stop))
        if not chosen.size:
            raise InputError(f"{dim} has no value from {key.start} to {key.stop}.")
        return compact(chosen)
    if isinstance(key, list | tuple | np.ndarray | range):
        if not len(key):
            raise InputError(f"The selection of {dim} is empty.")
        return np.array([*dict.fromkeys(positions(dim, values, label) for label in key)])
    found = match_label(values, key)
    if found is None:
        raise InputError(no_label(dim, values, key))
    return found


def _between(dim: str, values: np.ndarray, start: Any, stop: Any) -> np.ndarray:
    scale = values if is_number(values) else np.arange(len(values))
    inside = np.ones(len(values), dtype=bool)
    for end, compare in ((start, np.greater_equal), (stop, np.less_equal)):
        if end is None:
            continue
        found = match_label(values, end)
        try:
            if found is None and not is_number(values):
                raise ValueError(end)
            inside &= compare(scale, float(end) if found is None else scale[found])
        except ValueError:
            raise InputError(no_label(dim, values, end)) from None
    return inside


def compact(chosen: np.ndarray) -> slice | np.ndarray:
    """Rising positions as a slice where they have no gap, because a slice reads faster."""
    whole = chosen[-1] - chosen[0] + 1 == len(chosen)
    return slice(int(chosen[0]), int(chosen[-1]) + 1) if whole else chosen
