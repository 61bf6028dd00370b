"""Finding a study. YAML and pydantic are imported only once there is one to read."""

from __future__ import annotations

import importlib.util
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from sweep.errors import InputError, Problem, StudyError
from sweep.model.loading import is_dynare_file
from sweep.names import did_you_mean
from sweep.study import limits
from sweep.study.spec import Study

_SUFFIXES = (".yaml", ".yml")


def load_study(study: str | os.PathLike[str] | Mapping[str, Any] | Study) -> Study:
    """Check a study, given as a path, a shipped name or a dict.

    A Dynare file stands for its default study. Raises StudyError with every problem found.
    """
    if isinstance(study, Study):
        return study
    from sweep.inputs.text import read_leniently
    from sweep.study.document import from_mapping, from_yaml
    from sweep.study.resolving import resolve

    if isinstance(study, Mapping):
        return resolve(from_mapping(study), Path.cwd(), name=None, source=None)
    if not isinstance(study, str | os.PathLike):
        kind = type(study).__name__
        raise StudyError([Problem(f"A study is a path, a shipped name or a dict, not a {kind}.")])
    path, shipped = _find(os.fspath(study))
    if is_dynare_file(path.name):
        from sweep.study.default import default_study

        return default_study(path)
    if path.suffix == ".py":
        advice = f"Write a YAML file that starts with `model: {path.name}:my_function`."
        raise StudyError([Problem(f"This is a model's code, not a study. {advice}", str(path))])
    try:
        text = read_leniently(path, limit=limits.FILE_BYTES)
    except InputError as error:
        raise StudyError([Problem(str(error))]) from None
    document = from_yaml(text, str(path))
    return resolve(document, path.absolute().parent, shipped or path.stem, shipped or path.name)


def shipped_studies() -> dict[str, Path]:
    """The studies that come with macrosweep, by names such as `epidemic/table2`."""
    package = importlib.util.find_spec("sweep_studies")
    folders = (package.submodule_search_locations if package else None) or ()
    files = sorted(file for folder in folders for file in Path(folder).glob("*/*.yaml"))
    return {f"{file.parent.name}/{file.stem}": file for file in files}


def parse_value(text: str) -> Any:
    """One value from the command line, read as in a study file: `0.5/52`, `true`, `[1, 2]`."""
    from sweep.study.document import comma_problem, from_yaml
    from sweep.study.scalars import read_scalar

    text = text.strip()
    if text.startswith(("[", "{", '"', "'")):
        document = from_yaml(text)
        document.raise_problems()
        return document.data
    if problem := comma_problem(text):
        raise InputError(problem)
    try:
        return read_scalar(text)
    except ValueError as error:
        raise InputError(str(error)) from None


def _find(typed: str) -> tuple[Path, str | None]:
    """The study's file, and its name if it is a shipped one. The user's own file comes first."""
    path = Path(os.path.expanduser(typed))
    if os.path.exists(path) and not os.path.isdir(path):
        return path, None
    for suffix in _SUFFIXES:
        if os.path.isfile(f"{path}{suffix}"):
            return Path(f"{path}{suffix}"), None
    shipped = shipped_studies()
    name = typed.replace("\\", "/").removesuffix(".yaml")
    same_end = [key for key in shipped if key.partition("/")[2] == name]
    if name in shipped or len(same_end) == 1:
        name = name if name in shipped else same_end[0]
        return shipped[name], name
    related = same_end or [key for key in shipped if key.partition("/")[0] == name]
    if related:
        message = f"{typed!r} is not one study. Choose from: {', '.join(related)}."
    elif os.path.isdir(path):
        message = f"{typed or '.'} is a folder, not a study file."
    else:
        near = os.listdir(path.parent) if os.access(f"{path.parent}/.", os.R_OK) else []
        kinds = (*_SUFFIXES, ".mod")
        files = sorted(str(path.parent / file) for file in near if file.endswith(kinds))
        hint = did_you_mean(typed, [*files, *shipped])
        message = f"There is no file or shipped study {typed!r}.{hint}"
    raise StudyError([Problem(message)])
