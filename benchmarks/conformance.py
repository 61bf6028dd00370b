"""Compare our answers with Dynare's on public .mod files. Exit with 1 if any number differs.

CORPUS holds each repository as OWNER/NAME, at the commit that its records name. Each file is
solved at its baseline, at a perturbed point, and where the records have one, at a point that
probes determinacy. A file agrees, is refused with a cause, or differs.
"""

from __future__ import annotations

import argparse
import json
import sys
import tempfile
from collections import Counter
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

import sweep
from sweep.dynare import DynareModel
from sweep.errors import Indeterminate, ModelError, PointFailure, Unstable

ANSWERS = Path(__file__).resolve().parents[2] / "shared" / "dynare" / "answers.json"
TOLERANCE = 1e-6
"""Of each series' largest value."""
ROUNDING = 1e-10
"""Differences below this are noise around a true zero."""
AMPLIFICATION = 1000
"""Where Dynare stopped at a residual r, its numbers are trusted to this many times r."""
SHARE = 0.9
PRIORS = "gboehl/dynare/tests/gsa/ls2003.mod"
_VERDICTS = {3: Unstable, 4: Indeterminate, 5: Indeterminate}

Record = Mapping[str, Any]


def expected(result: Record) -> Iterator[tuple[str, Any, Any]]:
    """Each output that Dynare's result has: its name, which part of it, and the numbers."""
    for name, value in result.get("steady_state", {}).items():
        yield f"{name}_ss", ..., value
    for name, values in result.get("paths", {}).items():
        yield name, np.array(result["path_periods"]) - 1, values
    for shock, responses in result.get("irfs", {}).items():
        for name, values in responses.items():
            yield f"{name}_{shock}", slice(len(values)), values
    for name, std in result.get("std", {}).items():
        yield f"{name}_std", ..., std
        # Dynare divides noise by noise for a constant, and gives a lone shock 100% of anything.
        if std is not None and std > 1e-7:
            yield f"{name}_autocorr", 0, result["autocorr1"][name]
            for shock, shares in result.get("variance_decomposition", {}).items():
                yield f"{name}_share_{shock}", ..., shares[name]
    for kind, suffix in (("mean", "mean"), ("risk_shift", "risk")):
        for name, value in result.get("order2", {}).get(kind, {}).items():
            yield f"{name}_{suffix}", ..., value


def _output(model: DynareModel, name: str) -> str:
    """A generated name that the file uses itself has a trailing underscore."""
    model.declare([name, name + "_"])
    return name if any(output.name == name for output in model.outputs) else name + "_"


def gaps(model: DynareModel, result: Record) -> Iterator[tuple[str, float]]:
    """Each output's distance from Dynare's, relative to its size. It raises if ours fails."""
    wanted = [(_output(model, name), part, values) for name, part, values in expected(result)]
    model.wanted = frozenset(name for name, _, _ in wanted)
    given = dict(result.get("overrides", {}))
    for parameter in model.parameters:
        if parameter.kind == "int" and model.kind == "stochastic":
            order = 2 if "order2" in result else 1
            given[parameter.name] = order if parameter.name.startswith("order") else 12
    verdict = _VERDICTS.get(result.get("info", 0))
    try:
        outputs = model.solve(model.point(given), None).outputs
    except (Indeterminate, Unstable) as failure:
        if verdict is None:
            raise
        yield "the verdict", 0.0 if isinstance(failure, verdict) else np.inf
        return
    if verdict:
        yield "the verdict", np.inf
    for name, part, values in wanted:
        theirs, ours = np.array(values, float), np.asarray(outputs[name])[part]
        size = 100.0 if "_share_" in name else 1.0 if "_autocorr" in name else np.abs(theirs).max()
        same = (np.isnan(theirs) & np.isnan(ours)) | (np.abs(ours - theirs) <= ROUNDING)
        loose = _residual(result) * AMPLIFICATION
        with np.errstate(all="ignore"):
            gap = np.where(same, 0, np.abs(ours - theirs) / max(size, min(loose / TOLERANCE, 1)))
        yield name, float(np.nan_to_num(gap.max(), nan=np.inf, posinf=np.inf))


def _residual(result: Record) -> float:
    """Dynare's own. A large one means that the file asked for no steady state."""
    found = (result.get("steady_residual") or 0.0, result.get("path_residual") or 0.0)
    return max((residual for residual in found if residual < 1e-4), default=0.0)


def judge(path: Path, record: Record) -> tuple[str, str]:
    """`agrees`, `agrees loosely`, `refused` or `DIFFERS`, and why."""
    verdict = "agrees", ""
    try:
        model = DynareModel(path)
        for point in ("baseline", "perturbed", "bk_probe"):
            if result := record.get(point):
                name, gap = max(gaps(model, result), key=lambda found: found[1], default=("", 0))
                residual = _residual(result)
                why = f"{name} at {point} by {gap:.1e}; Dynare's residual is {residual:.1e}"
                if gap > max(TOLERANCE, AMPLIFICATION * residual):
                    return "DIFFERS", why
                verdict = ("agrees loosely", why) if gap > TOLERANCE else verdict
    except (ModelError, PointFailure) as cause:
        return "refused", str(cause)
    return verdict


def determinate_share(path: Path) -> bool:
    """Whether as much of ls2003's prior is determinate as `dynare_sensitivity` finds."""
    theirs, their_draws, draws = 0.951, 2048, 8192
    sample = {"method": "qmc", "n": draws, "seed": 0, "parameters": "priors"}
    with tempfile.TemporaryDirectory() as folder:
        study = {"model": str(path), "sample": sample, "outputs": ["y_std"], "search": False}
        status = sweep.run(study, Path(folder, "cube.zarr"), engine="inline").solve_status
        ours = float((status == 1).mean())
    error = (theirs * (1 - theirs) * (1 / their_draws + 1 / draws)) ** 0.5
    print(f"{ours:.1%} of ls2003's prior is determinate; Dynare: {theirs:.1%} ± {2 * error:.1%}.")
    return abs(ours - theirs) <= 2 * error


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.conformance", description=__doc__)
    parser.add_argument("corpus", type=Path)
    parser.add_argument("--answers", type=Path, default=ANSWERS, help="Dynare's answers, as JSON")
    parser.add_argument("--only", default="", help="only the files whose path contains this")
    given = parser.parse_args()
    if not given.answers.is_file():
        parser.error(f"there is no file {given.answers}; name Dynare's answers with ANSWERS=FILE")
    counts: Counter[str] = Counter()
    for record in json.loads(given.answers.read_text(encoding="utf-8")):
        path = given.corpus / record["repo"] / record["path"]
        if given.only in record["path"]:
            verdict, why = judge(path, record) if path.is_file() else ("missing", str(path))
            counts[verdict] += 1
            if why:
                print(f"{verdict}: {record['path']}: {why}", flush=True)
    agreeing = counts["agrees"] + counts["agrees loosely"]
    print(
        f"{agreeing} of {counts.total()} files agree ({counts['agrees loosely']} only as far as "
        f"Dynare's residual allows), {counts['refused']} are refused, {counts['DIFFERS']} differ, "
        f"{counts['missing']} are missing."
    )
    passed = not counts["DIFFERS"] and agreeing >= SHARE * max(counts.total(), 1)
    if given.only in PRIORS and (given.corpus / PRIORS).is_file():
        passed &= determinate_share((given.corpus / PRIORS).resolve())
    return int(not passed)


if __name__ == "__main__":
    sys.exit(main())
