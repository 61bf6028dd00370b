"""From a study's `model` key to a `Model`."""

from __future__ import annotations

import importlib
import inspect
import json
import os
import sys
import traceback
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from importlib.metadata import EntryPoint, entry_points
from pathlib import Path
from time import perf_counter
from types import ModuleType
from typing import Any

from sweep.errors import ModelError
from sweep.model import sources
from sweep.model.base import Model
from sweep.model.declare import Dimension, Output, Parameter
from sweep.model.function import FunctionModel
from sweep.model.importing import import_file
from sweep.model.program import Program
from sweep.model.spelling import misspelt
from sweep.model.watching import Watch
from sweep.names import did_you_mean, fold


@dataclass(frozen=True, kw_only=True)
class LoadedModel:
    reference: str
    """As typed in the study; for an object, where it was defined."""
    name: str
    model: Model
    root: Path | None = None
    """The folder that the user's own modules are imported from. None for an installed model."""
    code: tuple[Path, ...] = ()
    """The files that the model is made of, its main one first."""
    digests: tuple[str, ...] = ()
    """Of `code`, when it was loaded."""
    data: Mapping[Path, str] = field(default_factory=dict)
    """The files that loading read, with their digests."""
    target: Any = None
    """The function, class or instance, when Python passed one instead of a reference."""
    cwd: str | None = None
    """The working folder that the model's file moved to as it was imported, if it did."""
    seconds: float = 0.0
    """What loading took."""


_loading: list[Path] = []
"""The models' files that are being imported."""


def registered() -> dict[str, EntryPoint]:
    return {entry.name: entry for entry in entry_points(group="sweep.models")}


def load_model(reference: Any, folder: Path) -> LoadedModel:
    """Load a registered name, `file.py:name`, `package.module:name`, a Dynare file, a program
    (as JSON text), a function or a `Model`. The working folder is left as it was.
    """
    before, began = os.getcwd(), perf_counter()
    try:
        loaded = replace(_load(reference, folder), seconds=perf_counter() - began)
        return loaded if os.getcwd() == before else replace(loaded, cwd=os.getcwd())
    finally:
        os.chdir(before)


def _load(reference: Any, folder: Path) -> LoadedModel:
    if isinstance(reference, os.PathLike):
        reference = os.fspath(reference)
    if type(reference).__module__ == "sweep.dynare.model":
        reference = str(reference.path)
    if is_dynare_file(reference):
        return _load_dynare_file(reference, folder)
    if not isinstance(reference, str):
        named = reference if hasattr(reference, "__name__") else type(reference)
        return LoadedModel(
            reference=f"{getattr(named, '__module__', None)}:{named.__name__}",
            name=named.__name__,
            model=_as_model(reference, repr(reference)),
            target=reference,
        )
    if reference.startswith('{"command"'):
        return _load_program(reference, folder.resolve())
    known = registered()
    where, colon, attribute = (
        known[reference].value if reference in known else reference
    ).rpartition(":")
    if reference.endswith(".py"):
        raise ModelError(f"Name the function or class too, as in '{reference}:my_model'.")
    if not colon or not where:
        raise ModelError(
            f"There is no model named {reference!r}.{did_you_mean(reference, sorted(known))} "
            "For your own, write file.py:name, package.module:name or file.mod."
        )
    watch = Watch([folder, (folder / where).resolve().parent])
    try:
        with watch.on():
            module, root, code = _import(where, folder, installed=reference in known)
            model = _as_model(_attribute(module, attribute, where), reference)
    except ModelError:
        raise
    except (Exception, SystemExit) as error:
        raise ModelError(f"Loading {reference} failed.\n{user_traceback(error)}") from error
    return LoadedModel(
        reference=reference,
        name=reference if reference in known else attribute,
        model=model,
        root=root,
        code=tuple(code),
        digests=tuple(map(sources.digest, code)),
        data=watch.inputs() if root else {},
    )


def is_dynare_file(reference: Any) -> bool:
    return isinstance(reference, str) and reference.lower().endswith((".mod", ".dyn"))


def _load_dynare_file(reference: str, folder: Path) -> LoadedModel:
    file = _existing(reference, folder)
    # By name, because that room is built on this one.
    reader = importlib.import_module("sweep.dynare").DynareModel
    watch = Watch([folder, file.parent])
    with watch.on():
        model = reader(file)
    code = tuple(dict.fromkeys([file, *model.files]))
    return LoadedModel(
        reference=reference,
        name=file.stem,
        model=_as_model(model, reference),
        root=file.parent,
        code=code,
        digests=tuple(map(sources.digest, code)),
        data={path: digest for path, digest in watch.inputs().items() if path not in code},
    )


def _load_program(reference: str, folder: Path) -> LoadedModel:
    program = Program(**json.loads(reference), folder=folder)
    code, elsewhere = tuple(dict.fromkeys(program.copies.values())), program.executable
    is_users = elsewhere is not None and not sources.is_system_program(elsewhere)
    return LoadedModel(
        reference=reference,
        name=program.name,
        model=program,
        root=folder,
        code=code,
        digests=tuple(map(sources.digest, code)),
        data={elsewhere: sources.digest(elsewhere)} if elsewhere and is_users else {},
    )


def _existing(typed: str, folder: Path) -> Path:
    file = (folder / Path(typed).expanduser()).resolve()
    if not file.is_file():
        near = sorted(path.name for path in file.parent.glob(f"*{file.suffix}"))
        raise ModelError(f"There is no file {file}.{did_you_mean(file.name, near)}")
    return file


def user_traceback(error: BaseException) -> str:
    """A traceback that starts at the first frame outside the framework."""
    framework = str(Path(__file__).resolve().parents[1])
    report = traceback.TracebackException.from_exception(error)
    frames = [f for f in report.stack if "importlib" not in f.filename]
    while frames and frames[0].filename.startswith(framework):
        del frames[0]
    report.stack = traceback.StackSummary.from_list(frames)
    return "".join(report.format()).rstrip()


def _import(where: str, folder: Path, installed: bool) -> tuple[ModuleType, Path | None, Any]:
    if where.endswith(".py"):
        file = _existing(where, folder)
        root, parts = file.parent, [file.stem]
        while (root / "__init__.py").is_file() and root.name.isidentifier():
            root, parts = root.parent, [root.name, *parts]
        if len(parts) > 1 and b"from ." not in file.read_bytes():
            root, parts = file.parent, [file.stem]
        name = ".".join(parts) if len(parts) > 1 else file.stem.replace(".", "_")
        module, code = _import_once(file, root, name)
        return module, root, code
    if not installed and not where.startswith("sweep_models"):
        for entry in [*sources.search_path(folder), "."]:
            files = list(sources.module_files(where, [entry]))
            if files and where.rpartition(".")[2] in _module_names(files[-1]):
                if sources.is_installed(files[-1]) or files[-1].suffix != ".py":
                    break
                module, code = _import_once(files[-1], Path(entry).resolve(), where)
                return module, Path(entry).resolve(), code
    module = importlib.import_module(where)
    return module, None, installed_code(module)


def _import_once(file: Path, root: Path, name: str) -> tuple[ModuleType, list[Path]]:
    if file in _loading:
        raise _ImportsItself(file.name)
    _loading.append(file)
    try:
        return import_file(file, root, name)
    except _ImportsItself as loop:
        raise ModelError(
            f"{loop} runs a study of its own model whenever it is imported, and loading that "
            'model imports it. Put the call under `if __name__ == "__main__":`, or pass the '
            "function itself as `model`."
        ) from None
    finally:
        _loading.pop()


class _ImportsItself(BaseException):
    """Not an `Exception`, so that it gets out through the script and the study that it began."""


def _module_names(file: Path) -> tuple[str, ...]:
    return (file.parent.name,) if file.name == "__init__.py" else (file.stem,)


def installed_code(module: ModuleType) -> list[Path]:
    """An installed model's file, and all that lies in its package."""
    if not getattr(module, "__file__", None):
        return []
    file = Path(str(module.__file__)).resolve()
    around = sources.package_files(file.parent) if module.__package__ else []
    return list(dict.fromkeys([file, *around]))


def _attribute(module: ModuleType, name: str, where: str) -> Any:
    found: Any = module
    for part in fold(name).split("."):
        if not hasattr(found, part):
            own = [
                key
                for key, value in vars(found).items()
                if isinstance(value, Model)
                or (callable(value) and sys.modules.get(value.__module__ or "") is module)
            ]
            raise ModelError(f"{where} defines no {name!r}.{did_you_mean(part, own)}")
        found = getattr(found, part)
    return found


def _as_model(thing: Any, reference: str) -> Model:
    if inspect.isclass(thing) and issubclass(thing, Model):
        thing = thing()
    if isinstance(thing, Model):
        _check_declarations(thing, reference)
        return thing
    if hasattr(thing, "solve"):
        raise ModelError(f"{reference} has a solve method, but must subclass sweep.Model.")
    if callable(thing):
        return FunctionModel(thing)
    raise ModelError(f"{reference} is neither a function nor a sweep.Model.")


def _check_declarations(model: Model, reference: str) -> None:
    faults = []
    lists: list[tuple[str, Any, type]] = [
        ("parameters", model.parameters, Parameter),
        ("outputs", model.outputs, Output),
        ("dimensions", model.dimensions, Dimension),
    ]
    for what, items, kind in lists:
        if not all(isinstance(item, kind) for item in items):
            raise ModelError(f"{reference}: {what} must be a list of sweep.{kind.__name__}.")
        counts = Counter(item.name for item in items)
        faults += [f"{name!r} is twice among the {what}." for name in counts if counts[name] > 1]
    dimensions = [dimension.name for dimension in model.dimensions]
    parameters = [parameter.name for parameter in model.parameters]
    for output in model.outputs:
        faults += [
            f"Output {output.name!r} has the undeclared dimension {dim!r}."
            f"{did_you_mean(dim, dimensions)}"
            for dim in output.dims
            if dim not in dimensions
        ]
    faults += [
        f"The length of dimension {d.name!r} is {d.length!r}, which is no parameter."
        for d in model.dimensions
        if isinstance(d.length, str) and d.length not in parameters
    ]
    if type(model).solve is Model.solve:
        faults.append("It must define solve(self, p, start).")
    faults += misspelt(model)
    if faults:
        raise ModelError(f"{reference}: " + " ".join(faults))
