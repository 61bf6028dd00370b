"""A script that clears up after a local Ray whose driver was killed.

Ray's agents would stay for a minute, and its folder for good. The argument is that folder.
Standard input brings the ids of Ray's processes, and ends when the driver does.
"""

import shutil
import sys
import time
from contextlib import suppress

import psutil


def main(folder: str) -> None:
    processes = []
    for line in sys.stdin:
        # A `Process` knows when it began, and so is not fooled when its id is used again.
        with suppress(psutil.Error):
            processes.append(psutil.Process(int(line)))
    for process in processes:
        with suppress(psutil.Error):
            process.kill()
    time.sleep(1.5)  # Ray ends the rest, which need the folder until then
    shutil.rmtree(folder, ignore_errors=True)


if __name__ == "__main__":
    main(sys.argv[1])
