"""Dynare's Metropolis draws: MODEL_mhK_blckC.mat holds part K of chain C, in the matrix `x2`."""

from __future__ import annotations

import re
from collections.abc import Sequence
from pathlib import Path

from sweep.errors import InputError
from sweep.inputs import matlab
from sweep.inputs.frames import cells, from_columns
from sweep.inputs.numerals import Notation
from sweep.inputs.rows import Request
from sweep.inputs.table import Table
from sweep.inputs.text import fault, first_bytes

_NAME = re.compile(r"(.*)_mh(\d+)_blck(\d+)\.mat", re.IGNORECASE)


def find_chains(path: Path) -> list[list[Path]]:
    """The files of each chain in order, in one file or under a folder. Empty for anything else."""
    if path.is_file():
        has_draws = matlab.is_matlab(first_bytes(path)) and "x2" in (held := matlab.shapes(path))
        return [[path]] if has_draws and (_NAME.fullmatch(path.name) or "logpo2" in held) else []
    chains: dict[int, dict[int, Path]] = {}
    models = set()
    for file in (*path.glob("*.mat"), *path.glob("metropolis/*.mat")):
        if (name := _NAME.fullmatch(file.name)) and not file.name.startswith("._"):
            models.add(file.parent / name[1])
            chains.setdefault(int(name[3]), {})[int(name[2])] = file
    if len(models) > 1:
        listed = " and ".join(sorted(str(model.relative_to(path)) for model in models))
        raise fault(path, None, f"This folder holds the draws of {listed}. Keep one model's.")
    for chain, parts in chains.items():
        if missing := set(range(min(parts), max(parts))) - set(parts):
            raise fault(path, None, f"Part {min(missing)} of chain {chain} is missing.")
    return [[file for _, file in sorted(parts.items())] for _, parts in sorted(chains.items())]


def read_chains(
    path: Path,
    chains: list[list[Path]],
    names: Sequence[str],
    request: Request,
    *,
    drop: float = 0,
    thin: int = 1,
) -> Table:
    """One chain after another, each without its first share `drop`, and every `thin`-th draw.

    The files do not name their columns: `names` does.
    """
    import numpy as np

    kept = {}
    for files in chains:
        lengths = [_length(file, names) for file in files]
        first = int(drop * sum(lengths))
        for file, length in zip(files, lengths, strict=True):
            kept[file] = range(first, length, thin)
            first = first - length if first >= length else (first - length) % thin
    _check_order(chains[0][0].parent, names)
    count = sum(map(len, kept.values()))
    if request.most_rows is not None and count > request.most_rows:
        advice = f"`thin: {thin * -(-count // request.most_rows) + 1}` would keep few enough."
        message = f"There are {count:,} draws, and the limit is {request.most_rows:,}. {advice}"
        raise fault(path, None, message)
    used = [i for i, name in enumerate(names) if request.uses(name)]
    request.check_size(path, count, len(used))
    pieces = [
        np.reshape(matlab.load(file, ["x2"])["x2"], (-1, len(names)))[rows.start :: thin]
        for file, rows in kept.items()
        if rows
    ]
    draws = np.concatenate([np.empty((0, len(names))), *pieces])
    return Table(
        path, *from_columns(path, names, {i: cells(draws[:, i]) for i in used}), Notation(".")
    )


def _check_order(folder: Path, names: Sequence[str]) -> None:
    """Dynare notes the order of the columns among its priors, which may have come along."""
    noted = folder.resolve().parent / "prior" / "definition.mat"
    try:
        recorded = list(map(str, matlab.load(noted, ["bayestopt_"])["bayestopt_"]["name"]))
    except (InputError, LookupError, TypeError):
        return
    if len(recorded) != len(names) or len(names) == 1:
        return
    for place, (theirs, ours) in enumerate(zip(recorded, names, strict=True), 1):
        meant = {theirs, f"stderr_{theirs.removeprefix('SE_')}"}
        if ours not in meant and not meant.isdisjoint(names):
            raise fault(
                noted,
                None,
                f"Column {place} of the draws is {theirs}, but the model has {ours} there. Put "
                "`estimated_params` back in the order that it had in the estimation.",
            )


def _length(file: Path, names: Sequence[str]) -> int:
    shape, _ = matlab.shapes(file).get("x2", ((), ""))
    if len(shape) != 2:
        raise fault(file, None, "This file has no matrix of draws, `x2`.")
    if shape[1] != len(names):
        raise fault(
            file,
            None,
            f"These draws have {shape[1]} columns, but the model estimates {len(names)} "
            f"parameters: {', '.join(names)}. Were they made with another `estimated_params`?",
        )
    return shape[0]
