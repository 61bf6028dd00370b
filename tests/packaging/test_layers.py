"""Data goes one way, and each stage imports only from earlier ones."""

import ast
import graphlib
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
STAGES = ["inputs", "model", "solvers", "dynare", "study", "design", "cube", "worker"]
STAGES += ["runner", "analysis", "reporting", "workflow", "cli"]


def imports(folder):
    for file in folder.rglob("*.py"):
        for node in ast.walk(ast.parse(file.read_bytes())):
            if isinstance(node, ast.Import):
                yield from ((file.name, alias.name) for alias in node.names)
            elif isinstance(node, ast.ImportFrom) and not node.level:
                yield from ((file.name, f"{node.module}.{alias.name}") for alias in node.names)


def forbidden(folder, packages):
    found = list(imports(folder))
    assert found
    return [pair for pair in found if f"{pair[1]}.".startswith(tuple(f"{p}." for p in packages))]


@pytest.mark.parametrize("stage", STAGES)
def test_a_stage_imports_no_later_one_and_no_economics(stage):
    later = [f"sweep.{name}" for name in STAGES[STAGES.index(stage) + 1 :]]
    assert not forbidden(ROOT / "sweep" / stage, [*later, "sweep_models"])


@pytest.mark.parametrize("stage", ["analysis", "reporting"])
def test_reading_a_cube_needs_neither_ray_nor_the_model(stage):
    solving = ["ray", "sweep.worker", "sweep.runner", "sweep.model.loading"]
    assert not forbidden(ROOT / "sweep" / stage, solving)


def test_shipped_models_use_only_what_a_users_model_can():
    assert not forbidden(ROOT / "models", [f"sweep.{name}" for name in STAGES[3:]])


def test_every_folder_of_the_package_is_a_stage():
    assert {file.parent.name for file in ROOT.glob("sweep/*/__init__.py")} == set(STAGES)


def import_graph():
    """Each module's imports of the project's own modules, wherever in the file they stand."""
    files = {}
    for folder, package in (("sweep", "sweep"), ("models", "sweep_models")):
        for file in (ROOT / folder).rglob("*.py"):
            parts = file.relative_to(ROOT / folder).with_suffix("").parts
            files[".".join([package, *parts])] = file
    modules = {name.removesuffix(".__init__") for name in files}
    graph = {}
    for name, file in files.items():
        found = set()
        for node in ast.walk(ast.parse(file.read_bytes())):
            if isinstance(node, ast.Import):
                found |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                above = name.split(".")[: -node.level] if node.level else []
                base = ".".join(filter(None, [*above, node.module]))
                inner = (f"{base}.{alias.name}" for alias in node.names)
                found |= {module if module in modules else base for module in inner}
        graph[name.removesuffix(".__init__")] = found & modules
    # The top of the package loads each public call only when it is first used.
    return graph | {"sweep": set()}


def test_no_import_cycle_even_for_types():
    graph = import_graph()
    assert "sweep.worker.job" in graph["sweep.worker.process"]  # imported for its type alone
    graphlib.TopologicalSorter(graph).prepare()


def test_rooms_are_reached_from_the_package():
    code = "import sweep; sweep.analysis.quantiles; sweep.cube.describe; sweep.inputs.read_text"
    subprocess.run([sys.executable, "-c", code], check=True)
