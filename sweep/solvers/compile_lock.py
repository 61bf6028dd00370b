"""Processes that need the same kernel at the same time compile it once.

numba writes its cache's index and data apart and takes no lock, so two writers could also leave
one's code under the other's entry. Code that is known to be cached is loaded without a lock.
"""

from __future__ import annotations

import hashlib
import sys
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

from numba.core import event
from numba.core.compiler_lock import global_compiler_lock

from sweep.files import lock_if_possible


def compile_in_turn(dispatcher: Any, source: Path, folder: Path) -> None:
    """Make a numba dispatcher hold a lock in `folder`, its cache, whenever it may write there."""
    compile_or_load = dispatcher.compile
    # numba starts a function's entries afresh for each Python, and when its file is touched.
    identity = source, dispatcher.py_func.__qualname__, sys.version_info[:2]
    stamp = source.stat().st_mtime_ns

    def in_turn(signature: Any) -> Any:
        done = folder / f"{_name(identity, stamp, str(signature))}.done"
        if done.exists():
            return compile_or_load(signature)
        # numba's lock comes first, or two threads could each hold one and wait for the other.
        with global_compiler_lock, ExitStack() as stack:
            # The wait counts as compiling, so that it is announced and uses up no timeout.
            about = {"dispatcher": dispatcher, "args": signature, "return_type": None}
            with event.trigger_event("numba:compile", data=about):
                stack.enter_context(lock_if_possible(folder / f"{_name(identity)}.lock"))
            entry_point = compile_or_load(signature)
            with suppress(OSError):
                done.touch()
            return entry_point

    dispatcher.compile = in_turn


def _name(*parts: Any) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]
