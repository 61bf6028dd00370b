"""The SLURM script, with real Ray nodes on two hosts and a stand-in for srun."""

import os
import signal
import sys
from pathlib import Path

import pytest

import sweep
from tests.runner.cluster.hosts import Host, home_or, wait_until

SCRIPT = Path(__file__).parents[3] / "cluster" / "slurm.sbatch"
JOB, FIRST_PORT = 4321, 28642

# Like the real one, it runs the command once on each node, and passes on a request to end.
SRUN = """#!/bin/bash
while [[ $1 == --* ]]; do echo "$1" >>srun.log; shift; done
NODE=1 "$@" &
first=$!
NODE=2 {enter} "$@" &
trap 'kill $first $!; wait' TERM
wait
"""
NEIGHBOUR = f"""
import socket, time
taken = [socket.create_server(("", port)) for port in (6379, 8265, 10001, 52365, {FIRST_PORT})]
print("listening", flush=True)
time.sleep(1000)
"""
MODEL = """
import os, time
import ray

def where(x=0.0):
    if x == 7:  # first, so that a node is seen only at a point that it will solve
        raise ValueError("a bad point")
    open(f"node{os.environ['NODE']}.seen", "w").close()
    while not os.path.exists("go"):
        time.sleep(0.05)
    assert os.environ["HOME"] == os.environ["REAL_HOME"]
    assert len(os.environ["RAY_AUTH_TOKEN"]) == 64 and os.environ["RAY_AUTH_MODE"] == "token"
    port = int(ray.get_runtime_context().gcs_address.rpartition(":")[2])
    return {"node": int(os.environ["NODE"]), "cpus": ray.cluster_resources()["CPU"], "port": port}
"""


@pytest.fixture
def allocation(tmp_path):
    with Host() as first, Host() as second:
        first.make_switch("192.0.2.1")
        second.join(first, "192.0.2.2")
        (tmp_path / "bin").mkdir()
        (tmp_path / "bin" / "srun").write_text(SRUN.format(enter=" ".join(second.prefix(tmp_path))))
        (tmp_path / "bin" / "srun").chmod(0o755)
        (tmp_path / "hosts").write_text(Path("/etc/hosts").read_text() + "\n192.0.2.1 node1\n")
        first.run("mount", "--bind", tmp_path / "hosts", "/etc/hosts")
        path = [tmp_path / "bin", Path(sys.executable).parent, os.environ["PATH"]]
        first.env |= {
            "PATH": ":".join(map(str, path)),
            "HOME": home_or(tmp_path),
            "REAL_HOME": home_or(tmp_path),
            "SLURM_JOB_ID": JOB,
            "SLURM_JOB_NUM_NODES": 2,
            "SLURM_CPUS_PER_TASK": 1,
            "SLURMD_NODENAME": "node1",
        }
        yield first, second


def test_a_job_keeps_to_its_allocation_and_its_own_ports_and_leaves_nothing(allocation, tmp_path):
    reason = "an earlier Ray has no tokens, and 2.40 cannot tell apart hosts that share /tmp"
    pytest.importorskip("ray", "2.52", reason=reason)
    first, second = allocation
    (tmp_path / "model.py").write_text(MODEL)
    (tmp_path / "study.yaml").write_text("model: model.py:where\ngrid: {x: [1, 3, 5, 7, 9]}\n")
    neighbour = first.start(sys.executable, "-c", NEIGHBOUR)
    neighbour.until(lambda: neighbour.out, "another job holds Ray's usual ports")

    job = first.start("bash", SCRIPT, "study.yaml", "-o", "my cube.zarr", cwd=tmp_path)
    job.until(lambda: len(list(tmp_path.glob("*.seen"))) == 2, "both nodes solve")
    folders = first.ray_folders() | second.ray_folders()
    (tmp_path / "go").touch()
    job.ends_with(3)

    cube = sweep.open_cube(tmp_path / "my cube.zarr").drop_sel(x=7)
    assert set(cube.node.values) == {1, 2}
    assert (cube.cpus == 2).all() and (cube.port == FIRST_PORT + 1).all()
    assert {"--nodes=2", "--cpus-per-task=1"} <= set((tmp_path / "srun.log").read_text().split())
    assert len(folders) == 3 and not any(map(os.path.exists, folders))
    assert neighbour.running
    neighbour.signal(signal.SIGKILL)
    wait_until(lambda: not first.processes() + second.processes(), "no process is left")


def test_a_head_that_other_nodes_cannot_reach_is_refused(allocation, tmp_path):
    first, _ = allocation
    job = first.run("bash", SCRIPT, "study.yaml", cwd=tmp_path, SLURMD_NODENAME="localhost", code=1)
    assert "SWEEP_HEAD_HOST" in job.err
