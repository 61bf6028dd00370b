"""The generated kernels on processors and systems other than this one."""

import re

import llvmlite.binding as llvm
import numpy as np
import pytest
from pytest import approx

from sweep.solvers.equations.generated import library, pivots
from sweep.solvers.equations.sparsity import Sparsity
from tests.solvers.textbook import define

Small = define(
    "y = exp(a) * k(-1)^0.3 \n k = max(0.2 * y, 0.01) \n log(q) = 0.5 * log(q(+1)) + sqrt(abs(y))",
    {"y": 0.5, "k": 0.1, "q": 4.0},
    {"size": 0.1},
    shocks={"a": 0.0},
    horizon=30,
    compiled=True,
    shock_paths=lambda self, p: {"a": [p.size]},
)


def solved():
    model = Small()
    return model.solve_many(model.point({}), {"size": np.linspace(-0.3, 0.3, 9)}).outputs["q"]


@pytest.fixture
def compiled_sources(tmp_path, monkeypatch):
    """What is compiled from now on, with an empty cache."""
    sources, compile_ = [], library._compile
    monkeypatch.setattr(library, "cache_dir", lambda _: tmp_path)
    monkeypatch.setattr(library, "_loaded", {})
    monkeypatch.setattr(library, "_compile", lambda text: sources.append(text) or compile_(text))
    yield sources
    library._circumstances.cache_clear()


def test_an_older_processor_writes_its_own_code_to_a_shared_cache(compiled_sources, monkeypatch):
    here, count = solved(), len(compiled_sources)
    monkeypatch.setattr(library, "_processor", lambda: ("generic", ""))
    library._circumstances.cache_clear()
    assert solved() == approx(here, rel=1e-10)
    assert len(compiled_sources) == 2 * count > 0


@pytest.mark.parametrize(
    "triple", ["aarch64-unknown-linux-gnu", "arm64-apple-darwin", "x86_64-pc-windows-msvc-elf"]
)
def test_other_systems_need_only_the_c_library(triple, compiled_sources):
    solved()
    llvm.initialize_all_targets()
    llvm.initialize_all_asmprinters()
    try:
        machine = llvm.Target.from_triple(triple).create_target_machine(codemodel="small")
    except RuntimeError:
        pytest.skip("This llvmlite was built without that target.")
    assembly = machine.emit_assembly(llvm.parse_assembly(compiled_sources[-1]))
    called = set(re.findall(r"^\s*(?:bl|callq)\s+_*(\w+)", assembly, re.MULTILINE))
    assert {name for name in called if "_lanes" not in name} - {"chkstk"} == {"exp", "log", "pow"}


def test_damaged_machine_code_is_written_again(compiled_sources, tmp_path):
    for damage in (False, True, False):
        library._loaded.clear()
        library.library("nothing", lambda: ("", {}))
        (file,) = tmp_path.iterdir()
        if damage:
            file.write_bytes(file.read_bytes()[:-8])
    assert len(compiled_sources) == 2


def test_no_pivot_changes_sign_between_the_samples():
    layout = Sparsity(2, [(0, 0, 0), (0, 1, 0), (1, 0, 0), (1, 1, 0)])
    jacobians = [np.array([[corner, 1.0, 1.0, 0.5]]) for corner in (-1.0, 1.0)]
    orders = pivots.pivot_orders(layout, np.zeros(4, bool), jacobians)
    assert all(order[0] != (0, 0) for order in orders)
