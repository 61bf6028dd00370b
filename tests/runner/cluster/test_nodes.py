"""Runs on a cluster whose worker nodes cannot see the study's folder."""

import json
import os
import signal
import sys

import pytest

import sweep
from tests.runner.cluster.hosts import SWEEP
from tests.runner.cluster.nodes import Cluster
from tests.runner.faults.bench import Bench

FILES = {
    "model.py": """
from pathlib import Path
from helpers.scaling import scale

SLOPE = float((Path(__file__).parent / "data" / "slope.csv").read_text())

def line(x=0.0, country="fr"):
    with open(f"data/{country}.txt") as file:
        return {"y": scale(SLOPE * x) + float(file.read())}
""",
    "helpers/__init__.py": "",
    "helpers/scaling.py": "def scale(value):\n    return 10 * value\n",
    "data/slope.csv": "2",
    "data/fr.txt": "0.25",
    "data/de.txt": "0.5",
    "study.yaml": "model: model.py:line\ngrid: {country: [fr, de], x: [1, 2, 3]}\n",
}

SLOW = """
import os, time

SOLVED = []

def slow(x=0.0, signals=""):
    late = os.environ["NODE"] == "late"
    if not os.path.exists(f"{signals}/hurry"):
        time.sleep(0.3)
    if late and len(SOLVED) == 3:
        open(f"{signals}/busy", "w").close()
        time.sleep(1000)
    SOLVED.append(x)
    return {"y": 2 * x, "late": late}
"""

TWO_NODES = """
import os, time
import troubled

def model(x=0.0):
    while os.environ["NODE"] == "first" and not os.path.exists("go"):
        time.sleep(0.02)
    stalls = os.environ["NODE"] == "late" and len(troubled.SOLVED_HERE) == 1050
    return troubled.model(x, f"{x:g} wait" * stalls)
"""

INDICES = """
import sys, sweep, xarray
from sweep.analysis.common import streaming
from sweep.cube.store import Store

right, read, keys = sweep.indices("cube.zarr", "y"), Store.read_all, []
cube = sweep.open_cube("cube.zarr")
Store.read_all = lambda store, some: keys.extend(some) or read(store, some)
streaming.BUDGET = 300
xarray.testing.assert_allclose(sweep.indices(cube, "y", address=sys.argv[1]), right)
assert not [key for key in keys if key.startswith("y/")], keys
"""

DEMAND = """
import sys, time
from ray.autoscaler.v2.sdk import get_cluster_status

while True:
    demands = get_cluster_status(sys.argv[1]).resource_demands.ray_task_actor_demand
    cpus = sum(b.count * b.bundle["CPU"] for demand in demands for b in demand.bundles_by_count)
    if cpus > 3:
        sys.exit(print(cpus))
    time.sleep(0.2)
"""


@pytest.fixture(scope="module")
def studies(tmp_path_factory):
    return tmp_path_factory.mktemp("studies")


@pytest.fixture(scope="module")
def cluster(studies):
    with Cluster(hidden=studies) as cluster:
        cluster.start_head()
        cluster.first = cluster.add_node("first")
        yield cluster


@pytest.fixture
def folder(studies, request):
    folder = studies / request.node.name
    for name, text in FILES.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
    return folder


def test_the_model_its_helpers_and_its_data_reach_the_workers(cluster, folder):
    assert not cluster.first.sees(folder).exists()
    words = (*SWEEP, "run", "study.yaml", "--address", cluster.address, "--json")
    assert json.loads(cluster.head.run(*words, cwd=folder).out)["run"]["engine"] == "ray"
    cube = sweep.open_cube(folder / "study.zarr")
    assert cube.y.values.tolist() == [[20.25, 40.25, 60.25], [20.5, 40.5, 60.5]]

    # Only a worker ever opened this file, and in its own copy of the folder.
    (folder / "data" / "de.txt").write_text("0.75")
    assert "data/de.txt has changed" in cluster.head.run(*words, cwd=folder, code=2).err


def test_a_worker_with_another_version_is_refused(cluster, folder):
    newer = "import sweep; sweep.__version__ = '99.0'; from sweep.cli.main import main; main()"
    words = (sys.executable, "-c", newer, "run", "study.yaml", "--address", cluster.address)
    run = cluster.head.run(*words, cwd=folder, code=1)
    for part in ("192.0.2.2", "refused", f"version {sweep.__version__}", "version 99.0"):
        assert part in run.err
    assert sweep.status(folder / "study.zarr")["status"]["pending"] == 6


def test_a_wrong_token_is_named_and_the_right_one_then_works(cluster, folder):
    pytest.importorskip("ray", "2.52", reason="an earlier Ray has no tokens")
    script = f"""
import os, sweep

right, os.environ["RAY_AUTH_TOKEN"] = os.environ["RAY_AUTH_TOKEN"], "stale"
try:
    sweep.run("study.yaml", address="{cluster.address}")
except sweep.RunError as error:
    print(error)
os.environ["RAY_AUTH_TOKEN"] = right

from helpers.scaling import scale
study = {{"model": lambda x=0: {{"y": scale(x)}}, "grid": {{"x": [1, 2]}}}}
print(sweep.run(study, address="{cluster.address}").y.values.tolist())
"""
    run = cluster.head.run(sys.executable, "-c", script, cwd=folder)
    assert "Cannot join the Ray cluster" in run.out and "token" in run.out
    assert run.out.endswith("[10.0, 20.0]\n")


def test_a_run_asks_for_cpus_takes_on_a_node_that_joins_and_outlives_it(cluster, folder, tmp_path):
    (folder / "slow.py").write_text(SLOW)
    grid = {"x": {"from": 1, "to": 2000, "points": 2000}}
    study = {"model": "slow.py:slow", "fixed": {"signals": str(tmp_path)}, "grid": grid}
    (folder / "study.yaml").write_text(json.dumps(study))
    run = cluster.head.start(*SWEEP, "run", "study.yaml", cwd=folder, RAY_ADDRESS=cluster.address)

    # Ten minutes of work: the autoscaler is shown about a CPU for each.
    assert float(cluster.head.run(sys.executable, "-c", DEMAND, cluster.address).out) < 30
    late = cluster.add_node("late")
    run.until((tmp_path / "busy").exists, "the new node has solved some points")
    late.kill_all()
    (tmp_path / "hurry").touch()
    run.ends_with(0)
    cube = sweep.open_cube(folder / "study.zarr")
    assert (cube.y == 2 * cube.x).all()
    assert cube.late.sum() == 3


@pytest.fixture
def bench(cluster, tmp_path, monkeypatch):
    """In a folder that every node sees, so that workers store their own tiles."""
    monkeypatch.chdir(tmp_path)
    return Bench(tmp_path, cluster.head)


def test_writing_workers_that_are_killed_or_hang(cluster, bench):
    bench.write(range(2000), "450 wait, 1250 hang, 1650 nan", timeout=2)
    run = bench.start_direct("--address", cluster.address)
    os.kill(int(run.until(lambda: bench.log("waiting"), "a point waits")[0]), signal.SIGTERM)
    run.ends_with(3)
    failures = {x: status for x, (status, _) in bench.failures().items()}
    assert failures == {1250: "timed out", 1650: "invalid"}
    assert bench.stored_by_workers() >= 1000 and bench.leftovers() == []


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGKILL], ids=["ctrl-c", "kill"])
def test_a_driver_of_writing_workers_keeps_others_out_and_is_resumed(cluster, bench, how):
    bench.write(range(2000), "1050 wait")
    run = bench.start_direct("--address", cluster.address)
    run.until(lambda: bench.log("waiting"), "a point waits")
    with pytest.raises(sweep.CubeError, match="another run is writing"):
        sweep.run(bench.study, bench.cube, engine="inline")
    run.signal(how)
    run.ends_with(1, -signal.SIGKILL)
    assert "Traceback" not in run.err and len(kept := bench.solved()) >= 700
    (bench.folder / "go").touch()
    sweep.run(bench.study, bench.cube, engine="inline")
    assert sweep.status(bench.cube)["runs"][-1]["points"] <= 2000 - len(kept)
    assert bench.solved() == set(range(2000)) and bench.leftovers() == []


def test_a_node_is_lost_while_it_writes_and_the_other_cannot_see_the_cube(cluster, bench):
    (bench.folder / "two.py").write_text(TWO_NODES)
    bench.write(range(3000))
    bench.study.write_text(bench.study.read_text().replace("troubled.py", "two.py"))
    (hidden := bench.folder / "out").mkdir()
    bench.cube, late = hidden / "cube.zarr", cluster.add_node("late")
    cluster.first.mount_empty(hidden)
    run = bench.start_direct("--address", cluster.address, "-o", bench.cube)
    run.until(lambda: bench.log("waiting"), "the node that writes has solved 1,050 points")
    late.kill_all()
    (bench.folder / "go").touch()
    run.ends_with(0)
    assert bench.solved() == set(range(3000)) and 0 < bench.stored_by_workers() <= 1050
    assert not os.listdir(cluster.first.sees(hidden))


def test_indices_are_computed_where_the_cluster_reads_the_cube(cluster, bench, monkeypatch):
    monkeypatch.setattr("sweep.cube.schema.TILE_POINTS", 100)
    sample = {"method": "sobol", "n": 64, "parameters": {n: {"uniform": [0, 1]} for n in "ab"}}
    study = {"model": lambda a, b: {"y": [a, a + b, a * b]}, "sample": sample}
    sweep.run(study, "cube.zarr", engine="inline")
    cluster.head.run(sys.executable, "-c", INDICES, cluster.address, cwd=bench.folder)


@pytest.mark.parametrize(
    ("address", "code", "words"),
    [
        ("127.0.0.1:6000", 1, "No Ray cluster answers at 127.0.0.1:6000"),
        ("head", 2, "HOST:PORT"),
        ("http://127.0.0.1:8265", 2, "ray job submit"),
    ],
)
def test_a_wrong_address_is_explained(cluster, folder, address, code, words):
    impatient = (
        "from sweep.runner.engines import ray_session; ray_session.HEAD_WAIT_SECONDS = 0.1\n"
        "from sweep.cli.main import main; main()"
    )
    command = (sys.executable, "-c", impatient, "run", "study.yaml", "--address", address)
    assert words in cluster.head.run(*command, cwd=folder, code=code).err
