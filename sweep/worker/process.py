"""Preparing a process of its own for a worker."""

from __future__ import annotations

import logging
import os
import sys
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from sweep.worker.job import Job

ONE_THREAD = dict.fromkeys(
    (
        "OMP_NUM_THREADS",
        "OPENBLAS_NUM_THREADS",
        "MKL_NUM_THREADS",
        "VECLIB_MAXIMUM_THREADS",
        "NUMBA_NUM_THREADS",
    ),
    "1",
)


def enter(job: Job) -> None:
    """Give this process the driver's working folder and import path, and one thread."""
    os.environ.update(ONE_THREAD)
    entries = [str(job.here(Path(entry))) for entry in job.search_path]
    sys.path[:] = dict.fromkeys([*entries, *sys.path])
    with suppress(OSError):
        os.chdir(job.here(job.cwd))
    # Standard output is for the command's results.
    sys.stdout = sys.stderr
    logger = logging.getLogger("sweep")
    logger.setLevel(job.log_level)
    logger.addHandler(logging.StreamHandler(sys.stderr))
    logger.propagate = False


def usable_cores() -> int:
    """The cores that this process may use, within its cgroup, affinity and SLURM allocation."""
    import loky

    cores = loky.cpu_count()
    allotted = os.environ.get("SLURM_CPUS_PER_TASK", "")
    return max(1, min(cores, int(allotted)) if allotted.isdigit() else cores)
