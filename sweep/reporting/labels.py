"""What a reader sees in place of a variable's name."""

from __future__ import annotations

import numbers
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import PurePath
from typing import TYPE_CHECKING, Any

from sweep.names import fold
from sweep.reporting import symbols, text

if TYPE_CHECKING:
    import xarray as xr

    from sweep.cube.info import CubeInfo

_NO_UNITS = ("", "1", "-", "none", "dimensionless", "unitless")


@dataclass(frozen=True)
class Label:
    """At least one of `words` and `symbol` is there."""

    words: str
    symbol: str
    units: str

    @property
    def short(self) -> str:
        return self.symbol or self.words

    @property
    def title(self) -> str:
        return text.upper_first(self.words) or self.symbol

    @property
    def phrase(self) -> str:
        """For the middle of a sentence."""
        return text.lower_first(self.words) or self.symbol

    @property
    def inline(self) -> str:
        return self.symbol or self.phrase

    @property
    def introduced(self) -> str:
        """For a sentence that may be the first to use the symbol."""
        return f"{self.symbol} ({self.phrase})" if self.symbol and self.words else self.phrase

    @property
    def full(self) -> str:
        return f"{self.title}, {self.symbol}" if self.symbol and self.words else self.title

    def with_units(self, name: str) -> str:
        return f"{name} ({self.units})" if self.units else name

    @property
    def heading(self) -> str:
        return self.with_units(self.title)

    def within(self, room: int) -> str:
        """The fullest description, with units, that takes no more than `room` characters."""
        fullest = self.with_units(self.full)
        return fullest if text.width(fullest) <= room else self.with_units(self.short)


def spoken(name: str) -> str:
    """A name with spaces for its underscores."""
    return " ".join(re.split(r"_+", name)).strip() or name


def value(item: Any, digits: int = 6) -> str:
    """A parameter's value or a label. Labels stay as typed, unless they spell a Greek symbol."""
    item = item.tolist() if hasattr(item, "tolist") else item
    if item is None:
        return "not set"
    if isinstance(item, bool):
        return "yes" if item else "no"
    if isinstance(item, numbers.Real):
        return text.number(float(item), digits)
    if isinstance(item, list | tuple):
        shown = ", ".join(value(element, digits) for element in item)
        return shown if len(item) <= 5 else text.count(len(item), "value")
    label = text.plain(str(item))
    if label.split("_")[0] in symbols.GREEK and (spelt := symbols.from_name(label)):
        return text.symbol(spelt)
    return label


class Labels:
    """The study's own labels first, then the model's, then what the name itself suggests."""

    def __init__(self, cube: xr.Dataset, info: CubeInfo) -> None:
        self._cube = cube
        self._declared: Mapping[str, Mapping[str, Any]] = info.model["parameters"]
        self._given: Mapping[str, Mapping[str, str]] = info.study.get("labels") or {}

    def __getitem__(self, name: str) -> Label:
        declared = self._declared.get(name, {})
        attributes = self._cube[name].attrs if name in self._cube.variables else {}
        sources = [self._given.get(name, {}), attributes, declared]

        def first(*keys: str) -> str:
            found = (str(source[key]) for source in sources for key in keys if source.get(key))
            return text.plain(next((entry for entry in found if entry != name), ""))

        words, units = first("long_name", "meaning"), first("units")
        own = any(source.get("symbol") == name for source in sources)
        sign = first("symbol") or (name if own else "")
        if not sign and (not words or name in self._declared):
            sign = symbols.from_name(name) or ""
        if not words and not sign:
            words = spoken(text.plain(name))
        return Label(
            words.rstrip("."),
            text.symbol(sign) if sign else "",
            "" if units.lower() in _NO_UNITS else units,
        )

    def resolve(self, typed: str) -> str:
        """The cube's name for a name or symbol as it was typed; unchanged if there is none."""
        known = [*map(str, self._cube.variables), *self._declared]
        if typed in known:
            return typed
        by_name = (name for name in known if fold(name) == fold(typed))
        by_symbol = (name for name in known if fold(text.plain(self[name].symbol)) == fold(typed))
        return next(by_name, None) or next(by_symbol, typed)

    def value(self, name: str, item: Any, digits: int = 6) -> str:
        if item and self._declared.get(name, {}).get("kind") == "file":
            return text.code(PurePath(str(item)).name)
        return value(item, digits)

    def setting(self, name: str, item: Any, digits: int = 6) -> str:
        """`κ = 0.6`, or `containment: lockdown`."""
        label, shown = self[name], self.value(name, item, digits)
        if label.symbol:
            return f"{label.symbol}\u00a0=\u00a0{shown}"
        return f"{label.phrase}{' =' if shown[-1:].isdigit() else ':'} {shown}"

    def brief(self, name: str, item: Any) -> str:
        """A label that speaks for itself stands alone; a number or a letter gets its name."""
        speaks = isinstance(item, str) and len(item) > 1 and not item[0].isdigit()
        speaks = speaks and item.lower() not in ("yes", "no", "on", "off", "true", "false")
        return self.value(name, item) if speaks else self.setting(name, item, 4)

    def settings(self, point: Mapping[str, Any], digits: int = 6) -> str:
        parts = [self.setting(name, item, digits) for name, item in point.items()]
        return ("; " if any(":" in part for part in parts) else ", ").join(parts)
