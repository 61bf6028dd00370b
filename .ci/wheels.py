"""Resolve the dependencies from wheels alone, for each system and each Python that is allowed.

Nothing is installed or run. It prints the versions that a new environment would get.
"""

import os
import re
import subprocess
import sys
import tomllib
from pathlib import Path

PROJECT = Path(__file__).parents[1] / "pyproject.toml"
SYSTEMS = {
    "Windows": "x86_64-pc-windows-msvc",
    "macOS, Apple": "aarch64-apple-darwin",
    "macOS, Intel": "x86_64-apple-darwin",
    "Linux, glibc 2.17": "x86_64-manylinux_2_17",
    "Linux, glibc 2.28": "x86_64-manylinux_2_28",
    "Linux on Arm": "aarch64-manylinux_2_28",
}
KNOWN_GAPS = {("macOS, Intel", "3.14"), ("Linux, glibc 2.17", "3.14")}
"""No release of numba has a wheel for the first, nor one of matplotlib for the second."""
SHOWN = ("numpy", "numba", "pyarrow", "zarr", "ray")


def pythons() -> list[str]:
    allowed = tomllib.loads(PROJECT.read_text("utf-8"))["project"]["requires-python"]
    first, beyond = map(int, re.findall(r"3\.(\d+)", allowed))
    return [f"3.{minor}" for minor in range(first, beyond)]


def resolve(platform: str, python: str) -> tuple[bool, str]:
    command = [sys.executable, "-m", "uv", "pip", "compile", str(PROJECT), "--extra=s3", "--quiet"]
    command += [f"--python-platform={platform}", f"--python-version={python}"]
    command += ["--only-binary=:all:", f"--python={sys.executable}"]
    environment = os.environ | {"MACOSX_DEPLOYMENT_TARGET": "13.0"}
    done = subprocess.run(command, capture_output=True, encoding="utf-8", env=environment)
    if done.returncode:
        return False, f"NO WHEELS\n{done.stderr}"
    found = dict(re.findall(r"^([\w-]+)==(\S+)", done.stdout, re.MULTILINE))
    return True, ", ".join(f"{name} {found.get(name, 'none')}" for name in SHOWN)


def main() -> int:
    failures = 0
    for system, platform in SYSTEMS.items():
        for python in pythons():
            resolves, text = resolve(platform, python)
            if not resolves and (system, python) in KNOWN_GAPS:
                text = "no wheels, as docs/install.md says"
            else:
                failures += not resolves
            print(f"{system:18} {python}  {text}", flush=True)
    return min(failures, 1)


if __name__ == "__main__":
    sys.exit(main())
