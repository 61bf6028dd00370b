"""The keys `frontiers` and `claims`, checked now so that a night's run does not end in a typo."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from sweep.errors import InputError
from sweep.names import did_you_mean
from sweep.study import expression as ex
from sweep.study.cube_names import CubeNames, declared_output
from sweep.study.document import Place
from sweep.study.schema import ClaimKeys, FrontierKeys, read_section
from sweep.study.spec import Claim, Frontier

_OPERATORS = frozenset("(+-*/`")
_ARRAY_DIM = "an array's own dimension"
"""Among the dimensions of an expression: it may have others that only a solve will show."""


def read_frontiers(layout: CubeNames, given: Mapping[str, Any]) -> dict[str, Frontier]:
    document = layout.checker.document
    frontiers = {}
    for name, entry in given.items():
        place: Place = ("frontiers", name)
        keys, is_right = read_section(document, place, entry, FrontierKeys)
        lists: dict[str, list[str]] = {"minimize": [], "maximize": [], "by": []}
        for key, names in lists.items():
            for position, typed in enumerate(getattr(keys, key)):
                with document.at(*place, key, position):
                    found = (_group if key == "by" else _objective)(layout, typed)
                    if any(found in others for others in lists.values()):
                        raise InputError(f"The frontier {name} names {found} twice.")
                    names.append(found)
        if is_right and len(keys.minimize) + len(keys.maximize) < 2:
            message = f"The frontier {name} needs two or more outputs to minimize or maximize."
            document.report(place, message)
        frontiers[name] = Frontier(
            refine=keys.refine, **{key: tuple(names) for key, names in lists.items()}
        )
    return frontiers


def _objective(layout: CubeNames, typed: str) -> str:
    """The name of an objective, or its text if it is an expression such as `y.sel(week=4)`."""
    model = layout.checker.model
    if not model.outputs and layout.outputs is None and typed not in layout.derived:
        # A function's outputs are not known yet, and may be called anything.
        return layout.dimension(typed)
    is_name = typed in (*(layout.outputs or ()), *layout.derived) or declared_output(model, typed)
    if not is_name and not _OPERATORS.isdisjoint(typed):
        return _expression_objective(layout, typed)
    variable = layout.variable(typed)
    if variable.dims:
        raise InputError(f"{typed} is an array over {', '.join(variable.dims)}, not one number.")
    is_output = variable.name in [*(output.name for output in model.outputs), *layout.derived]
    if model.outputs and not is_output and variable.name not in layout.checker.varied:
        raise InputError(f"{typed} is neither an output nor a parameter that the study varies.")
    return variable.name


def _expression_objective(layout: CubeNames, typed: str) -> str:
    if own := own_dims(layout, ex.parse(typed)):
        raise InputError(f"{typed} is an array over {', '.join(own)}, not one number.")
    return typed


def own_dims(layout: CubeNames, tree: ex.Node) -> tuple[str, ...] | None:
    """An expression's dimensions beyond the points'; None if only a solve will show them."""
    faults: list[str] = []
    own = _dims(layout, tree, faults) - set(layout.point_dims)
    if faults:
        raise InputError(" ".join(faults))
    return None if own == {_ARRAY_DIM} else tuple(sorted(own - {_ARRAY_DIM}))


def _group(layout: CubeNames, typed: str) -> str:
    known = [axis.name for axis in layout.grid]
    known += [name for name, by in layout.checker.varied.items() if by == "the sample"]
    if (name := layout.dimension(typed)) not in known:
        hint = did_you_mean(typed, known)
        raise InputError(f"`by` takes a grid axis or a sampled parameter, not {typed!r}.{hint}")
    return name


def read_claims(layout: CubeNames, given: Mapping[str, Any]) -> dict[str, Claim]:
    document = layout.checker.document
    claims = {}
    for name, entry in given.items():
        place: Place = ("claims", name)
        holds, text = entry, ""
        if isinstance(entry, dict):
            keys, _ = read_section(document, place, entry, ClaimKeys)
            place, holds, text = (*place, "holds"), keys.holds, keys.text
            if not holds:
                continue
        faults: list[str] = []
        try:
            tree = ex.parse(holds, condition=True)
            _dims(layout, tree, faults)
            if not ex.names(tree):
                faults.append("It mentions no output or parameter.")
            claims[name] = Claim(holds=holds.strip(), text=text.strip())
        except InputError as error:
            faults.append(str(error))
        for fault in faults:
            document.report(place, f"Claim {name}: {fault}")
    return claims


def _dims(layout: CubeNames, node: ex.Node, faults: list[str]) -> set[str]:
    """The dimensions of an expression's value. What cannot work is added to `faults`."""
    if isinstance(node, ex.Constant):
        return set()
    if isinstance(node, ex.Name):
        try:
            own = layout.variable(node.name).dims
        except InputError as error:
            faults.append(str(error))
            own = None
        return {*layout.point_dims, *([_ARRAY_DIM] if own is None else own)}
    if isinstance(node, ex.Binary):
        faults += _unknown_text(layout, node)
        return _dims(layout, node.left, faults) | _dims(layout, node.right, faults)
    dims = _dims(layout, node.operand, faults)
    if isinstance(node, ex.Unary):
        return dims
    if isinstance(node, ex.Reduce) and not node.dims:
        if dims <= set(layout.point_dims):
            faults.append(f'.{node.how}() needs a path. Name a dimension: .{node.how}("name").')
        return dims & set(layout.point_dims)
    for typed in node.dims if isinstance(node, ex.Reduce) else (node.dim,):
        dim = layout.dimension(typed)
        if dim not in dims and (_ARRAY_DIM not in dims or dim in layout.point_dims):
            subject = ", ".join(ex.names(node.operand))
            hint = did_you_mean(typed, sorted(dims - {_ARRAY_DIM}))
            faults.append(f"{subject} has no dimension {typed!r} at that step.{hint}")
        elif isinstance(node, ex.Select) and (labels := layout.labels(dim)) is not None:
            faults += _missing_labels(node, labels)
        keeps_dim = isinstance(node, ex.Diff) or isinstance(getattr(node, "key", 0), slice | tuple)
        dims = dims if keeps_dim else dims - {dim}
    return dims


def _missing_labels(node: ex.Select, labels: Sequence[Any]) -> list[str]:
    if isinstance(node.key, slice):
        return []
    if node.by_position:
        count = len(labels)
        return [
            f"{node.dim} has {count} values, so it has no position {key}."
            for key in ex.key_labels(node.key)
            if not -count <= int(key) < count
        ]
    return [
        f"{node.dim} has no value {key!r}.{did_you_mean(key, labels[:1000])}"
        for key in ex.key_labels(node.key)
        if not any(ex.is_label(key, label) for label in labels)
    ]


def _unknown_text(layout: CubeNames, node: ex.Binary) -> list[str]:
    """`rule == "basline"` would be false everywhere, and look like a finding."""
    for name, text in ((node.left, node.right), (node.right, node.left)):
        if isinstance(name, ex.Name) and isinstance(text, ex.Constant):
            dim = layout.dimension(name.name)
            choices = [p.choices for p in layout.checker.model.parameters if p.name == dim]
            known = [*(layout.labels(dim) or ()), *(choices[0] if choices else ())]
            if isinstance(text.value, str) and known and text.value not in map(str, known):
                return [f"{dim} is never {text.value!r}.{did_you_mean(text.value, known)}"]
    return []
