"""`kernel`: numba compilation with a disk cache that notices edits to neighbouring files."""

from __future__ import annotations

import hashlib
import logging
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, overload

import numba
from numba.core import event

from sweep.cachedir import cache_dir

F = TypeVar("F", bound=Callable[..., Any])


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


def _source_key(folder: Path) -> str:
    files = sorted({*folder.glob("*.py"), *Path(__file__).parent.glob("*.py")})
    return _digest(tuple((path, path.stat().st_mtime_ns) for path in files))


@overload
def kernel(function: F, /) -> F: ...
@overload
def kernel(**options: Any) -> Callable[[F], F]: ...
def kernel(function: Any = None, /, **options: Any) -> Any:
    """`numba.njit`, cached on disk, with IEEE division (no `ZeroDivisionError`).

    numba checks only a function's own file, so it would run stale code after an edit to a
    function that it calls. This cache is keyed on every Python file in the function's folder.
    """
    if function is None:
        return lambda later: kernel(later, **options)
    options = {"error_model": "numpy", **options}
    source = Path(function.__code__.co_filename)
    if not source.is_file():
        return numba.njit(**options)(function)
    config: Any = numba.config
    before = config.CACHE_DIR
    config.CACHE_DIR = str(cache_dir("kernels", _source_key(source.parent)))
    try:
        return numba.njit(**{"cache": True, **options})(function)
    finally:
        config.CACHE_DIR = before
