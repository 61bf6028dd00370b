"""Every MATLAB function that a file may call. None writes a file or starts a program."""

from __future__ import annotations

import fnmatch
import itertools
import os
import re
from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np

from sweep.dynare import limits
from sweep.dynare.matlab import algebra, containers, lists, loading, numeric, roots
from sweep.dynare.matlab import syntax as s
from sweep.dynare.matlab import values as v
from sweep.dynare.matlab.evaluator import Builtin, Frame
from sweep.dynare.matlab.interpreter import Interpreter
from sweep.dynare.matlab.lexer import Line
from sweep.dynare.matlab.parser import parse
from sweep.dynare.source import Place, Unreadable, excerpt, words

SKIPPED = words(
    """clc close format more warning diary echo pause beep home tic toc pkg dbstop dbclear profile
    disp display fprintf printf puts fputs fdisp fflush fopen fclose save mkdir rmdir delete who
    whos dlmwrite csvwrite xlswrite writetable writematrix figure clf cla plot subplot hold title
    xlabel ylabel zlabel legend axis xlim ylim grid box set get gca gcf groot drawnow print saveas
    savefig sgtitle suptitle text line bar area fill hist histogram scatter surf mesh contour
    colormap orient tiledlayout nexttile xline yline graphics_toolkit rng rand randn randi clock
    cputime date datestr datetime now etime version ver computer table array2table mat2str rmpath
    maxNumCompThreads xlsread readtable dir ls dates dseries struct2table cell2table writecell
    timetable categorical annotation exportgraphics linkaxes xticks yticks xticklabels yticklabels
    semilogx semilogy loglog stairs stem plot3 view shg normrnd mvnrnd unifrnd randperm lastwarn
    copyfile movefile xlsfinfo ispref usejava narginchk nargchk nargoutchk validateattributes
    type spy image imagesc colorbar plotyy yyaxis errorbar patch datetick waitbar"""
)
"""Housekeeping, and functions whose result is `Unknown`."""
PREFERRED = frozenset(roots.BUILTINS) | {"normcdf", "normpdf", "norminv"}


@lru_cache(maxsize=20_000)
def _parsed(code: str, place: Place) -> list[s.Node]:
    return parse(Line(place, line) for line in code.split("\n"))


def _eval(run: Interpreter, wanted: int, code: Any) -> Any:
    # Files written for Dynare 4 join names to text in a way that gives a cell array since.
    text = "".join(v.texts(code))
    run.spend(len(text) / 20)
    statements = (_parsed if len(text) < 500 else _parsed.__wrapped__)(text, run.place)
    if not wanted:
        if run.within(run.frame, run.run, statements):
            raise Unreadable("eval cannot leave a loop or a function.")
        return None
    if len(statements) != 1 or type(statements[0]) is not s.Assign or statements[0].targets:
        raise Unreadable(f"{excerpt(text)!r} is not an expression.")
    return tuple(run.within(run.frame, run.values, statements[0].value, wanted))


def _inline(run: Interpreter, wanted: int, code: Any, *names: Any) -> Any:
    """Without `names`, the arguments are the words that name no function, in alphabetical order."""
    found = set(re.findall(r"(?<![\w.])[A-Za-z]\w*\b(?!\s*\()", v.text(code)))
    arguments = list(map(v.text, names)) or sorted(found - {"pi", "eps", "Inf", "inf", "NaN"})
    return _eval(run, 1, f"@({', '.join(arguments or ['x'])}) {v.text(code)}")


def _workspace(run: Interpreter, name: Any) -> Frame:
    return run.base if v.text(name) == "base" else run.frame.caller or run.base


def _global(run: Interpreter, wanted: int, *names: Any) -> None:
    for name in map(v.text, names):
        if name not in run.frame.shared:
            run.frame.shared.add(name)
            run.globals.setdefault(name, run.frame.variables.pop(name, v.EMPTY))


def _clear(run: Interpreter, wanted: int, *arguments: Any) -> None:
    names = list(map(v.text, arguments))
    cut = names.index("-except") if "-except" in names else len(names)
    patterns = [word for word in names[:cut] if word not in ("all", "-all", "variables")] or ["*"]
    run.spend(len(run.frame.variables) * len(names) / 20)
    for name in list(run.frame.variables):
        kept = any(fnmatch.fnmatchcase(name, pattern) for pattern in names[cut + 1 :])
        if not kept and any(fnmatch.fnmatchcase(name, pattern) for pattern in patterns):
            del run.frame.variables[name]


def _exist(run: Interpreter, wanted: int, given: Any, kind: Any = "") -> Any:
    name, kind = v.text(given), v.text(kind)
    if kind in ("", "var") and run.variable(name) is not None:
        return v.ONE
    if kind in ("", "file"):
        run.spend(10)
        if run.find(name) or run.find(f"{name}.m"):
            return np.float64(2)
        if name in run.builtins:
            return np.float64(2)
    return np.float64(7 * (kind in ("", "file", "dir") and os.path.isdir(run.located(name))))


def _addpath(run: Interpreter, wanted: int, *arguments: Any) -> None:
    added = [path for given in arguments for path in v.text(given).split(";") if path]
    folders = [run.located(path) for path in added if not path.startswith("-")]
    both = [*run.paths, *folders] if "-end" in added else [*folders, *run.paths]
    run.paths = list(dict.fromkeys(both))[: limits.FILES]
    run.spend(len(run.paths))


def _genpath(run: Interpreter, wanted: int, top: Any) -> str:
    walk = os.walk(run.located(v.text(top)))
    found = sorted(folder for folder, _, _ in itertools.islice(walk, 200))
    run.spend(20 * len(found))
    return ";".join(found)


def _cd(run: Interpreter, wanted: int, *target: Any) -> str:
    """The folder that files are looked for in. The process itself stays where it is."""
    before = run.directory
    if target:
        folder = run.located(v.text(target[0]))
        if not os.path.isdir(folder):
            raise v.Stopped(f"The folder {excerpt(v.text(target[0]))!r} is not there.")
        run.directory = folder
    return before


def _mfilename(run: Interpreter, wanted: int, form: Any = "") -> str:
    if not run.place.file.endswith(".m"):
        raise v.Unavailable("The name of the script that Dynare would write is not available.")
    path = run.folder.main.parent / run.place.file
    return path.with_suffix("").as_posix() if form else path.stem


def _run(run: Interpreter, wanted: int, script: Any) -> None:
    folder, _, name = v.text(script).replace("\\", "/").removesuffix(".m").rpartition("/")
    outer, run.directory = run.directory, run.located(folder)
    run.call(name, [], 0)
    run.directory = outer


def _error(run: Interpreter, wanted: int, *arguments: Any) -> None:
    if len(arguments) > 1 and ":" in v.text(arguments[0]) and " " not in arguments[0]:
        arguments = arguments[1:]
    try:
        message = containers.sprintf(*arguments)
    except (Unreadable, TypeError):
        message = "an error"
    if message:
        raise v.Stopped(f"The file stops: {excerpt(message, 200)}")


def _assert(run: Interpreter, wanted: int, condition: Any, *message: Any) -> None:
    if not v.truth(condition):
        _error(run, wanted, *(message or ["an assertion fails"]))


def _forbidden(name: str) -> Builtin:
    def refuse(*arguments: Any) -> None:
        raise Unreadable(f"A model file may not run a program, as {name} would.")

    return refuse


def _pure(name: str, function: Callable[..., Any]) -> Builtin:
    def call(run: Interpreter, wanted: int, *arguments: Any) -> Any:
        for argument in arguments:
            if type(argument) is not np.float64:
                run.spend(v.count(argument) / (10 if isinstance(argument, v.Cell) else 200))
        try:
            return function(*arguments)
        except TypeError:
            cause = "is not supported with these arguments" if arguments else "has no value here"
            raise Unreadable(f"{name} {cause}.") from None

    return call


_PURE = numeric.FUNCTIONS | algebra.FUNCTIONS | containers.FUNCTIONS | lists.FUNCTIONS
BUILTINS: dict[str, Builtin] = {
    **{n: _pure(n, f) for n, f in _PURE.items()},
    **{name: _forbidden(name) for name in ("system", "unix", "dos", "dynare", "perl", "mex")},
    **dict.fromkeys(("optimset", "optimoptions"), lambda *arguments: {}),
    **dict.fromkeys(("clear", "clearvars"), _clear),
    **dict.fromkeys(("csvread", "dlmread", "readmatrix", "importdata"), loading.read_table),
    **dict.fromkeys(("isoctave", "ispc", "ismac"), lambda run, wanted: np.False_),
    **algebra.BUILTINS,
    **containers.BUILTINS,
    **roots.BUILTINS,
    "load": loading.load,
    "eval": _eval,
    "evalin": lambda run, wanted, where, code: run.within(
        _workspace(run, where), _eval, run, wanted, code
    ),
    "assignin": lambda run, wanted, where, name, value: run.within(
        _workspace(run, where), run.set, v.text(name), value
    ),
    "feval": lambda run, wanted, function, *rest: tuple(run.apply(function, list(rest), wanted)),
    "str2func": lambda run, wanted, code: _eval(run, 1, "@" + v.text(code).lstrip("@")),
    "str2num": lambda run, wanted, code: _eval(run, 1, f"[{v.text(code)}]"),
    "inline": _inline,
    "bsxfun": lambda run, wanted, function, a, b: tuple(run.apply(function, [a, b], 1)),
    "global": _global,
    "exist": _exist,
    "addpath": _addpath,
    "genpath": _genpath,
    "pwd": lambda run, wanted: run.directory,
    "cd": _cd,
    "mfilename": _mfilename,
    "run": _run,
    "error": _error,
    "assert": _assert,
}
