"""A plain function as a model."""

from __future__ import annotations

import inspect
import numbers
import re
from collections.abc import Callable, Mapping
from typing import Annotated, Any, get_args, get_origin

from sweep.errors import InputError, ModelError
from sweep.model.base import Model, Point, Solution
from sweep.model.declare import REQUIRED, Parameter
from sweep.model.unused_arguments import unused_arguments
from sweep.names import fold

LONE_OUTPUT = "y"
"""The name of the output of a function that returns a bare number or array."""
_INT = re.compile(r"(None\||(\w+\.)?(Optional|Annotated)\[)?(\w+\.)?int(\d*|eger)(\|None|]|,.*)?")


def named(result: Any) -> Mapping[str, Any]:
    """What a function returned, as outputs by name."""
    if isinstance(result, Mapping):
        return result
    if hasattr(result, "_asdict"):
        return result._asdict()
    if hasattr(result, "__dataclass_fields__"):
        return {name: getattr(result, name) for name in result.__dataclass_fields__}
    return {LONE_OUTPUT: result}


class _Count(Parameter):
    """Annotated `int`: the 20.0 of a range becomes 20. As in Python, 2.5 is not refused."""

    def convert(self, value: Any) -> Any:
        value = super().convert(value)
        whole = isinstance(value, float) and value.is_integer() and abs(value) < 2**53
        return int(value) if whole else value


def _is_int(annotation: Any) -> bool:
    if get_origin(annotation) is Annotated:
        annotation = get_args(annotation)[0]
    if isinstance(annotation, type):
        return issubclass(annotation, numbers.Integral) and annotation is not bool
    # Under `from __future__ import annotations` it is text.
    return _INT.fullmatch(str(annotation).replace(" ", "")) is not None


class FunctionModel(Model):
    """Parameters come from the signature. Outputs are learned from the first result."""

    continuation_solves = 0
    states_kept = 0

    def __init__(self, function: Callable[..., Any]) -> None:
        self.function = function
        name = getattr(function, "__name__", type(function).__name__)
        try:
            signature = inspect.signature(function)
        except (TypeError, ValueError):
            raise ModelError(f"The parameters of {name} cannot be read: wrap it.") from None
        self.takes_any_name = False
        parameters = []
        for argument in signature.parameters.values():
            if argument.kind is argument.VAR_KEYWORD:
                self.takes_any_name = True
            elif argument.kind is argument.POSITIONAL_ONLY:
                raise ModelError(f"{name} must take {argument.name!r} by keyword.")
            elif argument.kind is not argument.VAR_POSITIONAL:
                default = REQUIRED if argument.default is argument.empty else argument.default
                kind: Any = "bool" if isinstance(default, bool) else "any"
                form = _Count if _is_int(argument.annotation) else Parameter
                parameters.append(form(argument.name, default, kind=kind))
        self.parameters = parameters
        self.unused = unused_arguments(function, [parameter.name for parameter in parameters])
        # Declarations hold arrays as lists; the function must see its own default objects.
        self.defaults = {
            p.name: signature.parameters[p.name].default
            for p in parameters
            if p.default is not REQUIRED
        }
        if inspect.isroutine(function) or hasattr(function, "py_func"):
            self.title = (inspect.getdoc(function) or "").partition("\n")[0].rstrip(".")

    def parameter(self, name: str) -> Parameter:
        try:
            return super().parameter(name)
        except InputError:
            if not self.takes_any_name:
                raise
        return Parameter(fold(str(name)), kind="any")

    def solve(self, p: Point, start: Any) -> Solution:
        return Solution(named(self.function(**p)))
