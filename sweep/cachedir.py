"""Where compiled code is kept: never beside the source, which may be read-only."""

from __future__ import annotations

import getpass
import os
import tempfile
from pathlib import Path

import platformdirs

from sweep.errors import RunError

salt = ""
"""While a user's module is being imported: a digest of all the files of that model."""


def cache_dir(*parts: str) -> Path:
    """A writable folder under `SWEEP_CACHE_DIR`, the user's cache, or the temporary folder."""
    chosen = os.environ.get("SWEEP_CACHE_DIR")
    root = Path(chosen) if chosen else platformdirs.user_cache_path("macrosweep")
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
