"""A script that clears up after a process that ran other programs, however that process ended.

The arguments are an environment variable and its value, which mark the programs to end.
Standard input brings folders to remove, one a line, and ends when that process does.
"""

import os
import shutil
import sys
from contextlib import suppress


def main(variable: str, mark: str) -> None:
    # No longer a child, it survives whoever kills the process with all of its children.
    if hasattr(os, "fork") and os.fork():
        return
    folders = sys.stdin.buffer.read().splitlines()
    import psutil

    for _ in range(2):  # the second pass finds what was being started during the first
        for process in psutil.process_iter():
            with suppress(psutil.Error, OSError):
                if process.environ().get(variable) == mark:
                    process.kill()
    for folder in folders:
        shutil.rmtree(os.fsdecode(folder), ignore_errors=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
