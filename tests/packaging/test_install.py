"""The package installed outside the checkout. Its dependencies are borrowed from this Python."""

import json
import os
import shutil
import subprocess
import sys
import sysconfig
import zipfile
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
PIP = [sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check"]
OFFLINE = ["--no-deps", "--no-index", "--no-build-isolation"]


def call(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    """A git repository of the working tree's package."""
    if not shutil.which("git"):
        pytest.skip("git is not installed")
    folder = tmp_path_factory.mktemp("source")
    for name in ("sweep", "models", "studies"):
        shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", ".gitignore"):
        shutil.copy(ROOT / name, folder)
    git = ["git", "-C", folder, "-c", "user.name=test", "-c", "user.email=test@example.invalid"]
    for words in (["init"], ["add", "."], ["commit", "--no-gpg-sign", "-m", "Package"]):
        call(*git, *words)
    return folder


@pytest.fixture(scope="module")
def wheel(source, tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    call(*PIP, "wheel", *OFFLINE, "--wheel-dir", folder, source)
    return next(folder.glob("macrosweep-*.whl"))


def test_the_wheel_holds_every_file_under_its_installed_name(source, wheel):
    installed = {"sweep": "sweep", "models": "sweep_models", "studies": "sweep_studies"}
    tracked = [path.partition("/") for path in call("git", "-C", source, "ls-files").split()]
    expected = {f"{installed[top]}/{rest}" for top, _, rest in tracked if top in installed}
    names = zipfile.ZipFile(wheel).namelist()
    assert {name for name in names if ".dist-info/" not in name} == expected


def install(requirement, env):
    """Returns the new environment's folder of packages."""
    call(sys.executable, "-m", "venv", "--without-pip", env)
    site = Path(sysconfig.get_path("purelib", "venv", {"base": env}))
    # A path in a .pth file is not searched for further ones, so the checkout stays out of sight.
    (site / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    words = ["install", *OFFLINE, "--ignore-installed", requirement]
    call(env / "bin" / "python", *PIP[1:], *words, cwd=env.parent)
    return site


def test_an_install_from_git_is_the_same_as_the_wheel(source, wheel, tmp_path):
    site = install(f"git+{source.as_uri()}", tmp_path / "env")
    with zipfile.ZipFile(wheel) as archive:
        for name in archive.namelist():
            assert name.endswith("/RECORD") or (site / name).read_bytes() == archive.read(name)
    assert (tmp_path / "env" / "bin" / "sweep").is_file()


def test_an_installed_copy_runs_a_shipped_study(wheel, tmp_path):
    site = install(wheel, env := tmp_path / "env")
    before = sorted(site.rglob("*"))

    options = {"cwd": tmp_path, "env": {k: v for k, v in os.environ.items() if k != "PYTHONPATH"}}
    sweep = env / "bin" / "sweep"
    studies = json.loads(call(sweep, "studies", "--json", **options))
    assert all(Path(study["path"]).is_relative_to(site) for study in studies)
    command = [sweep, "run", "stagnation/table1", "--workers", "1", "--json"]
    result = json.loads(call(*command, **options))
    assert result["status"]["ok"] == result["points"] > 1
    assert sorted(site.rglob("*")) == before  # so a read-only install serves as well
