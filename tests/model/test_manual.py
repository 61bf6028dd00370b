"""The examples in docs/own-model.md."""

import re
from pathlib import Path

import numpy as np
import pytest

import sweep

PAGE = Path(__file__).resolve().parents[2] / "docs" / "own-model.md"


@pytest.fixture
def run_example(desk):
    def run(file):
        pattern = rf"```python\n(# {file}\n.*?)```\s+```yaml\n(.*?)```"
        model, study = re.search(pattern, PAGE.read_text(encoding="utf-8"), re.DOTALL).groups()
        desk.write(file, model)
        return sweep.run(desk.write("study.yaml", study), engine="inline")

    return run


def test_the_function(run_example):
    cube = run_example("solow.py")
    assert cube.consumption.idxmax() == 0.3  # the golden rule saves the capital share
    assert cube.gap.dims == ("saving", "gap_index")


def test_the_object(run_example):
    cube = run_example("market.py")
    exact = (1 - cube.tax) ** (-1 / (1 + cube.eta))
    np.testing.assert_allclose(cube.price.sel(side="buyer"), exact, rtol=1e-8)
