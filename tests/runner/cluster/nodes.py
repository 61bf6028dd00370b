"""A cluster of real `ray start` nodes, each on a host of its own."""

import secrets
import sys
import tempfile
from contextlib import ExitStack
from pathlib import Path

from tests.runner.cluster.hosts import Host, home_or

RAY = Path(sys.executable).with_name("ray")


class Cluster(ExitStack):
    """The head has no CPUs. On the other nodes, the folder `hidden` is empty."""

    address = "192.0.2.1:6379"

    def __init__(self, hidden):
        super().__init__()
        self._hidden, self._token, self._count = hidden, secrets.token_hex(32), 1

    def start_head(self, dashboard=False):
        # Short, for the sake of Ray's sockets. Each host mounts a disk of its own there.
        self._disk = self.enter_context(tempfile.TemporaryDirectory(dir="/tmp", prefix="ray-"))
        self.head = self._host()
        self.head.make_switch("192.0.2.1")
        self._start(self.head, "--head", "--num-cpus=0", f"--include-dashboard={dashboard}")

    def add_node(self, name):
        host = self._host()
        self._count += 1
        host.join(self.head, f"192.0.2.{self._count}")
        host.mount_empty(self._hidden)
        host.env["NODE"] = name
        self._start(host, f"--address={self.address}", "--num-cpus=1")
        return host

    def _host(self):
        host = self.enter_context(Host())
        host.mount_empty(self._disk, size="1g")
        # Without this file in its HOME, a head asks cloud metadata addresses where it is.
        host.sees(f"{self._disk}/ray_bootstrap_config.yaml").write_text("provider: {type: local}\n")
        host.env |= {
            "HOME": home_or(self._disk),
            "PYTHONUNBUFFERED": 1,
            "RAY_worker_niceness": 0,  # or they starve on a busy machine
            "RAY_AUTH_TOKEN": self._token,
            "RAY_USAGE_STATS_ENABLED": 0,
            "RAY_USAGE_STATS_REPORT_URL": "http://127.0.0.1:9/",
        }
        return host

    def _start(self, host, *options):
        common = [f"--node-ip-address={host.address}", f"--temp-dir={self._disk}"]
        node = host.start(
            RAY, "start", "--block", "--object-store-memory=100000000", *common, *options
        )
        node.until(lambda: "Ray runtime started" in node.out, "the node is up")
