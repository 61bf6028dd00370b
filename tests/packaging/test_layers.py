"""Data goes one way, and each stage imports only from earlier ones."""

import ast
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
STAGES = ["inputs", "model", "solvers", "study", "design", "runner", "cube", "analysis"]
STAGES += ["reporting", "workflow", "cli"]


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
    assert not forbidden(ROOT / "sweep" / stage, ["ray", "sweep.runner", "sweep.model.loading"])


def test_shipped_models_use_only_what_a_users_model_can():
    assert not forbidden(ROOT / "models", [f"sweep.{name}" for name in STAGES[3:]])
