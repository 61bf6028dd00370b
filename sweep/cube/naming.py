"""Names under which arrays are stored, so that `K`, `k` and `K/Y` survive any file system."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Container, Iterable, Mapping

_UNSAFE = re.compile(r'[\x00-\x1f/\\:*?"<>|%#\[\]]|^[. ]|[. ]$')
_RESERVED = re.compile(r"con|prn|aux|nul|com\d|lpt\d|zarr\.json|", re.IGNORECASE)


def _on_disk(name: str) -> str:
    return unicodedata.normalize("NFKD", name).casefold()


def storage_names(
    names: Iterable[str], earlier: Mapping[str, str], no_spaces: Container[str] = ()
) -> dict[str, str]:
    """`earlier`, with a folder for each new name: itself, unless unsafe or taken but for case."""
    stored = dict(earlier)
    taken = set(map(_on_disk, stored.values()))
    cleaned = {name: _UNSAFE.sub("_", name.replace("/", "_over_")) for name in names}
    for name in sorted(cleaned, key=lambda name: cleaned[name] != name):
        folder = re.sub(r"\s", "_", cleaned[name]) if name in no_spaces else cleaned[name]
        while _on_disk(folder) in taken or _RESERVED.fullmatch(folder):
            folder += "_"
        stored[name] = folder
        taken.add(_on_disk(folder))
    return stored
