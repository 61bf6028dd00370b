"""Which files a model is made of, found by reading its imports without running them."""

from __future__ import annotations

import ast
import hashlib
import os
import site
import sys
import sysconfig
from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from importlib.machinery import PathFinder
from pathlib import Path

_FRAMEWORK = Path(__file__).resolve().parents[1]


@cache
def _installed_folders() -> tuple[str, ...]:
    folders = {sysconfig.get_path(name) for name in ("stdlib", "platstdlib", "purelib", "platlib")}
    folders |= {*site.getsitepackages(), site.getusersitepackages(), str(_FRAMEWORK)}
    return tuple(os.path.realpath(folder) + os.sep for folder in folders)


def is_installed(path: str | Path) -> bool:
    """Whether a file belongs to Python, an installed package or macrosweep, not to the user."""
    real = os.path.realpath(path)
    return real.startswith(_installed_folders()) or f"{os.sep}site-packages{os.sep}" in real


def digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def joint_digest(paths: Iterable[Path]) -> str:
    return hashlib.sha256("".join(sorted(map(digest, paths))).encode()).hexdigest()[:20]


def _nodes(path: Path) -> Iterator[ast.AST]:
    try:
        return ast.walk(ast.parse(path.read_bytes()))
    except (SyntaxError, ValueError):  # importing the file reports this, with its line
        return iter(())


def module_files(name: str, search: Sequence[str]) -> Iterator[Path]:
    """The files that `import name` would run: each package on the way, then the module."""
    for part in filter(None, name.split(".")):
        spec = PathFinder.find_spec(part, list(search))
        if spec is None:
            return
        if spec.has_location and spec.origin:
            yield Path(spec.origin).resolve()
        search = [os.path.join(folder, part) for folder in search]


def _imported(path: Path, search: Sequence[str]) -> Iterator[Path]:
    for node in _nodes(path):
        if isinstance(node, ast.Import):
            for alias in node.names:
                yield from module_files(alias.name, search)
        elif isinstance(node, ast.ImportFrom) and node.level <= len(path.parents):
            where = [str(path.parents[node.level - 1])] if node.level else search
            for alias in node.names:
                yield from module_files(f"{node.module or ''}.{alias.name}", where)


def code_files(starts: Iterable[Path], search: Sequence[str]) -> list[Path]:
    """`starts` and the user's modules that they import, at any depth, inside functions too."""
    found = list(dict.fromkeys(starts))
    for path in found:
        if path.suffix == ".py":
            new = dict.fromkeys(_imported(path, search))
            found += [file for file in new if file not in found and not is_installed(file)]
    return found


def package_files(folder: Path) -> list[Path]:
    """Everything in an installed model's package, its data too."""
    return sorted(
        path
        for path in folder.rglob("*")
        if path.is_file()
        and "__pycache__" not in path.parts
        and not path.name.startswith(".")
        and path.suffix != ".pyc"
    )


def listed_files(path: Path) -> list[Path]:
    """The file that a study lists, or those in the folder, but for hidden ones and cubes."""
    found = [] if path.is_dir() else [path]
    for folder, inner, names in os.walk(path, followlinks=True):
        if ".zgroup" in names and folder != str(path) and os.path.isdir(f"{folder}/solve_status"):
            inner.clear()
            continue
        inner[:] = [name for name in inner if not name.startswith(".") and name != "__pycache__"]
        found += [Path(folder, name) for name in names if not name.startswith(".")]
    return sorted(filter(Path.is_file, found))


def is_system_program(path: Path) -> bool:
    """Whether a program came with the system or with Python, like an installed package."""
    homes = ["/usr/bin", "/usr/lib", "/usr/libexec", "/bin", "/snap", "/opt/homebrew"]
    homes += ["/Applications", os.getenv("PROGRAMFILES", ""), os.getenv("SYSTEMROOT", "")]
    homes += [os.path.dirname(os.path.realpath(sys.executable)), sysconfig.get_path("scripts")]
    return any(path.resolve().is_relative_to(home) for home in homes if home)


def named_files(code: Iterable[Path], folders: Sequence[Path]) -> list[Path]:
    """Existing files that the code names in a string, such as "data/wages.csv"."""
    found: dict[Path, None] = {}
    for path in code:
        if path.suffix != ".py":
            continue
        texts = {
            node.value
            for node in _nodes(path)
            if isinstance(node, ast.Constant) and isinstance(node.value, str)
        }
        texts = {text for text in texts if 0 < len(text) < 200 and text.isprintable()}
        homes = [path.parent, *folders]
        # `HERE / "data" / "wages.csv"` names the folder and the file apart.
        homes += [home / text for home in homes for text in texts if os.path.isdir(home / text)]
        for home in dict.fromkeys(homes):
            for text in sorted(texts):
                if "." in text and os.path.isfile(home / text) and not is_installed(home / text):
                    found[(home / text).resolve()] = None
    return list(found)


def search_path(folder: Path) -> list[str]:
    return [str(folder), *(entry or os.getcwd() for entry in sys.path)]
