"""Text that is safe to show in a terminal, and to type into the user's shell."""

from __future__ import annotations

import re
import shlex
import subprocess
import sys

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def printable(text: str) -> str:
    """Spell out control characters, as `\\x1b`, but for tabs and line ends."""
    return _CONTROL.sub(lambda found: f"\\x{ord(found[0]):02x}", text.replace("\r\n", "\n"))


def shell_word(text: str) -> str:
    """`text` as one word of a command. Windows' cmd knows only double quotes."""
    return subprocess.list2cmdline([text]) if sys.platform == "win32" else shlex.quote(text)
