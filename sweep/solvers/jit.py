"""`kernel`: numba compilation with a disk cache that notices edits to other files."""

from __future__ import annotations

import hashlib
import logging
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, overload

import numba
from numba.core import event

from sweep import cachedir
from sweep.model import sources
from sweep.model.watching import Watch
from sweep.solvers.compile_lock import compile_in_turn

F = TypeVar("F", bound=Callable[..., Any])

_BUILDING_BLOCKS = [
    Path(__file__).with_name(f"{name}.py") for name in ("jit", "anderson", "false_position")
]
"""Kernels of any folder may call these, so an edit to one of them recompiles all."""
_OWN_MODULES = ("sweep_models.", "macrosweep_")
"""Shipped and generated code, which no edit to a user's files can change."""


class _Announcer(event.Listener):
    """Says once that numba is compiling. The event does not fire when the cache has the code."""

    said = False

    def on_start(self, _: Any) -> None:
        if not self.said:
            self.said = True
            logging.getLogger("sweep").info("Compiling the model. Later runs reuse the result.")

    def on_end(self, _: Any) -> None:
        pass


event.register("numba:compile", _Announcer())


@cache
def _digest(files: tuple[tuple[Path, int], ...]) -> str:
    content = b"".join(path.read_bytes() for path, _ in files)
    return hashlib.sha256(content + numba.__version__.encode()).hexdigest()[:20]


def _source_key(source: Path, module: str) -> str:
    files, salt = {*source.parent.glob("*.py"), *_BUILDING_BLOCKS}, ""
    if not (module.startswith(_OWN_MODULES) or sources.is_installed(source)):
        salt = cachedir.salt or _imports_digest(source)
    return _digest(tuple((path, path.stat().st_mtime_ns) for path in sorted(files))) + salt


def _imports_digest(source: Path) -> str:
    """Stands in for the salt when the user's own program, not a study, imports `source`."""
    code = sources.code_files([source.resolve()], sources.search_path(source.parent))
    # numba freezes global arrays into compiled code, so data files count too.
    data = sources.named_files(code, [Path.cwd()])
    with Watch([]).on():  # these reads are ours, not the model's
        return sources.joint_digest([*code, *(f for f in data if f.stat().st_size < 2**26)])


@overload
def kernel(function: F, /) -> F: ...
@overload
def kernel(**options: Any) -> Callable[[F], F]: ...
def kernel(function: Any = None, /, **options: Any) -> Any:
    """`numba.njit`, cached on disk, with IEEE division (no `ZeroDivisionError`).

    numba checks only a function's own file, so it would run stale code after an edit to a
    function that it calls. This cache is keyed on every Python file in the function's folder and,
    for a user's function, on all the code and data files of its model.
    """
    if function is None:
        return lambda later: kernel(later, **options)
    options = {"error_model": "numpy", **options}
    source = Path(function.__code__.co_filename)
    if not source.is_file():
        return numba.njit(**options)(function)
    config: Any = numba.config
    before = config.CACHE_DIR
    key = _source_key(source, function.__module__ or "")
    folder = cachedir.machine_code_dir("kernels", key)
    config.CACHE_DIR = str(folder)
    try:
        compiled = numba.njit(**{"cache": True, **options})(function)
    finally:
        config.CACHE_DIR = before
    if options.get("cache", True) and not config.DISABLE_JIT:
        compile_in_turn(compiled, source, folder)
    return compiled
