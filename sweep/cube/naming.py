"""Names under which arrays are stored, so that `K`, `k` and `K/Y` survive any file system."""

from __future__ import annotations

import re
from collections.abc import Iterable

_UNSAFE = re.compile(r'[\x00-\x1f/\\:*?"<>|%#\[\]]|^[. ]|[. ]$')
_DEVICES = re.compile(r"(con|prn|aux|nul|com\d|lpt\d|zarr\.json)", re.IGNORECASE)


def storage_names(names: Iterable[str]) -> dict[str, str]:
    """Each name's folder. It is the name itself, unless that is unsafe or taken but for case."""
    names = list(dict.fromkeys(names))
    stored: dict[str, str] = {}
    taken: set[str] = set()
    for name in names:
        if not (_UNSAFE.search(name) or _DEVICES.fullmatch(name) or name.casefold() in taken):
            stored[name] = name
            taken.add(name.casefold())
    for name in names:
        if name not in stored:
            folder = _UNSAFE.sub("_", name.replace("/", "_over_"))
            while folder.casefold() in taken or _DEVICES.fullmatch(folder) or not folder:
                folder += "_"
            stored[name] = folder
            taken.add(folder.casefold())
    return stored
