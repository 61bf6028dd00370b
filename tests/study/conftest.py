import textwrap

import pytest

from sweep.errors import StudyError
from sweep.study import load_study

MODELS = """
import math

import numpy as np

from sweep import Dimension, Model, Output, Parameter


def plain(x=1.0, φ=0.5, label="a", count=3, switch=False, weights=np.ones(2)):
    return x


def needy(a, b):
    return a + b


class Toy(Model):
    parameters = [
        Parameter("beta", 0.96, valid=(0, 1), ends="()", symbol="β"),
        Parameter("sigma_chi", 2.0, valid=(0, math.inf), symbol="σ_χ"),
        Parameter("tax", 0.0),
        Parameter("debt", 0.4),
        Parameter("horizon", 10, kind="int", valid=(2, 100)),
        Parameter("rule", "baseline", choices=["baseline", "standard", "1.10"]),
        Parameter("year", 1970, choices=[1970, 2015]),
        Parameter("open", False),
        Parameter("data", None, kind="file"),
    ]
    presets = {"year": {2015: {"debt": 1.2}}}
    dimensions = [Dimension("week", length="horizon", start=1)]
    outputs = [Output("deaths"), Output("cost", symbol="ω"), Output("K/Y"), Output("path", "week")]

    def solve(self, p, start):
        raise AssertionError("checking a study must not solve it")
"""


@pytest.fixture(scope="session")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("studies")
    (folder / "toys.py").write_text(MODELS, encoding="utf-8")
    return folder


@pytest.fixture(scope="session")
def load(folder):
    """Load a study from YAML text. Its first line names the model, so the text starts on line 2."""

    def load(text, model="Toy"):
        path = folder / "study.yaml"
        body = textwrap.dedent(text).lstrip("\n")
        path.write_text(f"model: toys.py:{model}\n{body}", encoding="utf-8")
        return load_study(path)

    return load


@pytest.fixture(scope="session")
def problem(load):
    """The only problem of a study."""

    def problem(text, model="Toy"):
        with pytest.raises(StudyError) as caught:
            load(text, model)
        assert len(caught.value.problems) == 1, str(caught.value)
        return caught.value.problems[0]

    return problem
