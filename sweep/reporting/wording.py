"""Claims, rules and aims in a reader's words and symbols."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from sweep.reporting import labels, symbols, text
from sweep.study import expression as tree

if TYPE_CHECKING:
    import pandas as pd

    from sweep.reporting.view import View

_SIGNS = {"<=": "≤", ">=": "≥", "==": "=", "!=": "≠", "*": "×", "-": text.MINUS, "**": "^"}
_BINDING = {"or": 1, "and": 2, "not": 3, "+": 5, "-": 5, "*": 6, "/": 6, "**": 8}
_BARE_UNITS = ("ratio", "fraction", "share", "factor", "index")
_IN_WORDS = {"<": "below", "<=": "at most", ">": "above", ">=": "at least"}
_GOOD_RULE = 0.7
_COMPARISON, _NEGATION, _ATOM = 4, 7, 9


def sign(operator: str) -> str:
    return _SIGNS.get(operator, operator)


def in_words(operator: str) -> str:
    return _IN_WORDS[operator]


def _selection(view: View, node: tree.Select) -> str:
    dim = view.labels.resolve(node.dim)
    name, key = view.labels[dim].inline, node.key
    if node.by_position:
        if dim not in view.cube.dims or isinstance(key, str | float):
            return f"{name} at position {key}"
        index: Any = list(key) if isinstance(key, tuple) else key
        picked = view.values(dim)[index].tolist()
        if isinstance(key, slice) and picked and key.step in (None, 1):
            key = slice(picked[0], picked[-1])
        else:
            key = tuple(picked) if isinstance(picked, list) else picked
    if isinstance(key, slice):
        ends = {"from": key.start, "to": key.stop, "in steps of": key.step}
        return " ".join(
            [name, *(f"{w} {labels.value(v)}" for w, v in ends.items() if v is not None)]
        )
    if isinstance(key, tuple):
        return f"{name}: {text.listing(map(labels.value, key), 'or')}"
    return place(view, {dim: key})


def _folded(node: tree.Node) -> tree.Node:
    """Arithmetic on plain numbers as its result: an author's `1.24 / 2` is a reader's 0.62."""
    if isinstance(node, tree.Binary) and node.op in tree.CALCULATIONS:
        sides = [getattr(_folded(side), "value", None) for side in (node.left, node.right)]
        if all(isinstance(side, int | float) for side in sides):
            with np.errstate(all="ignore"):
                return tree.Constant(
                    float(tree.CALCULATIONS[node.op](*np.array(sides, dtype=float)))
                )
    return node


def _formula(view: View, node: tree.Node, outer: int = 0) -> str:
    """The expression, in brackets if it binds less tightly than what surrounds it."""
    binding = _ATOM
    match _folded(node):
        case tree.Binary("==", tree.Name("solve_status"), tree.Constant("ok" | 1)):
            binding, written = _COMPARISON, "the model has an accepted solution"
        case tree.Constant(value) if isinstance(node, tree.Binary):
            written = labels.value(value, 6)
        case tree.Constant(value):
            written = labels.value(value, 12)
        case tree.Name(name):
            written = view.labels[view.labels.resolve(name)].inline
        case tree.Unary("abs", operand):
            written = f"|{_formula(view, operand)}|"
        case tree.Unary("not", operand):
            binding, written = _BINDING["not"], f"not {_formula(view, operand, _ATOM)}"
        case tree.Unary(_, operand):
            binding, written = _NEGATION, text.MINUS + _formula(view, operand, _NEGATION + 1)
        case tree.Binary(op, left, right):
            binding = _BINDING.get(op, _COMPARISON)
            first = _formula(view, left, binding + (op == "**" or binding == _COMPARISON))
            second = _formula(view, right, binding + (op not in ("and", "or")))
            written = f"{first} {sign(op)} {second}"
        case tree.Select():
            picks = []
            while isinstance(node, tree.Select):
                picks.append(_selection(view, node))
                node = node.operand
            written = f"{_formula(view, node, _ATOM)} [{'; '.join(reversed(picks))}]"
        case tree.Diff(operand, dim):
            step = view.labels[view.labels.resolve(dim)].inline
            written = f"step in {_formula(view, operand, _ATOM)} along {step}"
            binding = _NEGATION
        case tree.Reduce(operand, how, dims):
            over = text.listing(view.labels[view.labels.resolve(dim)].inline for dim in dims)
            if how in ("all", "any"):
                scope = f"for {'every' if how == 'all' else 'some'} {over or 'element'}"
                binding, written = 0, f"{_formula(view, operand, _COMPARISON)}, {scope}"
            else:
                written = f"{how}({_formula(view, operand)}{f', over {over}' if over else ''})"
    return f"({written})" if binding < outer else written


def formula(view: View, expression: str) -> str:
    return _formula(view, tree.parse(expression))


def glossary(view: View, expressions: Iterable[str]) -> str:
    """What the outputs' symbols in these formulas stand for. Parameters have their own table."""
    typed = (name for expression in expressions for name in tree.names(tree.parse(expression)))
    names = dict.fromkeys(map(view.labels.resolve, typed))
    found = [view.labels[name] for name in names if name in view.info.outputs]
    entries = [f"{one.symbol}, {one.phrase}" for one in found if one.symbol and one.words]
    return "; ".join(entries) + "." if entries else ""


def relabelled(view: View, remark: str) -> str:
    """A remark from the analysis, with labels for the names that cannot be taken for words."""
    known = {*view.info.outputs, *view.axes, *view.sampled, *view.info.baseline}
    coded = {name for name in known if "_" in name or (len(name) > 1 and symbols.from_name(name))}
    return re.sub(
        r"\w+", lambda m: view.labels[m[0]].inline if m[0] in coded else m[0], text.plain(remark)
    ).replace("`", "")


def objective(view: View, typed: str) -> labels.Label:
    """An objective is an output, or an expression in outputs."""
    name = view.labels.resolve(typed.strip("`"))
    return (
        view.labels[name]
        if name in view.cube.variables
        else labels.Label(formula(view, typed), "", "")
    )


def claim(view: View, name: str) -> str:
    """One of the study's claims, or an expression, as a sentence."""
    entry = view.study["claims"].get(name, {"holds": name})
    return text.sentence(text.prose(entry.get("text", "")) or formula(view, entry["holds"]))


def rule(view: View, found: Any) -> str:
    boxes = []
    for box in found.boxes:
        conditions = []
        for condition in box:
            label, item = view.labels[condition.name], condition.value
            relation = f"\u00a0{sign(condition.operator)}\u00a0"
            if isinstance(item, str | bool):
                relation = " is " if condition.operator == "==" else " is not "
            conditions.append(label.inline + relation + view.labels.value(condition.name, item, 12))
        boxes.append(" and ".join(conditions))
    return ", or when ".join(boxes)


def group(view: View, key: Mapping[str, Any]) -> str:
    """Labels that speak for themselves stand alone; numbers and letters get their name."""
    return ", ".join(view.labels.brief(name, item) for name, item in key.items())


def place(view: View, point: Mapping[str, Any]) -> str:
    """`closed, quarter 3`: cases by their labels, parameters with `=`, and dates by their unit."""
    return ", ".join(
        view.labels.brief(name, item)
        if name in view.info.point_dims or isinstance(item, str)
        else f"{view.labels[name].inline}\u00a0{labels.value(item)}"
        for name, item in point.items()
    )


def aim(view: View, table: pd.DataFrame) -> str:
    aims = {"minimise": table.attrs["minimize"], "maximise": table.attrs["maximize"]}
    return ", and to ".join(
        f"{verb} {text.listing(objective(view, name).named for name in names)}"
        for verb, names in aims.items()
        if len(names)
    )


def fit(found: Any, what: str = "failures") -> str:
    """How well a rule describes the points that it is about."""
    return (
        f"that region has {text.percent(found.coverage)} of the {what}, and they are "
        f"{text.percent(found.precision)} of its points"
    )


def describes(found: Any) -> bool:
    """Whether there is a rule, and one that is right more often than not, by a clear margin."""
    return found is not None and min(found.coverage, found.precision) >= _GOOD_RULE


def tends(view: View, found: Any, verb: str, what: str) -> str:
    """`It fails mostly when ...`, without its subject."""
    if found.coverage == found.precision == 1:
        return f"{verb} exactly when {rule(view, found)}"
    return f"{verb} mostly when {rule(view, found)}: {fit(found, what)}"


def amount(label: labels.Label, value: float, digits: int = 3) -> str:
    """A number with its units, for a sentence."""
    number = text.number(value, digits)
    if label.units.startswith("%") or not label.units:
        return number + label.units
    if re.match(r"percent|basis |\w+s\b", label.units) and not label.units.startswith("gross"):
        return f"{number} {label.units}"
    return number if label.units in _BARE_UNITS else f"{number} ({label.units})"
