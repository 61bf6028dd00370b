"""Test machines: network and mount namespaces with no route out, and commands run on them."""

import os
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from functools import cache
from pathlib import Path

import psutil
import pytest

PATIENCE = 180
"""Seconds before a wait fails its test. Nothing should come near it, even on a busy machine."""
SWEEP = (sys.executable, "-m", "sweep")


def wait_until(condition, what):
    deadline = time.monotonic() + PATIENCE
    while not (found := condition()):
        assert time.monotonic() < deadline, f"gave up waiting until {what}"
        time.sleep(0.03)
    return found


def home_or(folder):
    """A HOME for a test. One that is set up to keep Ray from asking the cloud is not replaced."""
    return Path.home() if (Path.home() / "ray_bootstrap_config.yaml").exists() else Path(folder)


def is_alive(process):
    with suppress(psutil.Error):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False


class Command:
    """A running command. Its output goes to files, which no orphan can hold us up on."""

    def __init__(self, words, cwd, env):
        self._files = [tempfile.TemporaryFile("a+b") for _ in range(2)]  # noqa: SIM115
        self._popen = subprocess.Popen(
            list(map(str, words)),
            cwd=cwd,
            env=env,
            stdin=subprocess.DEVNULL,
            stdout=self._files[0],
            stderr=self._files[1],
            start_new_session=True,
            # A shell's background job would hand on an ignored SIGINT.
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        )
        self.pid = self._popen.pid

    def _text(self, which):
        return os.pread(self._files[which].fileno(), 2**24, 0).decode(errors="replace")

    @property
    def out(self):
        return self._text(0)

    @property
    def err(self):
        return self._text(1)

    @property
    def running(self):
        return self._popen.poll() is None

    def until(self, condition, what):
        """Wait for something that must happen while the command runs."""

        def happened():
            running, found = self.running, condition()
            assert found or running, f"ended before {what}:\n{self.out}{self.err}"
            return found

        return wait_until(happened, what)

    def ends_with(self, *codes):
        assert self._popen.wait(PATIENCE) in codes, f"{self._popen.returncode}\n{self.err}"
        return self

    def press_ctrl_c(self):
        os.killpg(self.pid, signal.SIGINT)

    def signal(self, number):
        self._popen.send_signal(number)

    def close(self):
        self._popen.kill()
        self._popen.wait()
        for file in self._files:
            file.close()


class Machine:
    """This machine, with none of the caller's Ray, SLURM, cloud or proxy settings.

    Commands that may start Ray belong on a `Host`.
    """

    def __init__(self):
        foreign = ("RAY_", "SLURM_", "AWS_", "FSSPEC_")
        self.env = {
            name: value
            for name, value in os.environ.items()
            if not name.startswith(foreign) and not name.lower().endswith("_proxy")
        }
        self._commands = []

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.kill_all()
        for command in self._commands:
            command.close()

    def prefix(self, cwd):
        return []

    def start(self, *words, cwd="/", **env):
        everything = {name: str(value) for name, value in (self.env | env).items()}
        self._commands.append(Command([*self.prefix(cwd), *words], cwd, everything))
        return self._commands[-1]

    def run(self, *words, code=0, **options):
        return self.start(*words, **options).ends_with(code)

    def _owns(self, pid):
        return any(os.getsid(pid) == command.pid for command in self._commands)

    def processes(self):
        """What our commands have started and is still alive, orphans too."""
        found = []
        for pid in psutil.pids():
            with suppress(OSError, psutil.Error):
                if self._owns(pid):
                    found.append(psutil.Process(pid))
        return list(filter(is_alive, found))

    def ray_folders(self):
        """The temporary folders of the Ray nodes that run here."""
        words = []
        for process in self.processes():
            with suppress(psutil.Error):
                words += process.cmdline()
        return {word.partition("=")[2] for word in words if word.startswith("--temp_dir=")}

    def kill_all(self):
        while processes := self.processes():
            for process in processes:
                with suppress(psutil.Error):
                    process.kill()
            time.sleep(0.02)


@cache
def _can_make_hosts():
    probe = ["unshare", "--net", "--mount", "ip", "link", "add", "probe", "type", "veth"]
    tools = all(map(shutil.which, ("unshare", "nsenter", "ip")))
    return tools and not subprocess.run(probe, capture_output=True).returncode


class Host(Machine):
    """A machine with its own network, on which nothing can be reached but its peers."""

    def __init__(self):
        if not _can_make_hosts():
            pytest.skip("needs network namespaces: Linux, root, util-linux and iproute2")
        super().__init__()
        self._holder = subprocess.Popen(
            ["unshare", "--net", "--mount", "sh", "-c", "ip link set lo up && echo && exec cat"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
        )
        assert self._holder.stdout.readline()
        self._network = os.readlink(f"/proc/{self._holder.pid}/ns/net")
        assert self._network != os.readlink("/proc/self/ns/net")
        self.address = "127.0.0.1"

    def __exit__(self, *_):
        super().__exit__()
        self._holder.kill()
        self._holder.communicate()

    def prefix(self, cwd):
        enter = ["nsenter", f"--target={self._holder.pid}", "--net", "--mount"]
        return [*enter, "env", f"--chdir={cwd}"]

    def _owns(self, pid):
        return pid != self._holder.pid and os.readlink(f"/proc/{pid}/ns/net") == self._network

    def sees(self, path):
        """Where a path of this host's is found from outside it."""
        return Path(f"/proc/{self._holder.pid}/root{path}")

    def mount_empty(self, folder, size="64m"):
        self.run("mount", "-t", "tmpfs", "-o", f"size={size}", "tmpfs", folder)

    def make_switch(self, address):
        """Give this host an address besides loopback, and a network that others can join."""
        self._ip("link add lan type bridge", f"addr add {address}/24 dev lan", "link set lan up")
        self.address = address

    def join(self, switch, address):
        port = f"port{address.rpartition('.')[2]}"
        switch._ip(
            f"link add {port} type veth peer name lan netns {self._holder.pid}",
            f"link set {port} master lan up",
        )
        self._ip(f"addr add {address}/24 dev lan", "link set lan up")
        self.address = address

    def _ip(self, *commands):
        for command in commands:
            self.run("ip", *command.split())
