"""What the benchmarks of the two perfect-foresight models share."""

from __future__ import annotations

import os
import shutil
import subprocess
import tempfile
import time
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import partial
from itertools import product
from pathlib import Path
from statistics import median
from typing import Any, NamedTuple

import numpy as np

import sweep
from benchmarks.harness import Row, Skipped

PEER = "Dynare, block and bytecode, warm-started"
ROUNDS = 5


class Targets(NamedTuple):
    every: float
    """Against Dynare, with every output stored."""
    few: float
    warm: float | None
    """Against cold starts, which run in vector lanes too."""


@contextmanager
def dynare(
    model: str, command: str, written: Mapping[str, str] | None = None
) -> Iterator[tuple[Path, str]]:
    """Run an Octave command beside a copy of the model's Dynare files; yield folder and output."""
    source = Path(__file__).parent / "dynare" / model
    if not (shutil.which("octave") and Path("/usr/lib/dynare").is_dir()):
        raise Skipped("apt-get install --no-install-recommends dynare octave")
    with tempfile.TemporaryDirectory() as folder:
        for file in source.glob("*.m*"):
            shutil.copy(file, folder)
        for name, text in (written or {}).items():
            Path(folder, name).write_text(text, encoding="utf-8")
        done = subprocess.run(
            ["octave", "--no-gui", "--quiet", "--eval", command],
            cwd=folder,
            env={**os.environ, "OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"},
            capture_output=True,
            text=True,
        )
        if done.returncode:
            raise RuntimeError(f"Dynare failed:\n{done.stdout[-2000:]}{done.stderr[-2000:]}")
        yield Path(folder), done.stdout


def cpu_a_point(study: Mapping[str, Any], output: str) -> tuple[float, np.ndarray]:
    """CPU milliseconds a point of `sweep.run`, with the cube written and opened again."""
    with tempfile.TemporaryDirectory() as folder:
        began = time.process_time()
        cube = sweep.run(study, Path(folder, "cube.zarr"), engine="inline")
        spent = time.process_time() - began
        if (cube.solve_status != 1).mean() > 0.001:
            raise RuntimeError("More than one point in a thousand failed.")
        return 1000 * spent / cube.solve_status.size, cube[output].values


def require_close(ours: Any, theirs: Any, limit: float, what: str) -> str:
    gap = float(np.nanmax(np.abs(np.asarray(ours) - np.asarray(theirs))))
    if not gap <= limit:
        raise RuntimeError(f"{what} differ by {gap:.2g}, more than {limit:g}.")
    return f"{what} agree to {gap:.0e}"


def compare(
    study: Mapping[str, Any],
    *,
    grid: Mapping[str, Any],
    ranges: Mapping[str, tuple[float, float]],
    cold_model: type[sweep.Model],
    chosen: Sequence[str],
    peer: Callable[[], tuple[float, str]],
) -> Iterator[Row]:
    """Rows for all outputs and for the `chosen` ones against Dynare, and for warm against cold.

    `peer` gives Dynare's milliseconds a point, and how closely its numbers agree with ours. The
    two sides take turns, so that both meet the same spells of a busy machine.
    """
    uniform = {name: {"uniform": list(ends)} for name, ends in ranges.items()}
    sample = {"method": "sobol", "n": 256, "seed": 0, "parameters": uniform}
    designs = {
        "2-D grid": ({"grid": grid}, Targets(every=75, few=150, warm=None)),
        f"Sobol over {len(ranges)} parameters": ({"sample": sample}, Targets(25, 100, 2)),
    }
    few = {"outputs": list(chosen)}
    kinds = {"all": {}, "few": few, "cold": {**few, "model": cold_model}}
    theirs, times, values = [], defaultdict(list), {}
    for _, (label, (design, _)) in product(range(ROUNDS), designs.items()):
        milliseconds, note = peer()
        theirs.append(milliseconds)
        for kind, changes in kinds.items():
            spent, values[label, kind] = cpu_a_point({**study, **design, **changes}, chosen[0])
            times[label, kind].append(spent)

    row = partial(Row, unit="CPU ms a point")
    for label, (_, targets) in designs.items():
        everything, warm, cold = (median(times[label, kind]) for kind in kinds)
        same = require_close(values[label, "few"], values[label, "cold"], 1e-7, "values")
        work = f"{study['model']}, {label}"
        against = partial(row, peer=PEER, theirs=median(theirs), note=note)
        yield against(work=f"{work}, every output", ours=everything, target=targets.every)
        work += f", {len(chosen)} outputs"
        yield against(work=work, ours=warm, target=targets.few)
        yield row(
            work=work,
            peer="itself, cold starts",
            ours=warm,
            theirs=cold,
            target=targets.warm,
            note=same,
        )
