"""File operations that behave alike on Windows, macOS, Linux and shared disks."""

from __future__ import annotations

import errno
import re
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any, TypeVar

T = TypeVar("T")

BUSY_SECONDS = 8.0
"""How long a file that another program holds is waited for."""
LOCK_SECONDS = 900.0
_LITTER = ("desktop.ini", "thumbs.db", "icon\r")


def is_hidden(name: str) -> bool:
    """Also true of what Explorer, the Finder and cloud folders' clients leave in any folder."""
    return name.startswith(".") or name.lower() in _LITTER


def without_scheme(address: str) -> str:
    """The path in a `file://` address. Any other is returned as it is."""
    has_drive = sys.platform == "win32" and re.match("file:///[A-Za-z]:", address)
    return address.removeprefix("file:///" if has_drive else "file://")


def patiently(operation: Callable[..., T], *arguments: Any) -> T:
    """Call it, and again for a while if it is refused.

    Windows refuses to replace or delete a file that a reader, a virus scanner or a cloud folder's
    client has open, and to open one that is being replaced. So do its shares, on any system.
    """
    deadline, pause = time.monotonic() + BUSY_SECONDS, 0.002
    while True:
        try:
            return operation(*arguments)
        except OSError as error:
            passing = isinstance(error, PermissionError) or error.errno == errno.ENOTEMPTY
            if not passing or time.monotonic() > deadline:
                raise
        time.sleep(pause)
        pause = min(2 * pause, 0.25)


@contextmanager
def lock_if_possible(path: Path) -> Iterator[None]:
    """A lock that saves repeated work. The work goes on without it where the disk has no locks,
    or its holder hangs. The same thread may take it again.
    """
    from filelock import FileLock

    with ExitStack() as stack:
        with suppress(OSError, NotImplementedError):
            stack.enter_context(FileLock(path, timeout=LOCK_SECONDS, is_singleton=True))
        yield
