"""What an unquoted word or number means, in a study file and on the command line."""

from __future__ import annotations

import ast
import math
import operator
import re
import warnings
from collections.abc import Callable
from typing import Any

_WORDS = {"true": True, "false": False, "null": None, "~": None, "": None}
_WHOLE = re.compile(r"[-+]?[0-9]+(_[0-9]+)*")
_DECIMAL = re.compile(r"[-+]?([0-9][0-9_]*\.?[0-9_]*|\.[0-9]+)(e[-+]?[0-9]+)?")
_INFINITE = re.compile(r"[-+]?(\.?inf|infinity|∞)")
_FORMULA = re.compile(r"[-+*/(). 0-9e]*[0-9][-+*/(). 0-9e]*")
_SPAN = re.compile(r"[0-9]+([-+][0-9]+)+")
_OPERATORS: dict[type, Callable[..., float]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: math.pow,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
}
_LONGEST_NUMBER = 200


def read_scalar(text: str) -> Any:
    """True, false, null, a number, or else the text itself: `no`, `on` and `none` are labels.

    Raises ValueError for arithmetic that has no value, such as `1/0`.
    """
    if text.lower() in _WORDS:
        return _WORDS[text.lower()]
    if len(text) > 1 and text[0] in "“„‘" and text[-1] in "”“’":
        return text[1:-1]
    number = read_number(text)
    return text if number is None else number


def read_number(text: str) -> int | float | None:
    """The value of `12`, `1e-3`, `inf` or `0.5/52`; None for anything else."""
    plain = text.strip().lower().replace("−", "-").replace("–", "-").replace("^", "**")
    if len(plain) > _LONGEST_NUMBER:
        return None
    if _WHOLE.fullmatch(plain):
        return int(plain)
    if _INFINITE.fullmatch(plain):
        return -math.inf if plain[0] == "-" else math.inf
    try:
        if _DECIMAL.fullmatch(plain):
            value = float(plain.replace("_", ""))
        # 1970-2015 and 2020-01-31 are labels, not differences.
        elif _FORMULA.fullmatch(plain) and not _SPAN.fullmatch(plain):
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                value = _evaluate(ast.parse(plain, mode="eval").body)
        else:
            return None
    except SyntaxError:
        return None
    except (ArithmeticError, ValueError):
        value = math.nan
    if not math.isfinite(value):
        raise ValueError(f"{text} has no finite value. Put it in quotes if it is a label.")
    return value


def _evaluate(node: ast.expr) -> float:
    match node:
        case ast.Constant(int() | float() as value):
            return float(value)
        case ast.UnaryOp(sign, operand):
            return _OPERATORS[type(sign)](_evaluate(operand))
        case ast.BinOp(left, op, right) if type(op) in _OPERATORS:
            return _OPERATORS[type(op)](_evaluate(left), _evaluate(right))
    raise SyntaxError
