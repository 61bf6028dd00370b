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
_WORDS = re.compile("[a-z]{3,}(_[a-z]{2,})*")
_HELP = re.compile(
    r";.*| \([^()]*\)$|, (?:if|unless|by default|default|e\.g\.|see|must|where given)\b.*"
)
"""The end of a description that tells a user how to set a parameter, not a reader what it is."""
_ADVICE = re.compile(r", (?:if (?:stated|given|set)|see\b|must\b).*| \((?:not|must|see) [^()]*\)$")
_COUNTABLE = re.compile(
    r" of |\b(change|cost|factor|fall|gain|gap|loss|multiplier|rate|ratio|rise|share|shock|wage)\b"
)
_GENERATED = re.compile(
    r"(Standard deviation|Response|(Autoc|C)orrelation|Mean|Share of the variance) of |Shift in "
)
_JOINT = re.compile(r"( (?:of|to|and|in) )([A-Z][a-z]{3,})")
"""A generated label joins the names of variables and shocks, which were written as headings."""
_MUTE = ("yes", "no", "on", "off", "true", "false")


@dataclass(frozen=True)
class Label:
    """At least one of `words` and `symbol` is there."""

    words: str
    symbol: str
    units: str
    meaning: str = ""
    """The whole description, where `words` are only its start or a name for it."""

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
    def named(self) -> str:
        """The phrase, with an article where English wants one: `deaths`, `the welfare cost`."""
        if _GENERATED.match(self.words):
            head, *rest = re.split("( (?:of|to|and) )", self.phrase)
            return "the " + head + "".join(p if p[0] == " " else with_article(p) for p in rest if p)
        return with_article(self.phrase)

    @property
    def inline(self) -> str:
        return self.symbol or self.phrase

    @property
    def introduced(self) -> str:
        """For a sentence that may be the first to use the symbol."""
        return f"{self.symbol} ({self.phrase})" if self.symbol and self.words else self.phrase

    @property
    def full(self) -> str:
        return f"{self.title},\u00a0{self.symbol}" if self.symbol and self.words else self.title

    def with_units(self, name: str) -> str:
        said = self.units.lower().removesuffix("s") in re.findall(r"^\w+?(?=s?\b)", name.lower())
        return f"{name} ({self.units})" if self.units and not said else name

    @property
    def heading(self) -> str:
        return self.with_units(self.title)

    @property
    def defined(self) -> str:
        """For the table of parameters."""
        if not self.meaning:
            return self.heading if self.words else self.units
        if self.meaning.lower().startswith(self.words.lower()):
            return self.with_units(text.upper_first(self.meaning))
        if ":" in self.meaning:
            return self.with_units(f"{self.title}. {text.upper_first(self.meaning)}")
        return self.with_units(f"{self.title}: {text.lower_first(self.meaning)}")

    @property
    def axis_units(self) -> str:
        """The units as the only label of an axis."""
        return text.upper_first(re.sub("^%", "percent", self.units))

    def within(self, room: int) -> str:
        """The fullest description, with units, that takes no more than `room` characters."""
        fullest = self.with_units(self.full)
        return fullest if text.width(fullest) <= room else self.with_units(self.short)


def with_article(phrase: str) -> str:
    wanted = _COUNTABLE.search(phrase) and not re.match(r"(the|an?) ", phrase)
    return f"the {phrase}" if wanted else phrase


def marked(name: str, is_baseline: bool) -> str:
    """A case's name, and whether it is the baseline, unless it says so itself."""
    return name + " (baseline)" * (is_baseline and name.lower() != "baseline")


def spoken(name: str) -> str:
    """A name with spaces for its underscores."""
    return " ".join(re.split(r"_+", name)).strip() or name


def speaks(item: Any) -> bool:
    """Whether a value means something without its parameter's name."""
    wordy = isinstance(item, str) and len(item) > 1 and not item[0].isdigit()
    return wordy and item.lower() not in _MUTE


def value(item: Any, digits: int = 6) -> str:
    """A parameter's value or a label. Labels stay as typed, unless they are written as code."""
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
    if re.fullmatch(r"[a-z]{4,}\d{1,2}|[a-z]{2,}(_[a-z\d]+)+", label):
        return re.sub(r"(?<=[a-z]{4})(?=\d+$)", " ", spoken(label))
    return label


class Labels:
    """The study's own labels first, then the model's, then what the name itself suggests."""

    def __init__(self, cube: xr.Dataset, info: CubeInfo) -> None:
        self._cube = cube
        self._declared: Mapping[str, Mapping[str, Any]] = info.model["parameters"]
        self._given: Mapping[str, Mapping[str, str]] = info.study.get("labels") or {}
        self._outputs = info.outputs
        self._verbatim = "conventions" in info.model
        """A Dynare file's names are no words, and `pinf` and `Pinf` can be two variables."""
        self._found: dict[str, Label] = {}

    def __getitem__(self, name: str) -> Label:
        if name not in self._found:
            self._found[name] = self._label(name)
        return self._found[name]

    def _label(self, name: str) -> Label:
        declared = self._declared.get(name, {})
        attributes = self._cube.variables[name].attrs if name in self._cube.variables else {}
        given = self._given.get(name, {})
        sources = [given, attributes, declared, self._as_target(name)]

        def first(*keys: str) -> str:
            found = (str(source[key]) for source in sources for key in keys if source.get(key))
            return text.plain(next((entry for entry in found if entry != name), ""))

        words, units, meaning = first("long_name", "meaning").rstrip("."), first("units"), ""
        if _GENERATED.match(words) and not given.get("long_name"):
            words = _JOINT.sub(lambda m: m[0] if m[2] in name else m[0].lower(), words)
        wordy = bool(_WORDS.fullmatch(name)) and not symbols.from_name(name)
        own = any(source.get("symbol") == name for source in sources) and not wordy
        sign = first("symbol") or (name if own else "")
        if not sign and (not words or name in self._declared):
            sign = symbols.from_name(name) or ""
        if declared and words and not given.get("long_name"):
            # A model explains its parameters at length, and a switch by what it switches.
            switch = declared.get("kind") in ("choice", "bool") or len(words) > 40
            meaning = _ADVICE.sub("", words)
            words = spoken(name) if wordy and switch and not sign else _HELP.sub("", words)
        modelled = name in self._outputs and attributes.get("role", "output") == "output"
        verbatim, stem = self._verbatim and bool(declared or modelled), name.rpartition("_ss")[0]
        if verbatim and words == f"{stem} in the steady state":
            spelt = symbols.from_name(stem)
            words = (text.symbol(spelt) if spelt else text.code(stem)) + words[len(stem) :]
        if not words and not sign:
            words = text.code(name) if verbatim else spoken(text.plain(name))
        return Label(
            words,
            text.symbol(sign) if sign else "",
            "" if units.lower() in _NO_UNITS else units,
            meaning,
        )

    def _as_target(self, name: str) -> dict[str, str]:
        """A target of `calibrate` need not be stored, but its miss is, and carries its label."""
        if f"miss_{name}" not in self._cube.data_vars:
            return {}
        stored = self._cube[f"miss_{name}"].attrs
        words = stored.get("long_name", "").removeprefix("Miss of the target for ")
        return {"long_name": words, "units": stored.get("units", "")}

    def resolve(self, typed: str) -> str:
        """The cube's name for a name or symbol as it was typed; unchanged if there is none."""
        if typed in self._cube.variables or typed in self._declared:
            return typed
        known = [*map(str, self._cube.variables), *self._declared]
        by_name = (name for name in known if fold(name) == fold(typed))
        by_symbol = (name for name in known if fold(text.plain(self[name].symbol)) == fold(typed))
        return next(by_name, None) or next(by_symbol, typed)

    def value(self, name: str, item: Any, digits: int = 6) -> str:
        if item and self._declared.get(name, {}).get("kind") == "file":
            return text.code(PurePath(str(item)).name)
        return value(item, digits)

    def setting(self, name: str, item: Any, digits: int = 6) -> str:
        """`κ = 0.6`, or `containment = lockdown`, but `with isolation` for the axis `isolation`."""
        if isinstance(item, str) and name in item.split()[1:]:
            return self.value(name, item)
        return f"{self[name].inline}\u00a0=\u00a0{self.value(name, item, digits)}"

    def brief(self, name: str, item: Any) -> str:
        """A label that speaks for itself stands alone; a number or a letter gets its name."""
        return self.value(name, item) if speaks(item) else self.setting(name, item, 4)

    def settings(self, point: Mapping[str, Any], digits: int = 6) -> str:
        return ", ".join(self.setting(name, item, digits) for name, item in point.items())
