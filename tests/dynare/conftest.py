import textwrap

import pytest

from sweep.dynare import DynareModel


class Files:
    """Writes a model's files, and solves it."""

    def __init__(self, folder):
        self.folder = folder

    def write(self, name, text):
        path = self.folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(textwrap.dedent(text).lstrip("\n"), encoding="utf-8")
        return path

    def model(self, text):
        return DynareModel(self.write("m.mod", text))

    def solve(self, text, *names, **given):
        """The default outputs and `names`, of a model or of a file's text."""
        model = self.model(text) if isinstance(text, str) else text
        model.adapt({name: [value] for name, value in given.items()})
        model.declare(names)
        return model.solve(model.point(given), None).outputs

    def level(self, code, **given):
        """The value that `code` gives to the parameter a. Its first line is the file's second."""
        text = "var y; varexo e; parameters a;\n" + textwrap.dedent(code).lstrip("\n")
        return self.solve(text + "\nmodel; y = a + e; end; stoch_simul;", **given)["y_ss"]


@pytest.fixture
def files(tmp_path):
    return Files(tmp_path)
