"""The Ray that a run starts listens on loopback and contacts nothing else."""

import ipaddress
import json
import re
import shutil
import sys

import pytest

import sweep
from tests.runner.cluster.hosts import SWEEP, Host

pytestmark = pytest.mark.skipif(not shutil.which("strace"), reason="needs strace")

CALLS = "bind,connect,listen,sendto,sendmsg,sendmmsg"
ARGUMENT = re.compile(r'inet_addr\("([^"]+)"\)|inet_pton\(AF_INET6, "([^"]+)"')
SOCKET = re.compile(r"<(?:TCP|UDP)(?:v6)?:\[(.*?)\]>")
ENDPOINT = re.compile(r"\[([0-9a-f:.]+)\]:\d+|(\d+\.\d+\.\d+\.\d+):\d+")

MODEL = """
import os

def square(x=0.0):
    assert os.path.expanduser("~") == os.environ["REAL_HOME"]
    return {"y": x * x}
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


def test_ray_stays_on_loopback_and_out_of_the_home_folder(host, tmp_path):
    home = tmp_path / "home"
    home.mkdir()
    (tmp_path / "model.py").write_text(MODEL)
    (tmp_path / "study.yaml").write_text(
        "model: model.py:square\ngrid: {x: {from: 0, to: 1, points: 200}}\n"
    )
    assert not any(name.startswith("RAY_") for name in host.env)
    words = ["run", "study.yaml", "--engine", "ray", "--workers", "2", "--json"]
    command, calls = traced(host, tmp_path, *SWEEP, *words, HOME=home, REAL_HOME=home)

    assert off_loopback(calls) == set()
    assert {"bind", "listen", "connect", "sendmsg"} <= {call for call, _ in calls}
    assert "htons(53)" not in (tmp_path / "trace").read_text(), "a name was looked up"
    assert json.loads(command.out)["run"]["engine"] == "ray"
    cube = sweep.open_cube(tmp_path / "study.zarr")
    assert (cube.y == cube.x**2).all()
    assert list(home.iterdir()) == []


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
