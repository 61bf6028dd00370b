"""What a model declares about itself: parameters, outputs and the outputs' dimensions."""

from __future__ import annotations

import math
import numbers
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, Literal

from sweep.errors import InputError, ModelError
from sweep.names import did_you_mean

Kind = Literal["float", "int", "bool", "choice", "file", "array", "any"]


class _Required:
    def __repr__(self) -> str:
        return "REQUIRED"

    def __reduce__(self) -> str:
        return "REQUIRED"


REQUIRED: Any = _Required()
"""The default of a parameter that every study must set."""


@dataclass(frozen=True)
class Parameter:
    """One input of a model.

    `kind` follows from `choices` or the default unless it is given. A default of None makes
    the parameter optional. A `file` is a path, relative to the study, whose content is
    fingerprinted and sent to the workers. An `array` is a list of numbers.
    """

    name: str
    default: Any = REQUIRED
    _: KW_ONLY
    valid: tuple[float, float] = (-math.inf, math.inf)
    """Lowest and highest value that a study may ask for."""
    ends: Literal["[]", "[)", "(]", "()"] = "[]"
    """Which ends of `valid` are allowed themselves."""
    choices: Sequence[Any] = ()
    symbol: str = ""
    """Unicode, with `_` and `^` for scripts: `σ_χ`. A study may use it for the name."""
    meaning: str = ""
    units: str = ""
    kind: Kind | None = None
    cheap: bool = False
    """The model reuses its costly part when only cheap parameters move, so they move first."""
    restart: bool = False
    """A state is of no use across a change in this parameter (a horizon, a grid size)."""

    def __post_init__(self) -> None:
        if self.kind is None:
            object.__setattr__(self, "kind", self._inferred_kind())
        if self.default is not REQUIRED:
            try:
                object.__setattr__(self, "default", self.convert(self.default))
            except InputError as error:
                raise ModelError(f"The default is not allowed: {error}") from None

    def _inferred_kind(self) -> Kind:
        if self.choices:
            return "choice"
        if isinstance(self.default, bool):
            return "bool"
        # A default typed as 2 is still a real number: only kind="int" asks for whole ones.
        if isinstance(self.default, numbers.Real) or self.valid != (-math.inf, math.inf):
            return "float"
        return "any"

    def convert(self, value: Any) -> Any:
        """`value` in this parameter's type. An `InputError` says why it is not allowed."""
        if hasattr(value, "tolist"):
            value = value.tolist()
        if self.kind == "any" or (value is None and self.default is None):
            return value
        if self.kind == "choice":
            for choice in self.choices:
                same = value == choice and isinstance(value, bool) == isinstance(choice, bool)
                if same or str(value) == str(choice):
                    return choice
            raise InputError(f"{self.name} cannot be {value!r}.{did_you_mean(value, self.choices)}")
        if self.kind == "bool":
            if not isinstance(value, bool):
                raise InputError(f"{self.name} must be true or false, not {value!r}.")
            return value
        if self.kind == "file":
            if not (isinstance(value, str) or hasattr(value, "__fspath__")):
                raise InputError(f"{self.name} must be the path of a file, not {value!r}.")
            return str(value)
        if self.kind == "array":
            if not isinstance(value, list | tuple):
                raise InputError(f"{self.name} must be a list of numbers, not {value!r}.")
            return tuple(self._number(item) for item in value)
        return self._number(value)

    def _number(self, value: Any) -> float:
        if isinstance(value, bool) or not isinstance(value, numbers.Real) or value != value:
            raise InputError(f"{self.name} must be a number, not {value!r}.")
        number = float(value)
        if not self.allows(number):
            raise InputError(f"{self.name} = {value} is outside its valid range {self.interval}.")
        if self.kind != "int":
            return number
        if not number.is_integer():
            raise InputError(f"{self.name} must be a whole number, not {value}.")
        return int(number)

    def allows(self, value: Any) -> Any:
        """Whether a number, or each number of an array, lies in the valid range."""
        low, high = self.valid
        above = value >= low if self.ends[0] == "[" else value > low
        below = value <= high if self.ends[1] == "]" else value < high
        return above & below

    @property
    def interval(self) -> str:
        return f"{self.ends[0]}{self.valid[0]:g}, {self.valid[1]:g}{self.ends[1]}"


@dataclass(frozen=True)
class Dimension:
    """An axis of a path or profile: fixed `values`, or `length` steps counted from `start`.

    `length` may name an integer parameter. If a study varies it, the cube takes the longest
    and pads shorter paths with NaN.
    """

    name: str
    values: Sequence[Any] | None = None
    _: KW_ONLY
    length: int | str | None = None
    start: int = 0
    long_name: str = ""
    units: str = ""

    def __post_init__(self) -> None:
        if (self.values is None) == (self.length is None):
            raise ModelError(f"Dimension {self.name!r} needs either values or a length.")

    def labels(self, point: Mapping[str, Any]) -> Sequence[Any]:
        if self.values is not None:
            return self.values
        length: Any = point[self.length] if isinstance(self.length, str) else self.length
        return range(self.start, self.start + length)


@dataclass(frozen=True)
class Output:
    """One result of a model: a number, or an array over `dims`."""

    name: str
    dims: Sequence[str] = ()
    _: KW_ONLY
    long_name: str = ""
    units: str = ""
    symbol: str = ""
    headline: bool = False
    """Shown by commands and reports when the user names no output."""
    may_be_nan: bool = False
    """NaN here means "not defined" and does not fail the point."""

    def __post_init__(self) -> None:
        dims = (self.dims,) if isinstance(self.dims, str) else tuple(self.dims)
        object.__setattr__(self, "dims", dims)
