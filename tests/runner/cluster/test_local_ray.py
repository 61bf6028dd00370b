"""The Ray that a run starts for itself gives what the other engines give."""

import json
import os
import sys
from pathlib import Path

import pytest
import xarray as xr

import sweep
from tests.runner.cluster.hosts import SWEEP, Host, wait_until

MODELS = """
import os, time
import numpy as np
import sweep

def ishigami(a=0.0, b=0.0, c=0.0):
    return {"y": np.sin(a) + 7 * np.sin(b) ** 2 + 0.1 * c**4 * np.sin(a)}

def slow_until_ray(x=0.0):
    on_ray = "RAY_RAYLET_PID" in os.environ
    time.sleep(0 if on_ray else 0.1)
    return {"y": 2 * x, "on_ray": on_ray}

class Counted(sweep.Model):
    parameters = [sweep.Parameter("x", 0.0)]

    def setup(self):
        with open("setups.log", "a") as file:
            file.write(f"{os.getpid()}\\n")

    def solve(self, p, start):
        open(f"{os.getpid()}.busy", "w").close()
        while sum(name.endswith(".busy") for name in os.listdir()) < 2:
            time.sleep(0.02)
        threads = [os.environ[f"{name}_NUM_THREADS"] for name in ("OMP", "OPENBLAS", "NUMBA")]
        assert threads == ["1", "1", "1"]
        return sweep.Solution({"y": p.x})
"""
SOBOL = {
    "model": "models.py:ishigami",
    "sample": {
        "method": "sobol",
        "n": 64,
        "seed": 0,
        "parameters": {name: {"uniform": [-3.14, 3.14]} for name in "abc"},
    },
}
UNEVEN = {"model": "models.py:ishigami", "grid": {"a": {"from": 0, "to": 3, "points": 101}}}
COUNTED = {"model": "models.py:Counted", "grid": {"x": {"from": 0, "to": 1, "points": 200}}}
EPIDEMIC = {
    "model": "epidemic",
    "grid": {"Phi_I": {"from": -0.02, "to": 0.02, "points": 15}, "rule": ["baseline", "standard"]},
    "outputs": ["deaths", "welfare_cost", "consumption_loss_2y"],
}

# After a Ray of the run's own, the program starts one itself. Runs use it, and leave it running.
PROGRAM = f"""
import os, tempfile
import sweep
from sweep.cube import schema

schema.TILE_POINTS = 16
before = dict(os.environ)
sweep.run({COUNTED}, "counted.zarr", engine="ray", workers=2)
for name in ("HOME", "RAY_AUTH_TOKEN", "RAY_TMPDIR", "NUMBA_NUM_THREADS"):
    assert os.environ.get(name) == before.get(name), name

import ray
from ray._private import ray_constants

assert not ray.is_initialized()
ray_constants.ENABLE_RAY_CLUSTER = False
with tempfile.TemporaryDirectory(dir="/tmp") as home:
    with open(f"{{home}}/ray_bootstrap_config.yaml", "w") as file:
        file.write("provider: {{type: local}}")
    if not os.path.exists(os.path.expanduser("~/ray_bootstrap_config.yaml")):
        os.environ["HOME"] = home
    os.environ.update(RAY_USAGE_STATS_ENABLED="0", RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER="0")
    ray.init(address="local", num_cpus=2, include_dashboard=False, _temp_dir=home)
    sweep.run({SOBOL}, "sobol.zarr", engine="ray", workers=2)
    sweep.run({UNEVEN}, "uneven.zarr", engine="ray", workers=2)
    sweep.run({EPIDEMIC}, "epidemic.zarr", engine="ray", workers=2)
    assert ray.get(ray.remote(lambda: 1).remote()) == 1
    ray.shutdown()
"""


def study_folder(folder):
    (folder / "models.py").write_text(MODELS)
    return folder


def serial(study, folder, **options):
    model = study["model"]
    located = study | {"model": str(folder / model) if ":" in model else model}
    return sweep.run(located, **{"engine": "inline"} | options)


@pytest.fixture(scope="module")
def program(tmp_path_factory):
    """The folder that it ran in: with a `models.py`, and under a long TMPDIR."""
    from sweep.cachedir import cache_dir

    folder = study_folder(tmp_path_factory.mktemp("program"))
    (long := folder / ("t" * max(1, 89 - len(str(folder))))).mkdir()
    with Host() as host:
        sweep.solve("epidemic")  # compiles, if nothing has yet
        env = {"RAY_worker_niceness": 0, "TMPDIR": long, "SWEEP_CACHE_DIR": cache_dir()}
        host.run(sys.executable, "-c", PROGRAM, cwd=folder, **env)
    return folder


def test_two_actors_set_the_model_up_twice(program):
    (run,) = sweep.status(program / "counted.zarr")["runs"]
    assert (run["engine"], run["workers"], run["setups"]) == ("ray", 2, 2)
    assert (run["points"], run["failed"]) == (200, 0) and run["setup_seconds"] > 0
    assert len((program / "setups.log").read_text().split()) == 2


def test_batches_and_chunks_that_do_not_line_up(program):
    cube = sweep.open_cube(program / "uneven.zarr")
    assert cube.y.encoding["chunks"] == (15,)
    xr.testing.assert_equal(cube.y, serial(UNEVEN, program).y)


def test_a_seed_gives_the_same_design_and_intervals_on_one_worker_and_on_two(program):
    one, two = serial(SOBOL, program, engine="auto", workers=1), program / "sobol.zarr"
    xr.testing.assert_equal(one.y, sweep.open_cube(two).y)
    xr.testing.assert_equal(sweep.indices(one, "y"), sweep.indices(two, "y"))


@pytest.mark.parametrize("engine", ["inline", "auto"])
def test_the_epidemic_agrees_across_engines(program, engine):
    names = EPIDEMIC["outputs"]
    on_ray = sweep.open_cube(program / "epidemic.zarr")
    assert (on_ray.solve_status == 1).all()
    alone = serial(EPIDEMIC, program, engine=engine, workers=1)
    xr.testing.assert_allclose(on_ray[names], alone[names], rtol=0, atol=1e-6)


def test_auto_moves_to_ray_when_the_work_repays_it(tmp_path):
    grid = {"x": {"from": 0, "to": 1, "points": 2000}}
    study = {"model": "models.py:slow_until_ray", "grid": grid}
    (study_folder(tmp_path) / "study.yaml").write_text(json.dumps(study))
    with Host() as host:
        host.run(*SWEEP, "run", "study.yaml", "--workers", "2", cwd=tmp_path)
        wait_until(lambda: not host.processes(), "no process is left")
    cube = sweep.open_cube(tmp_path / "study.zarr")
    assert (cube.y == 2 * cube.x).all()
    assert 1900 < cube.on_ray.sum() < 2000


def test_uv_run_from_a_subfolder_in_a_one_cpu_slurm_job(tmp_path):
    uv = Path(sys.executable).with_name("uv")
    if not uv.exists():
        pytest.skip("needs uv")
    (tmp_path / "pyproject.toml").write_text('[project]\nname = "paper"\nversion = "1"\n')
    (inner := tmp_path / "studies").mkdir()
    (inner / "sweep.py").write_text("raise SystemExit('a script that the user happens to have')")
    (study_folder(inner) / "study.yaml").write_text(json.dumps(UNEVEN))
    words = ["run", "--offline", "--no-sync", "sweep", "run", "study.yaml", "--engine", "ray"]
    env = {"UV_PROJECT_ENVIRONMENT": sys.prefix, "SLURM_CPUS_PER_TASK": 1}
    with Host() as host:
        run = host.run(uv, *words, "--json", cwd=inner, UV_CACHE_DIR=tmp_path / "cache", **env)
        record = json.loads(run.out)["run"]
    assert (record["workers"], record["setups"], record["points"]) == (1, 1, 101)
    assert sorted(os.listdir(inner)) == ["models.py", "study.yaml", "study.zarr", "sweep.py"]
