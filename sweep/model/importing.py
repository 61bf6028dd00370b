"""Importing a user's files so that what runs is what is on disk now.

Three things could run old code: a module left in `sys.modules` by an earlier study, a `.pyc`
file (checked only by size and whole seconds), and numba's cache (checked only against the
decorated function's own file).
"""

from __future__ import annotations

import importlib
import importlib.util
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

from sweep import cachedir
from sweep.model import sources
from sweep.model.watching import Watch


class _FreshLoader(SourceFileLoader):
    def get_code(self, fullname: str) -> CodeType:
        return compile(self.get_data(self.path), self.path, "exec", dont_inherit=True)

    def exec_module(self, module: ModuleType) -> None:
        _finder.loaded[module.__name__] = Path(self.path).resolve()
        source = self.get_data(self.path)
        with _keyed_caches(numba_too=b"cache" in source and b"jit" in source):
            super().exec_module(module)


class _Finder:
    """Gives the current model's own modules the loader above."""

    def __init__(self) -> None:
        self.folder: Path | None = None
        self.added_to_path = False
        self.importing = False
        self.files: list[Path] = []
        self.key = ""
        self.loaded: dict[str, Path] = {}

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: Any = None
    ) -> ModuleSpec | None:
        if name in sys.builtin_module_names or name.partition(".")[0] in ("sweep", "sweep_models"):
            return None
        spec = PathFinder.find_spec(name, path or [str(self.folder), *sys.path])
        if spec is None or not isinstance(spec.loader, SourceFileLoader):
            return None
        file = Path(spec.loader.path).resolve()
        if file in self.files or (self.importing and not sources.is_installed(file)):
            spec.loader = _FreshLoader(name, spec.loader.path)
            return spec
        return None


_finder = _Finder()


@contextmanager
def _keyed_caches(numba_too: bool) -> Iterator[None]:
    config: Any = None
    if numba_too:
        config = importlib.import_module("numba").config
        before = config.CACHE_DIR
        config.CACHE_DIR = str(cachedir.machine_code_dir("user", _finder.key))
    salt, cachedir.salt = cachedir.salt, _finder.key
    try:
        yield
    finally:
        cachedir.salt = salt
        if config is not None:
            config.CACHE_DIR = before


def _forget(folder: Path, files: Sequence[Path]) -> None:
    """Drop the last model's modules, and any copy of this one's that is already imported."""
    stale = set(_finder.loaded)
    tops = {file.relative_to(folder).parts[0] for file in files if file.is_relative_to(folder)}
    tops = {top.partition(".")[0] for top in tops} | {file.stem for file in files}
    for name, module in list(sys.modules.items()):
        if name.partition(".")[0] in tops and name != "__main__":
            file = getattr(module, "__file__", None)
            if file and Path(file).resolve() in files:
                stale.add(name)
    for name in stale:
        sys.modules.pop(name, None)
    _finder.loaded.clear()


def import_file(file: Path, folder: Path, name: str) -> tuple[ModuleType, list[Path]]:
    """Import `file`, which is the module `name` under `folder`. Also returns its code files."""
    if _finder not in sys.meta_path:
        sys.meta_path.insert(sys.meta_path.index(PathFinder), _finder)
    if _finder.added_to_path:
        with suppress(ValueError):
            sys.path.remove(str(_finder.folder))
    _finder.folder, _finder.added_to_path = folder, sys.path[:1] != [str(folder)]
    if _finder.added_to_path:
        sys.path.insert(0, str(folder))
    importlib.invalidate_caches()

    starts = [file, *sources.module_files(name, [str(folder)])]
    files = _finder.files = sources.code_files(starts, sources.search_path(folder))
    # numba freezes global arrays into compiled code, so data files are part of its key.
    data = [path for path in sources.named_files(files, [folder]) if path.stat().st_size < 2**26]
    with Watch([]).on():  # these reads are ours, not the model's
        _finder.key = sources.joint_digest([*files, *data])
    _forget(folder, files)
    _finder.importing = True
    try:
        module = importlib.import_module(name) if "." in name else _execute(file, name)
    finally:
        _finder.importing = False
        # Workers inherit the path, and would take a user's sweep.py for this package.
        if _finder.added_to_path and (folder / "sweep.py").exists():
            sys.path.remove(str(folder))
            _finder.added_to_path = False
    # The model may have extended sys.path, or imported a module by a computed name.
    _finder.files = sources.code_files([*files, *_finder.loaded.values()], sys.path)
    return module, _finder.files


def _execute(file: Path, name: str) -> ModuleType:
    if name in sys.modules or not name.isidentifier():
        name = f"_sweep_model_{name}"
    loader = _FreshLoader(name, str(file))
    spec = importlib.util.spec_from_file_location(name, file, loader=loader)
    assert spec is not None
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    loader.exec_module(module)
    return module
