"""The Ray that a run starts listens on loopback and contacts nothing else."""

import ipaddress
import json
import os
import re
import shutil
import sys

import pytest

import sweep
from tests.runner.cluster.hosts import SWEEP, Host, home_or

pytestmark = pytest.mark.skipif(not shutil.which("strace"), reason="needs strace")

CALLS = "bind,connect,listen,sendto,sendmsg,sendmmsg"
ARGUMENT = re.compile(r'inet_addr\("([^"]+)"\)|inet_pton\(AF_INET6, "([^"]+)"')
SOCKET = re.compile(r"<(?:TCP|UDP)(?:v6)?:\[(.*?)\]>")
ENDPOINT = re.compile(r"\[([0-9a-f:.]+)\]:\d+|(\d+\.\d+\.\d+\.\d+):\d+")

MODEL = """
import os

def square(x=0.0):
    assert os.path.expanduser("~") == os.environ["REAL_HOME"]
    assert os.nice(0) == int(os.environ["DRIVER_NICENESS"])
    return {"y": x * x}
"""
# A Ray that has no token loader, and whose `init` refuses the private options, so that it gets its
# ordinary start. It is imported first, so the environment comes too late for it.
STRANGE_RAY = """
import ray
from sweep.cli.main import main
from sweep.runner.engines import ray_internals

def init(*, address, num_cpus, num_gpus, include_dashboard, object_store_memory, logging_level):
    return usual(**{name: value for name, value in locals().items() if name != "usual"})

usual, ray.init, find = ray.init, init, ray_internals.find
ray_internals.find = lambda module, name: None if "Token" in name else find(module, name)
main()
"""


@pytest.fixture
def host():
    with Host() as host:
        host.make_switch("192.0.2.1")
        yield host


def traced(host, folder, *words, **env):
    """Run a command. Also returns each (call, address) of it and of all its descendants."""
    trace = folder / "trace"
    options = ["-f", "--seccomp-bpf", "-qq", "-yy", "-s0", "-esignal=none", f"-etrace={CALLS}"]
    command = host.run("strace", *options, "-o", trace, *words, cwd=folder, **env)
    found = set()
    for line in trace.read_text().splitlines():
        if call := re.match(r"\d+ +(\w+)\(", line):
            ends = " ".join(SOCKET.findall(line))
            addresses = ["".join(pair) for pair in ARGUMENT.findall(line) + ENDPOINT.findall(ends)]
            # Listening without a bind takes every interface.
            if call[1] == "listen" and ends and not addresses:
                addresses = ["0.0.0.0"]
            found |= {(call[1], address) for address in addresses}
    return command, found


def off_loopback(calls):
    def is_loopback(text):
        return ipaddress.ip_address(text.removeprefix("::ffff:")).is_loopback

    return {(call, address) for call, address in calls if not is_loopback(address)}


@pytest.mark.parametrize(
    "program", [SWEEP, (sys.executable, "-c", STRANGE_RAY)], ids=["as it is", "no short cuts"]
)
def test_ray_stays_on_loopback_and_out_of_the_home_folder(host, tmp_path, program):
    home = home_or(tmp_path / "home")
    home.mkdir(exist_ok=True)
    before = set(home.rglob("*"))
    (tmp_path / "model.py").write_text(MODEL)
    (tmp_path / "study.yaml").write_text(
        "model: model.py:square\ngrid: {x: {from: 0, to: 1, points: 200}}\n"
    )
    assert not any(name.startswith("RAY_") for name in host.env)
    words = ["run", "study.yaml", "--engine", "ray", "--workers", "2", "--json"]
    env = {"HOME": home, "REAL_HOME": home, "DRIVER_NICENESS": os.nice(0)}
    env["SWEEP_CACHE_DIR"] = tmp_path / "cache"  # ours is in the home folder by default
    command, calls = traced(host, tmp_path, *program, *words, **env)

    assert off_loopback(calls) == set()
    assert {"bind", "listen", "connect", "sendmsg"} <= {call for call, _ in calls}
    assert "htons(53)" not in (tmp_path / "trace").read_text(), "a name was looked up"
    assert json.loads(command.out)["run"]["engine"] == "ray"
    cube = sweep.open_cube(tmp_path / "study.zarr")
    assert (cube.y == cube.x**2).all()
    changed = {str(path.relative_to(home)) for path in set(home.rglob("*")) ^ before}
    if not home.is_relative_to(tmp_path):  # other tests keep their caches there meanwhile
        changed = {name for name in changed if re.search(r"\bray", name)}
    assert not changed


def test_the_trace_shows_a_descendant_that_leaves_loopback(host, tmp_path):
    code = f"""
import os, socket
if os.fork():
    os.wait()
else:
    server = socket.create_server(("0.0.0.0", 5000))
    socket.create_connection(("{host.address}", 5000))
    socket.socket(type=socket.SOCK_DGRAM).sendto(b"x", ("{host.address}", 5000))
"""
    _, calls = traced(host, tmp_path, sys.executable, "-c", code)
    assert off_loopback(calls) == {
        ("bind", "0.0.0.0"),
        ("listen", "0.0.0.0"),
        ("connect", host.address),
        ("sendto", host.address),
    }
