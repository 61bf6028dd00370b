"""Compare our answers with Dynare's on .mod files. Exit with 1 if a difference is unexplained.

CORPUS holds each repository as OWNER/NAME, at the commit that its records name. Each file is
solved at its baseline, at a perturbed point, and where the records have one, at a point that
probes determinacy. A file agrees, is refused with a cause, or differs with or without one.
"""

from __future__ import annotations

import argparse
import json
import re
import sys
import tempfile
from collections import Counter
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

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
VARIANCE_FLOOR = 1e-12
"""Dynare sets smaller variances to zero, so its others may be off by as much."""
DYNARE_IS_OFF = {
    "Kiyotaki_Moore_1997/Kiyotaki_Moore_1997.mod": (
        ("_autocorr",),
        "its own responses fall by the factor 0.223556, which is our autocorrelation",
    ),
    "NK_BGEU10/rep_NK_BG10EU_u_mp.mod": (
        ("pi_std", "inflation_std", "uhat_a"),
        "with a weight of 1e8, its responses of 1e-9 miss the third equation, which ours solve, "
        "and it gives no moments for inflation, whose loading on a unit root is below 1e-9",
    ),
}
"""Outputs for which Dynare contradicts itself. Such a file does not count as agreeing."""
SHARE = 0.9
PRIORS = "gboehl/dynare/tests/gsa/ls2003.mod"
_VERDICTS = {3: Unstable, 4: Indeterminate, 5: Indeterminate}

RANKS = ("agrees", "agrees loosely", "explained", "refused", "DIFFERS")

Record = Mapping[str, Any]


class Gap(NamedTuple):
    output: str
    size: float
    """Relative to the largest of Dynare's values."""
    excuse: str = ""
    """Why Dynare's number is not known more closely than this."""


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


def gaps(model: DynareModel, result: Record, residual: float) -> Iterator[Gap]:
    """How far each output is from Dynare's. It raises if our point fails."""
    wanted = [(_output(model, name), part, values) for name, part, values in expected(result)]
    model.wanted = frozenset(name for name, _, _ in wanted)
    given = dict(result.get("overrides", {}))
    for name in model.counts if model.kind == "stochastic" else ():
        given[name] = (2 if "order2" in result else 1) if name.startswith("order") else 12
    verdict = _VERDICTS.get(result.get("info", 0))
    try:
        outputs = model.solve(model.point(given), None).outputs
    except (Indeterminate, Unstable) as failure:
        if verdict is None:
            raise
        yield Gap("the verdict", 0.0 if isinstance(failure, verdict) else np.inf)
        return
    if verdict:
        yield Gap("the verdict", np.inf)
    for name, part, values in wanted:
        theirs, ours = np.array(values, float), np.asarray(outputs[name])[part]
        size = 100.0 if "_share_" in name else 1.0 if "_autocorr" in name else np.abs(theirs).max()
        same = (np.isnan(theirs) & np.isnan(ours)) | (np.abs(ours - theirs) <= ROUNDING)
        with np.errstate(all="ignore"):
            gap = np.where(same, 0, np.abs(ours - theirs)).max()
            relative = float(np.nan_to_num(gap and gap / size, nan=np.inf, posinf=np.inf))
        excuse = ""
        is_level = "paths" in result or name.rstrip("_").endswith(("_ss", "_mean"))
        if gap <= residual * (AMPLIFICATION * size + 10 * is_level):  # a level may be a true zero
            excuse = f"Dynare's residual is {residual:.1e}"
        elif moment := re.fullmatch(r"(.+?)_(std|autocorr|share_.+)_?", name):
            excuse = _moment_excuse(result, moment[1], moment[2] == "std", ours, relative)
        yield Gap(name, relative, excuse)


def _moment_excuse(result: Record, variable: str, is_std: bool, ours: Any, relative: float) -> str:
    std = result.get("std", {}).get(variable, np.inf)
    if std is None:
        ends = [responses[variable][-1] for responses in result.get("irfs", {}).values()]
        moving = sum(bool(size) for size in result["shock_std"].values())
        died_out = len(ends) == moving and max(map(abs, ends), default=0) <= ROUNDING
        return "Dynare has no number, though the responses die out" if died_out else ""
    miss = abs(ours**2 - std**2) if is_std else relative * std**2
    return f"Dynare drops variances below {VARIANCE_FLOOR:g}" if miss <= VARIANCE_FLOOR else ""


def _residual(record: Record, result: Record) -> float:
    """Dynare's own. A large one means that the file asked for no steady state."""
    found = [result.get("steady_residual") or 0.0, result.get("path_residual") or 0.0]
    if "paths" in result and result.get("path_residual") is None:  # it promises its tolerance
        found.append(record["options"]["tolf"])
    return max((residual for residual in found if residual < 1e-4), default=0.0)


def judge(path: Path, record: Record) -> tuple[str, str]:
    """One of `RANKS`, and why."""
    found = [("agrees", "")]
    known, contradiction = DYNARE_IS_OFF.get(record["path"], ((), ""))
    try:
        model = DynareModel(path)
        warned = next((note for note in model.notes if "is not unique" in note), "")
        for point in ("baseline", "perturbed", "bk_probe"):
            result = record.get(point)
            every = gaps(model, result, _residual(record, result)) if result else []
            for gap in sorted(every, key=lambda gap: -gap.size):
                where = f"{gap.output} at {point} by {gap.size:.1e}"
                if gap.size <= TOLERANCE:
                    break
                if gap.excuse:
                    found.append(("agrees loosely", f"{where}; {gap.excuse}"))
                elif any(part in gap.output for part in known):
                    found.append(("explained", f"{where}; Dynare is off: {contradiction}"))
                elif warned and record["baseline"]["static_singular"]:
                    found.append(("explained", f"{where}; the run says: {warned}"))
                else:
                    return "DIFFERS", where
    except (ModelError, PointFailure) as cause:
        return "refused", str(cause)
    return max(found, key=lambda verdict: RANKS.index(verdict[0]))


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
        f"Dynare's own accuracy allows), {counts['refused']} are refused, {counts['explained']} "
        f"differ for a stated cause, {counts['DIFFERS']} differ without one, {counts['missing']} "
        "are missing."
    )
    passed = not counts["DIFFERS"] and agreeing >= SHARE * max(counts.total(), 1)
    if given.only in PRIORS and (given.corpus / PRIORS).is_file():
        passed &= determinate_share((given.corpus / PRIORS).resolve())
    return int(not passed)


if __name__ == "__main__":
    sys.exit(main())
