"""`sweep.init`: files to start a study from."""

from __future__ import annotations

import os
from pathlib import Path

from sweep.errors import InputError
from sweep.model.loading import is_dynare_file
from sweep.names import did_you_mean
from sweep.study import shipped_studies

_MODEL = '''"""A Solow economy. Replace it with your own function of keyword parameters."""

import numpy as np


def solow(saving=0.25, alpha=0.33, delta=0.06, growth=0.02):
    """A Solow economy that starts with half its steady-state capital."""
    steady = (saving / (delta + growth)) ** (1 / (1 - alpha))
    capital = np.empty(60)
    capital[0] = steady / 2
    for t in range(59):
        capital[t + 1] = (saving * capital[t] ** alpha + (1 - delta) * capital[t]) / (1 + growth)
    return {
        "consumption": (1 - saving) * steady**alpha,
        "interest_rate": alpha * steady ** (alpha - 1) - delta,
        "output": capital**alpha,
    }
'''

_STUDY = """title: Robustness of a Solow economy
model: model.py:solow
sample:
  method: sobol
  n: 512
  parameters:
    saving: {uniform: [0.15, 0.35]}
    alpha: {uniform: [0.28, 0.40]}
    delta: {relative: 0.2}
claims:
  efficient:
    holds: interest_rate > growth
    text: The economy is dynamically efficient.
labels:
  saving: {long_name: Saving rate, symbol: s}
  alpha: {long_name: Capital share, symbol: α}
  delta: {long_name: Depreciation rate, symbol: δ}
  growth: {long_name: Growth rate, symbol: g}
  consumption: {long_name: Steady-state consumption}
  interest_rate: {long_name: Steady-state interest rate}
  output: {long_name: Output}
  output_index: {long_name: Year}
"""


def _like(like: str, folder: Path) -> dict[str, str]:
    if is_dynare_file(like):
        from sweep.study.default import default_text

        return {"study.yaml": default_text(Path(like).expanduser(), folder)}
    shipped = shipped_studies()
    if like not in shipped:
        raise InputError(f"There is no shipped study {like!r}.{did_you_mean(like, shipped)}")
    text = shipped[like].read_text(encoding="utf-8")
    own = [file for file in shipped[like].parent.glob("*.mod") if f"model: {file.name}" in text]
    return {"study.yaml": text} | {file.name: file.read_text(encoding="utf-8") for file in own}


def init(
    folder: str | os.PathLike[str] = ".", *, like: str | os.PathLike[str] | None = None
) -> list[Path]:
    """Write a small model and its study into `folder`. With `like`, write a copy of that shipped
    study, or the default study of that Dynare file.

    Returns the files, the study first. No file is ever overwritten.
    """
    contents = {"study.yaml": _STUDY, "model.py": _MODEL}
    if like is not None:
        contents = _like(os.fspath(like), Path(folder))
    files = {Path(folder, name): text for name, text in contents.items()}
    if taken := [str(path) for path in files if os.path.lexists(path)]:
        raise InputError(f"Nothing was written, because {' and '.join(taken)} already exists.")
    try:
        Path(folder).mkdir(parents=True, exist_ok=True)
        for path, text in files.items():
            path.write_text(text, encoding="utf-8")
    except OSError as error:
        raise InputError(f"Cannot write to {folder}: {error.strerror}.") from None
    return list(files)
