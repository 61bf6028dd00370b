"""The key `model`, when it gives another program's command and parameters."""

from __future__ import annotations

import json
import os
import shlex
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from sweep.errors import InputError
from sweep.model.sources import is_installed
from sweep.names import fold
from sweep.study.document import Document
from sweep.study.schema import Section, read_section

_SHELL_WORDS = {"|", "||", "&&", ">", ">>", "<", "2>", "2>&1"}


class ProgramKeys(Section):
    required = ("command",)
    command: Any = None
    parameters: Any = {}


def read_program(document: Document, data: Any, files: Sequence[str], folder: Path) -> str | None:
    """The program as the text that `load_model` takes. None if its problems have been reported."""
    keys, is_right = read_section(document, ("model",), data, ProgramKeys)
    before = len(document.problems)
    if is_right:
        with document.at("model", "command"):
            command = _command(document, keys.command, folder)
        with document.at("model", "parameters"):
            parameters = _parameters(keys.parameters)
    if not is_right or len(document.problems) > before:
        return None
    # The study's own check reports the others, with their lines.
    paths = [folder / Path(name).expanduser() for name in files]
    there = [_relative(path, folder) for path in paths if os.path.exists(path)]
    program = {"command": command, "parameters": parameters, "files": there}
    return json.dumps(program, ensure_ascii=False)


def _relative(path: Path, folder: Path) -> str:
    try:
        return Path(os.path.relpath(path, folder)).as_posix()
    except ValueError:  # on another drive
        return path.as_posix()


def _command(document: Document, given: Any, folder: Path) -> list[str]:
    if isinstance(given, str) and (" " not in given or os.path.isfile(folder / given)):
        given = [given]
    if isinstance(given, str):
        try:
            example = ", ".join(shlex.split(given.replace("\\", "/")))
        except ValueError:
            example = "octave, -q, solve.m"
        raise InputError(f"No shell reads `command`, so write it as a list: [{example}].")
    if not isinstance(given, list) or any(isinstance(word, list | dict) for word in given):
        raise InputError("`command` must be a list of words, as in [octave, -q, solve.m].")
    words = [
        document.unquoted.get(("model", "command", at), str(word)) for at, word in enumerate(given)
    ]
    if shell := next((word for word in words if word in _SHELL_WORDS), None):
        raise InputError(
            f"No shell reads `command`, so {shell} means nothing there. Put the line in a script, "
            "and run that, as in [sh, solve.sh]."
        )
    # A full path into the study's folder would miss the point's own copy, and a node's.
    return [_from_folder(word, folder) if os.path.isabs(word) else word for word in words]


def _from_folder(word: str, folder: Path) -> str:
    inside = Path(word).is_relative_to(folder) and os.path.isfile(word)
    if not inside or is_installed(word) or os.path.islink(word):
        return word
    return f"./{_relative(Path(word), folder)}"


def _parameters(given: Any) -> dict[str, Any]:
    if isinstance(given, list) and all(isinstance(name, str) for name in given):
        given = dict.fromkeys(given)
    if not isinstance(given, dict):
        raise InputError("`parameters` must give names and defaults, as in {beta: 0.96}.")
    try:
        json.dumps(given)
    except TypeError:
        raise InputError("A program's defaults can be only numbers, text and lists.") from None
    return {fold(name): value for name, value in given.items()}
