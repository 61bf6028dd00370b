"""All that the driver does with Ray's private names. Any of them may be missing from a release."""

from __future__ import annotations

import inspect
import os
import random
import socket
import subprocess
import sys
import time
from collections.abc import Collection
from contextlib import ExitStack, suppress
from typing import Any

STARTS_WITHOUT_AGENTS = ("2.61.",)
"""The releases on which that has been run. Another might wait for them for ever."""
_IDLE = subprocess.list2cmdline([sys.executable, "-I", "-S", "-c", "open(0).read()"])
"""The node must have a process for each agent, and closes its input when it ends."""
_NO_AGENTS = [
    f"--dashboard_agent_command={_IDLE}",
    f"--runtime_env_agent_command={_IDLE}",
    # It would wait to be told a port that is 0. An agent without a server reports -1.
    "--metrics-agent-port=-1",
    "--metrics_export_port=-1",
    "--dashboard_agent_listen_port=-1",
    "--runtime_env_agent_port=-1",
]


def find(module: str, name: str) -> Any:
    """A name in a module that `import ray` has loaded, or None."""
    return getattr(sys.modules.get(module), name, None)


def override(stack: ExitStack, name: str, value: Any, afterwards: Any = None) -> None:
    """Set a constant that Ray read from the environment on import, wherever Ray keeps it.

    When the stack ends it is set to `afterwards`, or else to what it was.
    """
    for path, module in list(sys.modules.items()):
        if path.startswith("ray.") and name in getattr(module, "__dict__", ()):
            before = getattr(module, name) if afterwards is None else afterwards
            stack.callback(setattr, module, name, before)
            setattr(module, name, value)


def forget_token() -> None:
    """Ray remembers the first token that it reads, and the next Ray may have another."""
    with suppress(AttributeError):
        find("ray._raylet", "AuthenticationTokenLoader").instance().reset_cache()


def find_ports_on_loopback(stack: ExitStack) -> None:
    """Ray tries out a port on every interface, though it will listen on loopback alone."""
    kind = find("ray._private.node", "Node")
    if hasattr(kind, "_get_unused_port"):
        stack.callback(setattr, kind, "_get_unused_port", kind._get_unused_port)
        kind._get_unused_port = _unused_port


def _unused_port(node: Any, allocated_ports: Collection[int] | None = None) -> int:
    # Not the system's next free one, which it would soon give to somebody else as well.
    for port in random.SystemRandom().sample(range(20_000, 32_000), 200):
        with suppress(OSError), socket.socket() as probe:
            probe.bind(("127.0.0.1", port))
            if port not in (allocated_ports or ()):
                return port
    raise OSError("no port is free on loopback")


def travel_light(stack: ExitStack) -> None:
    """Skip the autoscaler, the dashboard's process and the graceful stop, which a private node
    has no use for, and look for the node more often than once a second. This saves over two
    seconds, and `ray.init` has no option for any of it.
    """
    kind = find("ray._private.node", "Node")
    stop = getattr(kind, "kill_all_processes", None)
    start = getattr(kind, "start_ray_processes", _nothing)

    def stop_at_once(node: Any, *arguments: Any, **options: Any) -> Any:
        assert stop is not None
        return stop(node, *arguments, **options | {"allow_graceful": False})

    def start_and_watch(node: Any, *arguments: Any, **options: Any) -> Any:
        result = start(node, *arguments, **options)
        deadline = time.monotonic() + 5
        with suppress(Exception):  # Ray's own wait follows, and reports what is wrong.
            while time.monotonic() < deadline and not node.get_gcs_client().get_all_node_info():
                time.sleep(0.03)
        return result

    lighter: dict[str, Any] = {
        "start_monitor": _nothing,
        "start_api_server": _nothing,
        "start_ray_processes": start_and_watch,
    }
    _leave_out_agents(stack)
    if stop and "allow_graceful" in inspect.signature(stop).parameters:
        lighter["kill_all_processes"] = stop_at_once
    for name, method in lighter.items():
        if hasattr(kind, name):
            stack.callback(setattr, kind, name, getattr(kind, name))
            setattr(kind, name, method)


def _leave_out_agents(stack: ExitStack) -> None:
    """They serve metrics and runtime environments, and the node starts no worker before them."""
    services = sys.modules.get("ray._private.services")
    launch = getattr(services, "start_ray_process", None)
    needed = {"RAY_JOB_CONFIG_JSON_ENV_VAR", "RAY_RUNTIME_ENV_HOOK"} & os.environ.keys()
    known = str(find("ray", "__version__")).startswith(STARTS_WITHOUT_AGENTS)
    if needed or not (launch and known and os.name == "posix"):
        return

    def without_agents(command: list[str], process_type: str, *more: Any, **options: Any) -> Any:
        last = _NO_AGENTS if process_type == "raylet" else []  # of two flags, the later one counts
        return launch([*command, *last], process_type, *more, **options)

    stack.callback(setattr, services, "start_ray_process", launch)
    setattr(services, "start_ray_process", without_agents)  # noqa: B010


def _nothing(node: Any, *_: Any, **__: Any) -> None:
    pass
