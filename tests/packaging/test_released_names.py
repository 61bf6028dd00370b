"""Every name, argument, flag and study key in released.txt still works as it was written."""

import ast
import dataclasses
import inspect
import pkgutil
from pathlib import Path

import typer.main

from sweep.cli.main import app
from sweep.study import schema

LINES = Path(__file__).with_name("released.txt").read_text("utf-8").splitlines()


def listed(kind):
    rows = [line.split() for line in LINES if line.startswith(f"{kind} ")]
    assert rows
    return {name: set(words) for _, name, *words in rows}


def broken_calls(found, released):
    """How a call that suited the `released` parameters could now fail, or mean something else."""
    old = ast.parse(f"def f({released}: pass").body[0].args
    now = inspect.signature(found).parameters
    in_order = [a.arg for a in (*old.posonlyargs, *old.args)]
    defaults = dict(zip(reversed(in_order), reversed(old.defaults), strict=False))
    defaults |= {a.arg: d for a, d in zip(old.kwonlyargs, old.kw_defaults, strict=True) if d}
    names = [*in_order, *(a.arg for a in old.kwonlyargs)]

    places = [name for name, p in now.items() if p.kind < p.VAR_POSITIONAL]
    if places[: len(in_order)] != in_order:
        yield f"its arguments are in the order {places}"
    if old.kwarg and not any(p.kind is p.VAR_KEYWORD for p in now.values()):
        yield f"it takes no **{old.kwarg.arg}"
    yield from (f"it has no {name}" for name in names if name not in now)
    for name, p in now.items():
        is_required = p.default is p.empty and p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)
        if is_required and (name in defaults or name not in names):
            yield f"it requires {name}"
        elif name in defaults and ast.unparse(defaults[name]) not in ("...", repr(p.default)):
            yield f"the default of {name} is {p.default!r}"


def problems(line):
    path, _, released = line.partition("(")
    try:
        found = pkgutil.resolve_name(path)
    except (ImportError, AttributeError):
        owner, _, name = path.rpartition(".")
        is_field = ":" in owner and name in fields(pkgutil.resolve_name(owner))
        return [] if is_field else ["it is gone"]
    return broken_calls(found, released) if released else []


def fields(kind):
    return [f.name for f in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []


def test_names_keep_their_paths_and_arguments():
    names = [line for line in LINES if ":" in line and not line.startswith("#")]
    assert len(names) > 100
    assert [f"{line}: {problem}" for line in names for problem in problems(line)] == []


def test_a_changed_signature_is_noticed():
    def changed(b, a, *, n=2, new): ...

    assert len(list(broken_calls(changed, "a, b, *, n=1, old=None, **more)"))) == 5
    assert problems("sweep:nothing(x)") == ["it is gone"]


def test_commands_keep_their_flags():
    commands = typer.main.get_command(app).commands
    for name, flags in listed("sweep").items():
        assert flags <= {o for p in commands[name].params for o in (*p.opts, *p.secondary_opts)}


def test_studies_keep_their_keys():
    for section, keys in listed("keys").items():
        known = getattr(schema, section).model_fields
        assert keys <= {field.alias or name for name, field in known.items()}
