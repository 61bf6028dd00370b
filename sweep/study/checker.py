"""What the parts of a study share while they are checked: the model, and who sets what."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from sweep.errors import InputError
from sweep.model import REQUIRED, Model, Parameter
from sweep.names import did_you_mean, fold
from sweep.study.document import Document, FromArray, Place
from sweep.study.scalars import read_number

_NO_WORD = re.compile(r"\d|^\.?nan$", re.IGNORECASE)
"""A function's numeric parameter may take a word such as `auto`, but not `5%` or `2*pi`."""
_SWITCH_WORDS = {"yes": True, "on": True, "true": True, "no": False, "off": False, "false": False}


class UnknownModel(Model):
    """Stands in for a model that did not load, so that the rest of the study is still checked."""

    def parameter(self, name: str) -> Parameter:
        return Parameter(fold(name), kind="any")


@dataclass
class Checker:
    document: Document
    model: Model
    folder: Path
    fixed: dict[str, Any] = field(default_factory=dict)
    varied: dict[str, str] = field(default_factory=dict)
    """For each parameter that differs between points, the part of the study that sets it."""
    places: dict[str, Place] = field(default_factory=dict)
    """Where each parameter was first mentioned, whether or not its value was accepted."""
    files: dict[str, None] = field(default_factory=dict)

    def entries(
        self, place: Place, mapping: Mapping[str, Any]
    ) -> Iterator[tuple[Place, Parameter, Any]]:
        """Each entry whose key names a parameter, and a different one from the keys before it."""
        spellings: dict[str, str] = {}
        for key, value in mapping.items():
            parameter = None
            with self.document.at(*place, key):
                parameter = self.parameter((*place, key), key, spellings)
            if parameter:
                yield (*place, key), parameter, value

    def parameter(self, place: Place, name: str, spellings: dict[str, str]) -> Parameter:
        """The parameter `name`, noted in `spellings`, which must not have it yet."""
        parameter = self.model.parameter(name)
        if parameter.name in spellings:
            first = spellings[parameter.name]
            again = "is named twice" if first == name else f"is the same parameter as {first!r}"
            raise InputError(f"{name!r} {again}.")
        spellings[parameter.name] = name
        self.places.setdefault(parameter.name, place)
        return parameter

    def settings(self, place: Place, mapping: Mapping[str, Any]) -> dict[str, Any]:
        """A mapping of parameters to single values, checked and under ASCII names."""
        settings = {}
        for here, parameter, value in self.entries(place, mapping):
            with self.document.at(*here):
                converted = self.value(here, parameter, value)
                # `2 * w` means something else for a list than for an array.
                default = self.model.defaults.get(parameter.name)
                wants_array = isinstance(value, FromArray) or isinstance(default, np.ndarray)
                if wants_array and isinstance(converted, list):
                    converted = _array(parameter, converted)
                settings[parameter.name] = converted
        return settings

    def value(self, place: Place, parameter: Parameter, value: Any) -> Any:
        typed = self.document.unquoted.get(place)
        if value is None and typed == "":
            raise InputError(f"{parameter.name} has no value.")
        if typed and value is not None and _takes_text(parameter, typed):
            value = typed
        value = convert(parameter, value)
        if parameter.kind == "file" and value is not None:
            self.add_file(value)
        return value

    def add_file(self, typed: str, *, or_folder: bool = False) -> None:
        if not (or_folder and typed and os.path.isdir(self.folder / typed)):
            self.existing_file(typed)
        self.files[typed] = None

    def existing_file(self, typed: str) -> Path:
        path = self.folder / typed
        if os.path.isdir(path):
            raise InputError(f"{typed!r} is a folder. Name the files in it.")
        if not os.path.isfile(path):
            near = os.listdir(path.parent) if os.path.isdir(path.parent) else []
            hint = did_you_mean(path.name, sorted(near))
            hint = hint if "Did you mean" in hint else ""
            raise InputError(f"There is no file {typed!r} in {self.folder}.{hint}")
        return path

    def vary(self, name: str, by: str, *, may_be_fixed: bool = False) -> None:
        """Note that `by` sets this parameter. A second setter would silently lose to the first."""
        if self.varied.setdefault(name, by) != by:
            raise InputError(f"{name} is set by both {self.varied[name]} and {by}. Keep one.")
        if name in self.fixed and not may_be_fixed:
            raise InputError(f"{name} is set by both `fixed` and {by}. Keep one.")

    def baseline(self, name: str) -> Any:
        """The value that a parameter has unless it is varied, or REQUIRED."""
        if name not in self.fixed:
            for selector, bundles in self.model.presets.items():
                if selector in self.varied and any(name in bundle for bundle in bundles.values()):
                    raise InputError(
                        f"The default of {name} depends on {selector}, which this study varies. "
                        f"Give {name} a value under `fixed` to centre on."
                    )
        return self.model.point(self.fixed).get(name, REQUIRED)


def convert(parameter: Parameter, value: Any) -> Any:
    """`Parameter.convert`, after reading text where the parameter wants a number or a switch."""
    try:
        if parameter.kind == "array" and isinstance(value, list):
            value = [_number_or_same(item) for item in value]
        elif isinstance(value, str) and parameter.kind == "bool":
            value = _SWITCH_WORDS.get(value.lower(), value)
        elif isinstance(value, str) and is_number(parameter):
            value = _number_or_same(value)
        value = parameter.convert(value)
    except InputError:
        raise
    except (ValueError, OverflowError) as error:
        raise InputError(f"{parameter.name}: {error}") from None
    if parameter.kind == "any":
        if isinstance(value, str) and is_number(parameter) and _NO_WORD.search(value):
            raise InputError(f"{parameter.name} must be a plain number, not {value!r}.")
        if not _is_plain(value):
            raise InputError(
                f"{parameter.name} cannot be {value!r:.80}: a cube can record only numbers, text, "
                "true, false, null, and lists and mappings of them."
            )
    return value


def is_number(parameter: Parameter) -> bool:
    """Whether the parameter is declared as a number, or has one as its default."""
    if parameter.kind == "any":
        return type(parameter.default) in (int, float)
    return parameter.kind in ("float", "int")


def _array(parameter: Parameter, values: list[Any]) -> np.ndarray:
    try:
        return np.array(values)
    except ValueError:
        raise InputError(f"The rows of {parameter.name} must have one length.") from None


def check_labels(name: str, values: Iterable[Any]) -> None:
    """The values must be able to label a dimension or to be a coordinate."""
    seen, texts = set(), set()
    for value in values:
        if isinstance(value, list | tuple | dict):
            raise InputError(f"A list or mapping cannot label {name}. Name each one with `cases`.")
        if isinstance(value, int) and abs(value) >= 2**63:
            raise InputError(f"A value of {name} is too large. Write it as 1e20, say.")
        text = value if isinstance(value, float) else str(value)
        if value in seen or text in texts:
            raise InputError(f"{name} has the value {value!r} twice.")
        seen.add(value)
        texts.add(text)


def _takes_text(parameter: Parameter, typed: str) -> bool:
    return parameter.kind == "file" or typed in parameter.choices


def _number_or_same(value: Any) -> Any:
    number = read_number(value) if isinstance(value, str) else None
    return value if number is None else number


def _is_plain(value: Any) -> bool:
    if isinstance(value, dict):
        return all(map(_is_plain, value.values()))
    if isinstance(value, list):
        return all(map(_is_plain, value))
    return value is None or (isinstance(value, bool | int | float | str) and value == value)
