"""A folder with a study of a troubled model, and checks of its cube."""

import json
import shutil
import sys
from pathlib import Path

import numpy as np

import sweep
from sweep.flags import Status
from tests.runner.cluster.hosts import SWEEP
from tests.runner.faults import troubled

INLINE = ("--engine", "inline")
CHILD = ("--workers", "1")
"""With one worker, `auto` stays in its child process and never starts Ray."""
RAY = ("--engine", "ray", "--workers", "2")
SMALL_TILES = """
from sweep.cli.main import main
from sweep.cube import schema

schema.TILE_POINTS = 100
main()
"""
"""A study of some thousand points then has tiles enough for Ray's workers to store them."""


class Bench:
    def __init__(self, folder, machine):
        self.folder, self.machine = folder, machine
        self.study, self.cube = folder / "study.yaml", folder / "study.zarr"
        shutil.copy(troubled.__file__, folder)

    def write(self, x, faults="", model="model", **keys):
        fixed = {"fixed": {"faults": faults}} if faults else {}
        study = {"model": f"troubled.py:{model}", "grid": {"x": list(map(float, x))}}
        study["solver"] = {"audit": 0}  # whose solves would show in the logs
        self.study.write_text(json.dumps(study | fixed | keys))

    def start(self, *options, **env):
        return self.machine.start(*SWEEP, "run", self.study, *options, cwd=self.folder, **env)

    def start_direct(self, *options, **env):
        words = (sys.executable, "-c", SMALL_TILES, "run", self.study, *options)
        return self.machine.start(*words, cwd=self.folder, **env)

    def stored_by_workers(self):
        return sweep.status(self.cube)["runs"][-1].get("stored_by_workers", 0)

    def log(self, name):
        path = self.folder / f"{name}.log"
        return [float(line) for line in path.read_text().split()] if path.exists() else []

    def solved(self):
        return solved_in(self.cube)

    def has_saved(self, points=1):
        ready = (self.cube / ".zmetadata").exists()
        return ready and sweep.status(self.cube)["status"]["ok"] >= points

    def failures(self):
        """Status and message by `x`. All other points must be solved, and right."""
        cube = sweep.open_cube(self.cube).load()
        failed = cube.drop_sel(x=sorted(self.solved()))
        assert failed.y.isnull().all() and failed.path.isnull().all()
        codes, messages = failed.solve_status.values, failed.solve_message.values
        return {
            x: (Status(code).label, message)
            for x, code, message in zip(failed.x.values.tolist(), codes, messages, strict=True)
        }

    def leftovers(self):
        """Locks, staged copies and half-written files."""
        return sorted(path.name for path in Path(self.folder).rglob("*.sweep-*"))


def solved_in(path):
    """The `x` of the points marked as solved, each of which must have its right values."""
    cube = sweep.open_cube(path)
    ok = cube.solve_status.values == Status.OK
    x = cube.x.values[ok]
    if len(x):
        np.testing.assert_array_equal(cube.y.values[ok], x + 1)
        np.testing.assert_array_equal(cube.path.values[ok], [troubled.right_path(v) for v in x])
    return set(x.tolist())
