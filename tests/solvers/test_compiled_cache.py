"""Compiled code on disk: reused by later runs, never stale, and never beside the source."""

import json
import os
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import cloudpickle
import pytest

import sweep

SCRIPT = """
import json, logging, sys
import cloudpickle
import sweep
from sweep import EquationModel, Parameter

class Decay(EquationModel):
    parameters = [Parameter("rho", 0.5)]
    variables = "x"
    compiled = True
    shocks = {"e": 0.0}
    equations = "x = rho * x(-1) + e"

    def shock_paths(self, p):
        return {"e": [SIZE]}

SIZE = 2.0
logging.basicConfig(level=logging.INFO)
model = Decay()
model.setup()
x = model.solve(model.point({}), None).outputs["x"]
with open("models.pickle", "wb") as file:
    cloudpickle.dump([Decay, model], file)
wrote = "sweep.solvers.equations.generated.elimination" in sys.modules
print(json.dumps({"x": x[:3].tolist(), "package": sweep.__file__, "wrote": wrote}))
"""

KERNEL_MODEL = """
from sweep.solvers.jit import kernel
from parts.scale import scale

@kernel
def scaled(x):
    return scale(x)

def model(x=1.0):
    return {"y": scaled(x)}
"""
HELPER = "from sweep.solvers.jit import kernel\n@kernel\ndef scale(x):\n    return {} * x\n"


def python(folder, *arguments, **variables):
    done = subprocess.run(
        [sys.executable, *arguments],
        cwd=folder,
        env={**os.environ, **{name: str(value) for name, value in variables.items()}},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    return done


@pytest.fixture(scope="module")
def twice(tmp_path_factory):
    """Two runs of a script, from a read-only copy of the package and with no usable cache."""
    folder = tmp_path_factory.mktemp("script")
    site, source = folder / "site", Path(sweep.__file__).parent
    shutil.copytree(source, site / "sweep", ignore=shutil.ignore_patterns("__pycache__"))
    before = sorted(site.rglob("*"))
    (folder / "script.py").write_text(SCRIPT)
    (folder / "tmp").mkdir()
    variables = {
        "PYTHONPATH": site,
        "PYTHONDONTWRITEBYTECODE": 1,
        "SWEEP_CACHE_DIR": folder / "script.py" / "not a folder",
        "TMPDIR": folder / "tmp",
    }
    for path in before:
        path.chmod(0o555)
    try:
        runs = [python(folder, "script.py", **variables) for _ in range(2)]
    finally:
        for path in before:
            path.chmod(0o755)
    return folder, runs, before


def test_only_the_first_run_compiles_and_it_says_so(twice):
    first, second = twice[1]
    assert first.stderr.count("Compiling") == 1 and "Compiling" not in second.stderr
    assert [json.loads(run.stdout)["wrote"] for run in (first, second)] == [True, False]
    assert json.loads(second.stdout)["x"] == pytest.approx([2, 1, 0.5])


def test_nothing_is_written_to_the_install(twice):
    folder, runs, before = twice
    assert Path(json.loads(runs[0].stdout)["package"]) in before
    # Permissions do not stop the superuser, so the files are compared too.
    assert sorted((folder / "site").rglob("*")) == before
    assert list((folder / "tmp").rglob("*.nbc"))


def test_a_model_from_a_scripts_main_travels_by_value(twice):
    kind, used = cloudpickle.loads((twice[0] / "models.pickle").read_bytes())
    for model in (kind, used):
        assert sweep.solve(model, rho=0.25).x.values[:3] == pytest.approx([2, 0.5, 0.125])


@pytest.fixture
def project(tmp_path):
    """A kernel that calls another in a different folder, which numba's own cache overlooks."""
    (tmp_path / "own" / "parts").mkdir(parents=True)
    (tmp_path / "own" / "compiled.py").write_text(KERNEL_MODEL)
    return tmp_path / "own"


def test_an_edited_helper_is_recompiled_for_a_study(project, monkeypatch):
    monkeypatch.setenv("SWEEP_CACHE_DIR", str(project.parent / "cache"))
    monkeypatch.setattr(sys, "path", sys.path.copy())
    compiled = []
    for factor in (2, 3, 2):
        (project / "parts" / "scale.py").write_text(HELPER.format(factor))
        assert sweep.solve(f"{project / 'compiled.py'}:model").y == factor
        compiled.append(len(list((project.parent / "cache").rglob("*.nbc"))))
    assert 0 < compiled[0] < compiled[1] == compiled[2]


def test_an_edited_helper_is_recompiled_for_a_users_own_program(project):
    variables = {"SWEEP_CACHE_DIR": project.parent / "cache", "PYTHONDONTWRITEBYTECODE": 1}
    for factor in (2, 3):
        (project / "parts" / "scale.py").write_text(HELPER.format(factor))
        done = python(project, "-c", "import compiled; print(compiled.scaled(1.0))", **variables)
        assert float(done.stdout) == factor


TOGETHER = """
import os, sys, time
import compiled

open(f"{os.getpid()}.ready", "w").close()
while sum(name.endswith(".ready") for name in os.listdir()) < int(sys.argv[1]):
    time.sleep(0.01)
assert compiled.scaled(1.0) == 2
print("loaded" if compiled.scaled.stats.cache_hits else "compiled")
"""


def test_workers_that_start_together_compile_once_for_each_kind_of_cpu(project):
    (project / "parts" / "scale.py").write_text(HELPER.format(2))
    cache = project.parent / "cache"

    def worker(cpu):
        return python(project, "-c", TOGETHER, "3", SWEEP_CACHE_DIR=cache, **cpu).stdout.strip()

    with ThreadPoolExecutor(3) as pool:
        *alike, other = pool.map(worker, [{}, {}, {"NUMBA_CPU_NAME": "generic"}])
    assert sorted(alike) == ["compiled", "loaded"] and other == "compiled"
    # No index lists the code of two CPUs, so no race between them can mix it up.
    assert len(list(cache.rglob("*scaled*.nbi"))) == 2
