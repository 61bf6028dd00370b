"""From a study as typed to a `Study`, or to the list of everything that is wrong with it."""

from __future__ import annotations

from collections.abc import Container, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from sweep.errors import InputError
from sweep.model import REQUIRED
from sweep.model.loading import LoadedModel, load_model
from sweep.study import limits
from sweep.study.checker import Checker, UnknownModel
from sweep.study.claims_frontiers import read_claims, read_frontiers
from sweep.study.cube_names import CubeNames, find_output
from sweep.study.derived_outputs import check_derived, formulas_of, parse_derived, stored_outputs
from sweep.study.document import Document
from sweep.study.grid import read_grid
from sweep.study.optimize_calibrate import read_calibrate, read_optimize
from sweep.study.program_key import read_program
from sweep.study.report_key import read_report
from sweep.study.sample_method import read_sample, row_count
from sweep.study.schema import LabelKeys, SolverKeys, StudyKeys, read_section
from sweep.study.spec import Axis, Sample, Solver, Study, listed_values


def resolve(
    document: Document,
    folder: Path,
    name: str | None,
    source: str | None,
    loaded: LoadedModel | None = None,
) -> Study:
    if document.data is None:
        document.report((), "The study is empty. It needs at least `model`.")
        document.raise_problems()
    keys, _ = read_section(document, (), document.data, StudyKeys)
    loaded = loaded or _load_model(document, keys.model, keys.files, folder)
    checker = Checker(document, loaded.model, folder)
    checker.fixed = checker.settings(("fixed",), keys.fixed)
    grid, points = read_grid(checker, keys.grid)
    sample = None if keys.sample is None else read_sample(checker, keys.sample)
    if sample and row_count(sample) <= limits.SAMPLE_ROWS:
        points *= row_count(sample)
    if points > limits.POINTS:
        document.report(
            ("grid",), f"The study has {points:,} points. The limit is {limits.POINTS:,}."
        )
    with document.at("model"):
        loaded.model.adapt(listed_values(checker.fixed, grid, sample))
    declared = len(loaded.model.outputs)
    trees = parse_derived(document, keys.derived)
    optimize = calibrate = outputs = None
    if keys.optimize is not None:
        optimize = read_optimize(checker, keys.optimize, keys.derived)
    if keys.calibrate is not None:
        calibrate = read_calibrate(checker, keys.calibrate, keys.derived)
    misses = [f"miss_{target}" for target in (calibrate.targets if calibrate else ())]
    if keys.outputs is not None:
        kept = _outputs(checker, keys.outputs, keys.derived)
        outputs = stored_outputs(checker.model, kept, trees, [*keys.grid, *misses])
    for position, typed in enumerate(keys.files):
        with document.at("files", position):
            checker.add_file(typed, or_folder=True)
    _check_required(checker, grid)
    layout = CubeNames(
        checker=checker,
        grid=grid,
        has_sample=sample is not None,
        outputs=outputs,
        misses=misses,
        derived=dict.fromkeys(keys.derived.keys() - trees),
    )
    layout.check_names()
    check_derived(layout, trees)
    if optimize:
        with document.at("optimize"):
            formulas = formulas_of(layout, [optimize.output], keys.derived, trees)
            optimize = replace(optimize, formulas=formulas)
    if calibrate:
        with document.at("calibrate", "targets"):
            formulas = formulas_of(layout, calibrate.targets, keys.derived, trees)
            calibrate = replace(calibrate, formulas=formulas)
    solver, _ = read_section(document, ("solver",), keys.solver, SolverKeys)
    study = Study(
        name=name or loaded.name,
        title=keys.title.strip(),
        description=keys.description.strip(),
        source=source,
        folder=folder,
        model=loaded,
        fixed=checker.fixed,
        grid=grid,
        sample=sample,
        outputs=outputs,
        optimize=optimize,
        calibrate=calibrate,
        frontiers=read_frontiers(layout, keys.frontiers),
        claims=read_claims(layout, keys.claims),
        labels=_labels(layout, sample, keys.labels),
        timeout=keys.timeout,
        files=tuple(checker.files),
        solver=Solver(**solver.model_dump()),
        search=keys.search,
        derived={name: keys.derived[name].strip() for name in trees},
        report=read_report(layout, keys.report, keys.claims, keys.frontiers),
    )
    document.raise_problems()
    if outputs is None and len(loaded.model.outputs) > declared:
        # The study has named outputs that the model gives only on demand.
        return replace(study, outputs=tuple(output.name for output in loaded.model.outputs))
    return study


def _load_model(
    document: Document, reference: Any, files: Sequence[str], folder: Path
) -> LoadedModel:
    if isinstance(reference, dict) and reference.keys() & {"command", "parameters"}:
        reference = read_program(document, reference, files, folder)
    if reference is not None and not (isinstance(reference, str) and not reference):
        with document.at("model"):
            if isinstance(reference, dict | list | int | float):
                raise InputError(
                    "`model` is a registered name, file.py:name or file.mod, with no spaces, or a "
                    "program: {command: [...], parameters: {...}}."
                )
            return load_model(reference, folder)
    return LoadedModel(reference="", name="", model=UnknownModel())


def _outputs(checker: Checker, typed: Sequence[str], derived: Container[str]) -> tuple[str, ...]:
    if not typed:
        checker.document.report(("outputs",), "`outputs` is empty. Leave it out to keep them all.")
    outputs: dict[str, None] = {}
    for position, name in enumerate(typed):
        with checker.document.at("outputs", position):
            if name not in derived:
                outputs[find_output(checker.model, name).name] = None
    return tuple(outputs)


def _check_required(checker: Checker, grid: Sequence[Axis]) -> None:
    """A parameter without a default needs a value at every point."""
    model = checker.model
    preset = {name for bundles in model.presets.values() for b in bundles.values() for name in b}
    required = [p.name for p in model.parameters if p.default is REQUIRED and p.name not in preset]
    missing = [name for name in required if name not in checker.places]
    if problems := checker.document.problems:
        # The value is probably there, under a misspelt name or in a part that could not be read.
        said = " ".join(problem.message for problem in problems)
        keys = _keys(checker.document.data)
        missing = [n for n in missing if repr(n) not in said and keys.isdisjoint([n, "file"])]
    if missing:
        checker.document.report(
            ("model",),
            f"The model has no default for {', '.join(missing)}. "
            "Give a value under `fixed`, `grid` or `sample`.",
        )
    for axis in grid:
        cases = axis.cases or {}
        for name in required:
            lacking = [label for label, case in cases.items() if name not in case]
            if 0 < len(lacking) < len(cases) and name not in checker.fixed:
                checker.document.report(
                    ("grid", axis.name, "cases", lacking[0]),
                    f"{name} has no default, and no value in the case {', '.join(lacking)}.",
                )


def _keys(data: Any) -> set[str]:
    return set(data).union(*map(_keys, data.values())) if isinstance(data, dict) else set()


def _labels(
    layout: CubeNames, sample: Sample | None, given: Mapping[str, Any]
) -> dict[str, dict[str, str]]:
    document = layout.checker.document
    own = [*(sample.factors if sample else ()), *(o.name for o in layout.checker.model.outputs)]
    labels = {}
    own += layout.derived
    for typed, entry in given.items():
        entry = {"long_name": entry} if isinstance(entry, str) else entry
        keys, _ = read_section(document, ("labels", typed), entry, LabelKeys)
        with document.at("labels", typed):
            if typed in own:
                name = typed
            elif layout.checker.model.outputs:
                name = layout.variable(typed).name
            else:
                name = layout.dimension(typed)
            labels[name] = keys.model_dump(exclude_none=True)
    return labels
