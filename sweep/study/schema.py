"""The keys of each part of a study, and their types."""

from __future__ import annotations

import difflib
from typing import Annotated, Any, ClassVar, Literal, TypeVar, get_args

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from sweep.inputs.frames import is_frame
from sweep.names import did_you_mean
from sweep.study.document import Document, Place, dotted
from sweep.study.scalars import read_number


def _number(value: Any) -> Any:
    if isinstance(value, str) and (number := read_number(value)) is not None:
        return number
    if isinstance(value, bool) or not isinstance(value, int | float) or value != value:
        raise ValueError("must be a number")
    return value


def _text(value: Any) -> Any:
    return str(value) if isinstance(value, int | float) else value


def _file_or_frame(value: Any) -> Any:
    if not (value is None or is_frame(value) or isinstance(_text(value), str)):
        raise ValueError("must be a file's name")
    return _text(value)


def _lowered(value: Any) -> Any:
    return value.lower() if isinstance(value, str) else value


def _listed(value: Any) -> Any:
    return value if isinstance(value, list) else [value]


def _pair(value: Any) -> Any:
    if not isinstance(value, list) or len(value) != 2:
        raise ValueError("must be [low, high]")
    return value


Number = Annotated[float, BeforeValidator(_number)]
Finite = Annotated[float, Field(allow_inf_nan=False), BeforeValidator(_number)]
Whole = Annotated[int, BeforeValidator(_number)]
Text = Annotated[str, BeforeValidator(_text)]
Names = Annotated[list[Text], BeforeValidator(_listed)]
Pair = Annotated[tuple[Number, Number], BeforeValidator(_pair)]
Method = Literal["sobol", "morris", "lhs", "qmc", "random", "oat", "table", "fast"]
Scale = Literal["linear", "log"]
Starts = Literal["warm", "cold"]


class Section(BaseModel):
    """Every field has a default, so that checking can go on past one that is wrong or absent."""

    model_config = ConfigDict(extra="forbid", defer_build=True)
    required: ClassVar[tuple[str, ...]] = ()


class StudyKeys(Section):
    required = ("model",)
    model: Any = None
    title: Text = ""
    description: Text = ""
    fixed: dict[str, Any] = {}
    grid: dict[str, Any] = {}
    sample: dict[str, Any] | None = None
    outputs: Names | None = None
    optimize: dict[str, Any] | None = None
    calibrate: dict[str, Any] | None = None
    frontiers: dict[str, Any] = {}
    claims: dict[str, Any] = {}
    labels: dict[str, Any] = {}
    timeout: Annotated[Finite, Field(gt=0)] | None = None
    files: Names = []
    solver: dict[str, Any] = {}
    derived: dict[str, Any] = {}
    search: bool | None = None
    report: dict[str, Any] = {}


class SolverKeys(Section):
    starts: Annotated[Starts, BeforeValidator(_lowered)] = "warm"
    determinacy: bool | None = None
    audit: Annotated[Whole, Field(ge=0)] | None = None


class RangeKeys(Section):
    required = ("from", "to")
    start: Finite | None = Field(None, alias="from")
    to: Finite | None = None
    points: Annotated[Whole, Field(ge=1)] | None = None
    step: Finite | None = None
    scale: Scale = "linear"


class CasesKeys(Section):
    required = ("cases",)
    cases: dict[str, Any] = {}


class SampleKeys(Section):
    required = ("method",)
    method: Annotated[Method, BeforeValidator(_lowered)] | None = None
    n: Annotated[Whole, Field(ge=1)] | None = None
    seed: Annotated[Whole, Field(ge=0)] = 0
    precision: Annotated[Finite, Field(gt=0, lt=1)] | None = None
    parameters: Any = None
    groups: dict[str, Names] = {}
    correlations: list[Any] = []
    second_order: bool = False
    levels: Annotated[Whole, Field(ge=2, le=1000, multiple_of=2)] = 4
    file: Annotated[Any, BeforeValidator(_file_or_frame)] = None
    sheet: Text | None = None
    drop: Annotated[Finite, Field(ge=0, lt=1)] | None = None
    thin: Annotated[Whole, Field(ge=1)] = 1
    decimal: Literal[".", ","] | None = None
    encoding: Text | None = None


class OptimizeKeys(Section):
    required = ("over",)
    minimize: Text | None = None
    maximize: Text | None = None
    over: dict[str, Pair] = {}


class CalibrateKeys(Section):
    required = ("adjust", "targets")
    adjust: Names = []
    targets: dict[str, Finite] = {}
    bounds: dict[str, Pair] = {}
    tolerance: Annotated[Finite, Field(gt=0)] | None = None


class FrontierKeys(Section):
    minimize: Names = []
    maximize: Names = []
    by: Names = []
    refine: bool = False


class ClaimKeys(Section):
    required = ("holds",)
    holds: Text = ""
    text: Text = ""


class LabelKeys(Section):
    long_name: Text | None = None
    symbol: Text | None = None
    units: Text | None = None


S = TypeVar("S", bound=Section)

_TEXTS = (str, Text | None)
_EXPECTED = {
    "dict_type": "must be a mapping, as in {name: value}",
    "list_type": "must be a list in [brackets]",
    "string_type": "must be text",
    "int_from_float": "must be a whole number",
    "int_parsing_size": "must be a smaller number",
    "multiple_of": "must be even",
}


def read_section(document: Document, place: Place, data: Any, keys: type[S]) -> tuple[S, bool]:
    """The entries of `data` that are right, and whether all were. The rest are reported."""
    known = [info.alias or name for name, info in keys.model_fields.items()]
    where = f"`{dotted(place)}`" if place else "A study"
    if not isinstance(data, dict):
        document.report(place, f"{where} must be a mapping with keys such as {known[0]}.")
        return keys(), False
    before = len(document.problems)
    entries, meant = {}, set()
    for key, value in data.items():
        if key not in known:
            document.report((*place, key), f"{where} has no key {key!r}.{did_you_mean(key, known)}")
            meant.update(difflib.get_close_matches(key.lower(), known, n=1))
        elif value is not None:
            is_text = key in keys.model_fields and keys.model_fields[key].annotation in _TEXTS
            typed = document.unquoted.get((*place, key), value)
            entries[key] = typed if is_text and not isinstance(value, str) else value
    for key in keys.required:
        if key not in meant and (key not in entries or _is_empty(entries[key])):
            document.report(place, f"{where} needs `{key}`.")
    try:
        section = keys.model_validate(entries)
    except ValidationError as failure:
        for error in failure.errors():
            document.report((*place, *error["loc"]), _sentence(place, error))
            entries.pop(str(error["loc"][0]), None)
        section = keys.model_validate(entries)
    return section, len(document.problems) == before


def _is_empty(value: Any) -> bool:
    return isinstance(value, str | list | dict) and not value


def _sentence(place: Place, error: Any) -> str:
    value, key = error["input"], error["loc"][-1]
    subject = f"`{dotted((*place, *error['loc']))}`"
    listed = {"method": Method, "scale": Scale, "starts": Starts}
    if choices := listed.get(key if len(error["loc"]) == 1 else ""):
        return f"{subject} cannot be {value!r}.{did_you_mean(value, get_args(choices))}"
    rule = error["msg"].replace("Input should", "must").removeprefix("Value error, ")
    return f"{subject} {_EXPECTED.get(error['type'], rule).rstrip('.')}, not {value!r:.80}."
