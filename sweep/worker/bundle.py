"""The user's files, for workers on nodes that cannot see the study's folder."""

from __future__ import annotations

import os
import sys
from collections import deque
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from pathlib import Path

import filelock

from sweep.errors import InputError
from sweep.model import sources
from sweep.model.loading import LoadedModel
from sweep.model.program import Program
from sweep.model.watching import DATA_SUFFIXES
from sweep.worker.job import Job

MOST_BYTES = 500 * 2**20
"""For the files that the model is known to need."""
MOST_NEARBY_BYTES = 50 * 2**20
MOST_NEARBY_FOLDERS = 200
_PROGRAM_MARKS = (b"#!", b"\x7fELF", b"\xcf\xfa\xed\xfe", b"\xca\xfe\xba\xbe")
"""How scripts, and programs for Linux and macOS, begin."""
_NEARBY_SUFFIXES = {".py", ".mod", ".dyn", ".inc", *DATA_SUFFIXES}


def gather(job: Job, loaded: LoadedModel, data: Iterable[Path]) -> dict[str, bytes]:
    """The model's code and known data, then nearby files that it may open by a computed name.

    Their paths are text, because a path from Windows cannot be unpickled on Linux.
    """
    needed = list(data)
    nearby: list[Path] = []
    if isinstance(loaded.model, Program):  # it sees no other files
        needed += loaded.code
    elif loaded.root is not None:
        needed += loaded.code
        nearby += sources.named_files(loaded.code, [job.folder, job.cwd])
        nearby += _files_under([loaded.code[0].parent, job.folder])
    elif loaded.target is not None:
        needed += _modules_of(loaded.target, job)
    if (size := sum(path.stat().st_size for path in set(needed))) > MOST_BYTES:
        raise InputError(
            f"The model's files come to {size / 2**20:.0f} MB, and at most "
            f"{MOST_BYTES // 2**20} MB are sent to a cluster's workers."
        )
    files = {path: path.read_bytes() for path in needed}
    room = MOST_NEARBY_BYTES
    for path in nearby:
        if path not in files and os.access(path, os.R_OK) and path.stat().st_size <= room:
            files[path] = path.read_bytes()
            room -= len(files[path])
    return {path.as_posix(): content for path, content in files.items()}


def _modules_of(target: object, job: Job) -> list[Path]:
    """Pickling sends what a script defines, but only the names of the modules that it imports."""
    home = getattr(target, "__module__", None) or type(target).__module__
    file = getattr(sys.modules.get(home), "__file__", None)
    if not file or sources.is_installed(file) or home.startswith("sweep_models"):
        return []
    return sources.code_files([Path(file).resolve()], job.search_path)


def _files_under(folders: Iterable[Path]) -> Iterator[Path]:
    queue = deque(dict.fromkeys(folders))
    for _ in range(MOST_NEARBY_FOLDERS):
        if not queue:
            return
        folder = queue.popleft()
        names = sorted(os.listdir(folder)) if os.access(folder, os.R_OK) else []
        if ".zgroup" in names or "pyvenv.cfg" in names:
            continue
        for path in (folder / name for name in names if not name.startswith(".")):
            if path.is_dir() and not path.is_symlink():
                queue.append(path)
            elif path.suffix.lower() in _NEARBY_SUFFIXES and path.is_file():
                yield path


def is_visible(files: Mapping[str, bytes]) -> bool:
    """Whether this node sees the same files at the same paths, as on a shared disk."""
    try:
        return all(Path(path).read_bytes() == content for path, content in files.items())
    except OSError:
        return False


def unpack(files: Mapping[str, bytes], job: Job) -> None:
    """Make the job's mirror. A node's workers share one, and so share what they compile."""
    assert job.mirror is not None
    job.mirror.parent.mkdir(parents=True, exist_ok=True)
    with filelock.FileLock(f"{job.mirror}.lock"):
        if job.mirror.exists():
            return
        draft = replace(job, mirror=Path(f"{job.mirror}.draft"))
        for folder in (job.folder, job.cwd):
            draft.here(folder).mkdir(parents=True, exist_ok=True)
        for name, content in files.items():
            path = draft.here(Path(name))
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(content)
            if content.startswith(_PROGRAM_MARKS):
                path.chmod(0o755)
            # A file newer than the worker would be taken for one that the model wrote.
            os.utime(path, (0, 0))
        os.rename(f"{job.mirror}.draft", job.mirror)
