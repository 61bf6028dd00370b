"""The key `sample`: the method, its size, groups and correlations."""

from __future__ import annotations

import copy
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from sweep.errors import InputError
from sweep.inputs.frames import is_frame
from sweep.names import did_you_mean
from sweep.study import limits
from sweep.study.checker import Checker
from sweep.study.distributions import finite
from sweep.study.document import Place
from sweep.study.foreign_forms import from_salib
from sweep.study.sample_parameters import around_baseline, read_sampled
from sweep.study.sample_table import read_columns
from sweep.study.schema import SampleKeys, read_section
from sweep.study.spec import Sample, Sampled

Correlation = tuple[str, str, float]

OAT_VALUES = 5
FAST_POINTS = 65
_GROUPED = ("sobol", "morris", "lhs", "qmc", "random")
_DRAWN = (*_GROUPED, "fast")
_METHODS_OF_KEY = {
    "n": (*_DRAWN, "oat"),
    "groups": _GROUPED,
    "correlations": ("sobol", "lhs", "qmc", "random"),
    "second_order": ("sobol",),
    "levels": ("morris",),
    "precision": ("sobol", "qmc", "random"),
    "file": ("table",),
    "sheet": ("table",),
    "drop": ("table",),
    "thin": ("table",),
    "decimal": ("table",),
    "encoding": ("table",),
}
_PARAMETERS: Place = ("sample", "parameters")


def row_count(sample: Sample) -> int:
    """The length of the dimension `sample`."""
    if sample.method == "oat":
        return 1 + sum(len(p.arguments["values"]) for p in sample.parameters)
    return sample.n * block_length(sample)


def block_length(sample: Sample) -> int:
    """The rows that each of the `n` draws makes."""
    k = len(sample.factors)
    if sample.method == "sobol":
        return (2 * k if sample.second_order else k) + 2
    return {"morris": k + 1, "fast": k}.get(sample.method, 1)


def correlation_matrix(names: Sequence[str], correlations: Sequence[Correlation]) -> np.ndarray:
    matrix = np.eye(len(names))
    for a, b, coefficient in correlations:
        i, j = names.index(a), names.index(b)
        matrix[i, j] = matrix[j, i] = coefficient
    return matrix


def read_sample(checker: Checker, given: Mapping[str, Any]) -> Sample:
    document = checker.document
    with document.at(*_PARAMETERS):
        given = from_salib(given)
    keys, _ = read_section(document, ("sample",), given, SampleKeys)
    for key, methods in _METHODS_OF_KEY.items():
        if keys.method and keys.method not in methods and _is_set(given.get(key)):
            message = f"`{key}` does not apply to {keys.method}, only to {', '.join(methods)}."
            document.report(("sample", key), message)
    if keys.method in _DRAWN and given.get("n") is None:
        document.report(("sample",), f"{keys.method} needs `n`, the number of draws.")
    n = keys.n or (OAT_VALUES if keys.method == "oat" else 1)
    if n > (limit := limits.AXIS_VALUES if keys.method == "oat" else limits.SAMPLE_ROWS):
        document.report(("sample", "n"), f"n is {n:,}. The limit is {limit:,}.")
        n = 2
    if keys.method == "fast" and keys.n and n < FAST_POINTS:
        message = f"fast needs n of {FAST_POINTS} or more: the points on each parameter's curve."
        document.report(("sample", "n"), message)
    parameters: list[Sampled] = []
    if keys.method == "table":
        with document.at("sample", "file"):
            parameters = read_columns(checker, keys)
            n = len(parameters[0].arguments["values"]) if parameters else 1
    elif keys.method or isinstance(keys.parameters, dict):
        with document.at(*_PARAMETERS):
            parameters = _distributions(checker, keys, n)
    correlations = _correlations(checker, keys)
    sample = Sample(
        method=keys.method or "random",
        n=n,
        seed=keys.seed,
        parameters=tuple(parameters),
        factors=_factors(checker, keys, correlations),
        correlations=correlations,
        second_order=keys.second_order,
        levels=keys.levels,
        precision=keys.precision,
    )
    with document.at("sample", "n"):
        _check_size(row_count(sample), len(parameters))
    return sample


def _is_set(value: Any) -> bool:
    return is_frame(value) or bool(value)


def sampled_names(checker: Checker) -> list[str]:
    """The sampled parameters, including those whose distribution was refused."""
    return [name for name, by in checker.varied.items() if by == "the sample"]


def _check_size(rows: int, parameters: int) -> None:
    if rows > limits.SAMPLE_ROWS or rows * parameters > limits.SAMPLE_VALUES:
        raise InputError(
            f"The sample has {rows:,} rows of {parameters} parameters. The limits are "
            f"{limits.SAMPLE_ROWS:,} rows and {limits.SAMPLE_VALUES:,} values. Lower `n`."
        )


def _distributions(checker: Checker, keys: SampleKeys, n: int) -> list[Sampled]:
    given = keys.parameters
    if given == "priors":
        given = copy.deepcopy(dict(checker.model.priors))
        if not given:
            raise InputError(
                "The model states no priors. A Dynare file does so in `estimated_params`."
            )
        given = {name: prior for name, prior in given.items() if name not in checker.places}
    if not isinstance(given, dict) or not given:
        raise InputError("`sample` needs `parameters`, as in {x: {uniform: [0, 1]}}.")
    if len(given) > limits.SAMPLED_PARAMETERS:
        raise InputError(f"At most {limits.SAMPLED_PARAMETERS:,} parameters can be sampled.")
    if keys.method == "oat":
        _check_size(n * len(given), len(given))
    entries = list(checker.entries(_PARAMETERS, given))
    for place, parameter, entry in entries:
        # A fixed value is the centre of a relative range, and the baseline of oat.
        is_centred = keys.method == "oat" or (isinstance(entry, dict) and "relative" in entry)
        with checker.document.at(*place):
            checker.vary(parameter.name, "the sample", may_be_fixed=is_centred)
    parameters, rows = [], 1
    for place, parameter, entry in entries:
        with checker.document.at(*place):
            sampled = read_sampled(checker, place, parameter, entry, keys.method)
            if sampled and keys.method == "oat":
                sampled = around_baseline(checker, parameter, sampled, n)
                rows += len(sampled.arguments["values"])
            parameters += [sampled] if sampled else []
        _check_size(rows, len(given))
    return parameters


def _sampled_name(checker: Checker, typed: Any) -> str:
    names = sampled_names(checker)
    name = checker.model.parameter(str(typed)).name
    if name not in names:
        raise InputError(f"{typed!r} is not a sampled parameter.{did_you_mean(typed, names)}")
    return name


def _correlations(checker: Checker, keys: SampleKeys) -> tuple[Correlation, ...]:
    found: dict[frozenset[str], Correlation] = {}
    for position, entry in enumerate(keys.correlations):
        with checker.document.at("sample", "correlations", position):
            if not isinstance(entry, list) or len(entry) != 3:
                raise InputError("Write correlations as a list of triples: [[x1, x2, 0.5]].")
            a, b = (_sampled_name(checker, typed) for typed in entry[:2])
            coefficient = finite(entry[2], f"The correlation of {a} and {b}")
            if a == b or frozenset((a, b)) in found:
                raise InputError(f"Give {a} and {b} one correlation, between two parameters.")
            if not -1 < coefficient < 1:
                raise InputError(f"The correlation of {a} and {b} must lie between -1 and 1.")
            found[frozenset((a, b))] = (a, b, coefficient)
    correlations = tuple(entry for entry in found.values() if entry[2])
    if correlations:
        matrix = correlation_matrix(sampled_names(checker), correlations)
        if np.linalg.eigvalsh(matrix)[0] < 1e-12:
            checker.document.report(
                ("sample", "correlations"),
                "These correlations cannot hold together: their matrix is not positive definite. "
                "A pair that is not listed has correlation 0.",
            )
    return correlations


def _factors(
    checker: Checker, keys: SampleKeys, correlations: Sequence[Correlation]
) -> dict[str, tuple[str, ...]]:
    """Groups and lone parameters. Whatever a correlation links becomes one factor."""
    names = sampled_names(checker)
    group_of: dict[str, str] = {}
    for group, members in keys.groups.items():
        if not members:
            checker.document.report(("sample", "groups", group), f"The group {group} is empty.")
        for position, member in enumerate(members):
            with checker.document.at("sample", "groups", group, position):
                name = _sampled_name(checker, member)
                if name in group_of:
                    raise InputError(f"{name} is already in the group {group_of[name]}.")
                group_of[name] = group
    for group in keys.groups:
        if group in names and group not in group_of:
            message = f"The group {group} has the name of a parameter outside it."
            checker.document.report(("sample", "groups", group), message)
    factor_of = {name: group_of.get(name, name) for name in names}
    for a, b, _ in correlations:
        linked = [name for name in names if factor_of[name] in (factor_of[a], factor_of[b])]
        joint = "+".join(dict.fromkeys(group_of.get(name, name) for name in linked))
        factor_of.update(dict.fromkeys(linked, joint))
    return {
        factor: tuple(name for name in names if factor_of[name] == factor)
        for factor in dict.fromkeys(factor_of.values())
    }
