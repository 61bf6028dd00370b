"""The key `derived`: further outputs, written as expressions in the model's."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from sweep.errors import InputError
from sweep.model import Model
from sweep.names import fold
from sweep.study import expression as ex
from sweep.study.claims_frontiers import own_dims
from sweep.study.cube_names import RESERVED, CubeNames, declared_output, is_usable
from sweep.study.document import Document


def parse_derived(document: Document, given: Mapping[str, Any]) -> dict[str, ex.Node]:
    trees = {}
    for name, text in given.items():
        with document.at("derived", name):
            if not isinstance(text, str):
                raise InputError(f"{name} needs an expression, such as `a / b` or `y.sum()`.")
            trees[name] = ex.parse(text)
    return trees


def stored_outputs(
    model: Model, kept: Sequence[str], trees: Mapping[str, ex.Node], others: Iterable[str]
) -> tuple[str, ...]:
    """The study's `outputs`, with all that its derived outputs read.

    `others` are the further names of the cube.
    """
    taken = {*trees, *others, *RESERVED, *(p.name for p in model.parameters)}
    stored = list(kept)
    for name in (name for tree in trees.values() for name in ex.names(tree)):
        if output := declared_output(model, name):
            stored.append(output.name)
        elif not model.outputs and name not in taken:
            stored.append(name)
    return tuple(dict.fromkeys(stored))


def check_derived(layout: CubeNames, trees: Mapping[str, ex.Node]) -> None:
    """Each may read those above it. `layout` learns them, for the claims and the report."""
    model = layout.checker.model
    taken = [*RESERVED, *layout.point_dims, *layout.misses]
    taken += [p.name for p in model.parameters] + [d.name for d in model.dimensions]
    for name, tree in trees.items():
        layout.derived[name] = None
        with layout.checker.document.at("derived", name):
            output = declared_output(model, name)
            if fold(name) in map(fold, taken) or (output and output.name == name):
                raise InputError(f"{name} is already the name of something else. Choose another.")
            if not is_usable(name):
                raise InputError(f"{name!r} cannot name an output. Use letters, digits and _.")
            if not ex.names(tree):
                raise InputError(f"{name} mentions no output or parameter.")
            later = [n for n in ex.names(tree) if n == name or n in trees.keys() - layout.derived]
            if later:
                raise InputError(f"{name} reads {later[0]}, which must be defined above it.")
            if "sample" in _worked(layout, tree):
                raise InputError(f"{name} needs a value at each point: leave `sample` whole.")
            layout.derived[name] = own_dims(layout, tree)


def formulas_of(
    layout: CubeNames, read: Iterable[str], texts: Mapping[str, Any], trees: Mapping[str, ex.Node]
) -> dict[str, str]:
    """The derived outputs that `optimize` or `calibrate` needs at each trial, with their texts."""
    needed = [name for name in read if name in trees]
    for name in needed:
        if dims := layout.derived.get(name):
            raise InputError(f"{name} is an array over {', '.join(dims)}, not one number.")
    for name in needed:  # it grows as it is walked
        needed += [n for n in ex.names(trees[name]) if n in trees and n not in needed]
        if across := _worked(layout, trees[name]) & set(layout.point_dims):
            raise InputError(
                f"{name} compares points along {min(across)}, so no single point can aim at it."
            )
    return {name: texts[name].strip() for name in trees if name in needed}


def _worked(layout: CubeNames, tree: ex.Node) -> set[str]:
    return set(map(layout.dimension, ex.worked_dims(tree)))
