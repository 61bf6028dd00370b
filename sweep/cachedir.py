"""Where compiled code is kept: never beside the source, which may be read-only."""

from __future__ import annotations

import getpass
import hashlib
import os
import tempfile
from functools import cache
from pathlib import Path
from typing import Any

import platformdirs

from sweep.errors import RunError

salt = ""
"""While a user's module is being imported: a digest of all the files of that model."""


def machine_code_dir(kind: str, key: str) -> Path:
    """A folder for numba's cache that no other kind of CPU uses, though it may share our home."""
    # Short, since numba adds long names and a path on Windows may have 260 characters.
    return cache_dir(kind, hashlib.sha256(f"{_cpu()} {key}".encode()).hexdigest()[:16])


@cache
def _cpu() -> str:
    import numba
    from llvmlite import binding

    try:
        features = binding.get_host_cpu_features().flatten()
    except RuntimeError:
        features = ""
    config: Any = numba.config
    chosen = config.CPU_NAME, config.CPU_FEATURES, bool(config.ENABLE_AVX)
    # Two releases of numba would also keep replacing each other's index.
    found = binding.get_process_triple(), binding.get_host_cpu_name(), features, numba.__version__
    return repr((chosen, found))


def cache_dir(*parts: str) -> Path:
    """A writable folder under `SWEEP_CACHE_DIR`, the user's cache, or the temporary folder."""
    chosen = os.environ.get("SWEEP_CACHE_DIR")
    root = Path(chosen) if chosen else platformdirs.user_cache_path("macrosweep", False)
    try:
        folder = root.joinpath(*parts)
        folder.mkdir(parents=True, exist_ok=True)
        if os.access(folder, os.W_OK):
            return folder
    except OSError:
        pass
    root = Path(tempfile.gettempdir(), f"macrosweep-{getpass.getuser()}")
    root.mkdir(mode=0o700, exist_ok=True)
    # Cached code is executed, so a folder that somebody else made is not to be trusted.
    if hasattr(os, "getuid") and root.lstat().st_uid != os.getuid():
        raise RunError(f"{root} belongs to another user. Set SWEEP_CACHE_DIR to a folder of yours.")
    folder = root.joinpath(*parts)
    folder.mkdir(parents=True, exist_ok=True)
    return folder
