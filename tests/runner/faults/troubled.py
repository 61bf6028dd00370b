"""Models that misbehave on request. Tests copy this file beside their study.

What must not change a cube's fingerprint comes through the environment.
"""

import ctypes
import os
import resource
import time

import numpy as np

import sweep

SOLVED_HERE = []


def right_path(x):
    return np.sin(x + np.arange(50) * np.e)


def segfault():
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    ctypes.string_at(0)


def hang_in_compiled_code():
    """Holds the interpreter's lock and takes no notice of signals: a mutex, locked twice."""
    mutex = ctypes.create_string_buffer(128)
    while True:
        ctypes.PyDLL(None).pthread_mutex_lock(mutex)


def note(name, text):
    with open(name, "a") as file:
        file.write(f"{text}\n")


def model(x=0.0, faults=""):
    """`faults` is like "3 segfault, 7 nan"."""
    fault = dict(entry.split() for entry in faults.split(",") if entry).get(f"{x:g}")
    if "PAUSE" in os.environ:
        time.sleep(float(os.environ["PAUSE"]))
    if len(SOLVED_HERE) == int(os.environ.get("STALL_AFTER", -1)):
        note("stalled.log", os.getpid())
        hang_in_compiled_code() if os.environ.get("STALL_HARD") else time.sleep(1000)
    if fault == "wait" and not os.path.exists("waiting.log"):
        note("waiting.log", os.getpid())
        while not os.path.exists("go"):
            time.sleep(0.02)
    if fault == "segfault":
        segfault()
    if fault == "sleep":
        time.sleep(1000)
    if fault == "hang":
        hang_in_compiled_code()
    if fault == "exit":
        raise SystemExit("goodbye")
    if fault == "raise":
        raise ValueError("no equilibrium")
    SOLVED_HERE.append(x)
    note("solved.log", x)
    path = right_path(x)
    return {
        "y": np.nan if fault == "nan" else x + 1,
        "path": path[:7] if fault == "short" else path,
    }


def broken(x=0.0):
    return {"y": x / 0}


class CrashesInSetUp(sweep.Model):
    parameters = [sweep.Parameter("x", 0.0)]

    def setup(self):
        segfault()

    def solve(self, p, start):
        return sweep.Solution({"y": p.x})
