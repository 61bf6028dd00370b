"""Other authors' .mod files against Dynare on Octave. They are read from the folder CORPUS.

Both sides get the file cut at its first command, with one `stoch_simul` for six variables in its
place. Dynare runs that in a warm loop over rows of our sample, printing and storing nothing.
A perfect-foresight file is cut after its first solve.
"""

from __future__ import annotations

import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path
from statistics import median
from typing import NamedTuple

import numpy as np

import sweep
from benchmarks.foresight import require_close
from benchmarks.harness import Row, Skipped
from sweep.dynare import DynareModel, macros
from sweep.dynare.source import Folder

ROUNDS = 3
PEER = "Dynare on Octave"
_OCTAVE = ["octave-cli", "--quiet", "--eval"]
_START = "addpath /usr/lib/dynare/matlab; warning off;"


class Case(NamedTuple):
    label: str
    path: str
    order: int
    variables: str
    parameters: str
    """None of them feeds an assignment, so `set_param_value` gives Dynare the same points."""
    n: int
    """The Sobol sample has 10 n points."""
    peer_points: int


_GALI = "JohannesPfeifer/DSGE_mod/Gali_2015/Gali_2015_chapter_3"
CASES = [
    Case("Galí, chapter 3", f"{_GALI}.mod", 1, "y_gap pi_ann y n i_ann r_real_ann",
         "siggma varphi phi_pi phi_y theta rho_nu rho_a epsilon", 4096, 60),
    Case("Smets and Wouters", "IMFS-MMB/mmb-rep/US_SW07/US_SW07_rep/US_SW07_rep.mod", 1,
         "r pinf lab y c inve", "csadjcost chabb cprobw cprobp cindw crpi crr cry", 2048, 30),
    Case("EA_PV15", "IMFS-MMB/mmb-rep/EA_PV15/EA_PV15_rep/EA_PV15_bg_rep.mod", 1,
         "y_h y_f c_h c_f pic_h r",
         "phi_pi phi_dy rho_R rho_a_h rho_n_h rho_B_h xiw_h xiL_h", 512, 6),
    Case("Galí, nonlinear, order 2", f"{_GALI}_nonlinear.mod", 2,
         "log_y pi_ann log_N log_W_real i_ann r_real_ann",
         "siggma varphi eta theta rho_m rho_z rho_a epsilon", 2048, 30),
]  # fmt: skip
FORESIGHT = {
    "ramst": "gboehl/dynare/examples/ramst.mod",
    "Solow's transition": "JohannesPfeifer/DSGE_mod/Solow_model/Solow_SS_transition.mod",
    "Galí, chapter 5": "JohannesPfeifer/DSGE_mod/Gali_2015/Gali_2015_chapter_5_commitment_ZLB.mod",
}

_LOOP = """
rows = load('rows.txt'); names = strsplit('{parameters}'); found = [];
listed = oo_.dr.inv_order_var(varlist_indices(var_list_, M_.endo_names));
began = cputime;
for k = 1:size(rows, 1)
  for j = 1:numel(names), set_param_value(names{{j}}, rows(k, j)); end
  [info, oo_, options_, M_] = stoch_simul(M_, options_, oo_, var_list_);
  assert(~info(1)); found(k, :) = [sqrt(diag(oo_.var)); {more}]';
end
printf('seconds=%g\\n', (cputime - began) / size(rows, 1));
save('-ascii', '-double', 'found.txt', 'found');
"""


def cut(source: Path, case: Case, folder: Path) -> Path:
    """Dynare simulates responses at order 2 and we do not, so there neither side gives any."""
    text = "\n".join(macros.expand(Folder(source)).lines)
    text = re.split(r"(?m)^\s*stoch_simul\b", text)[0]
    options = f"order={case.order}, irf={40 * (case.order == 1)}, noprint, nograph"
    path = folder / "timed.mod"
    path.write_text(f"{text}\nstoch_simul({options}) {case.variables};\n", encoding="utf-8")
    return path


def cut_after_solve(source: Path, folder: Path) -> Path:
    text = "\n".join(macros.expand(Folder(source)).lines)
    parts = re.split(r"(?m)^(\s*(?:simul|perfect_foresight_solver)\b[^;]*;)", text)
    path = folder / "timed.mod"
    path.write_text("".join(parts[:2]) + "\n", encoding="utf-8")
    return path


def run(words: Sequence[str], folder: Path) -> tuple[float, str]:
    """The CPU seconds of a whole process with an empty cache, and what it printed."""
    before = os.times()
    environment = os.environ | {"SWEEP_CACHE_DIR": str(folder / "cache")}
    done = subprocess.run(
        words, cwd=folder, env=environment, capture_output=True, text=True, errors="replace"
    )
    if done.returncode:
        raise RuntimeError(f"{words[0]} failed:\n{done.stdout[-2000:]}{done.stderr[-2000:]}")
    return sum(os.times()[2:4]) - sum(before[2:4]), done.stdout


def swept(source: Path, case: Case) -> Row:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        path, names = cut(source, case, folder), case.parameters.split()
        model = DynareModel(path)
        ranges = {name: {"uniform": list(model.ranges(0.1)[name])} for name in names}
        study = {
            "model": str(path),
            "sample": {"method": "sobol", "n": case.n, "seed": 0, "parameters": ranges},
        }
        if case.order == 2:
            study["outputs"] = [o.name for o in model.outputs if "period" not in o.dims]
        # Both sides compute means, but a unit root makes Dynare's wrong: see docs/dynare.md.
        moments = ("std", "risk" if case.order == 2 else "ss")
        compared = [f"{v}_{moment}" for moment in moments for v in case.variables.split()]
        model.declare(compared)
        compared = [n if n in {o.name for o in model.outputs} else f"{n}_" for n in compared]
        response = f"{case.variables.split()[0]}_{model.active_shocks[0]}" * (case.order == 1)
        more = f"oo_.mean(:); oo_.irfs.{response}(:)" if response else "oo_.dr.ghs2(listed) / 2"
        loop = _LOOP.format(parameters=case.parameters, more=more)
        ours, theirs = [], []
        for turn in range(ROUNDS):
            began = time.process_time()
            cube = sweep.run(study, folder / f"{turn}.zarr", engine="inline")
            ours.append((time.process_time() - began) / cube.solve_status.size)
            if (cube.solve_status != 1).any():
                raise RuntimeError(f"Some points of {case.label} failed.")
            rows = cube.isel(sample=slice(case.peer_points))
            np.savetxt(folder / "rows.txt", np.transpose([rows[name].values for name in names]))
            _, printed = run([*_OCTAVE, f"{_START} dynare timed nograph nolog; {loop}"], folder)
            theirs.append(float(re.findall(r"seconds=(\S+)", printed)[-1]))
        found = np.loadtxt(folder / "found.txt")
        sizes = np.maximum(np.abs(found), 1e-3 if response else 1e-6)
        mine = np.column_stack([rows[name].values for name in (*compared, response) if name])
        what = "deviations and " + ("responses" if response else "risk shifts")
        note = require_close(mine / sizes, found / sizes, 1e-6, what)
    return Row(
        work=f"{case.label}, {10 * case.n:,} Sobol points over {len(names)} parameters",
        ours=1000 * median(ours),
        peer=f"{PEER}, warm loop",
        theirs=1000 * median(theirs),
        unit="CPU ms a point",
        target=50,
        note=note,
    )


def solved_once(label: str, write: Callable[[Path], Path]) -> Row:
    ours, theirs = [], []
    for _ in range(ROUNDS):
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name)
            write(folder)
            ours.append(run([sys.executable, "-m", "sweep", "solve", "timed.mod"], folder)[0])
            theirs.append(run([*_OCTAVE, f"{_START} dynare timed nograph"], folder)[0])
    return Row(
        work=f"{label}, `sweep solve` as a whole process",
        ours=median(ours),
        peer=PEER,
        theirs=median(theirs),
        unit="CPU s",
        target=1,
    )


def measure() -> Iterator[Row]:
    if not (corpus := os.environ.get("CORPUS")):
        raise Skipped("name the folder of public .mod files: make bench CORPUS=DIR")
    if not (shutil.which(_OCTAVE[0]) and Path("/usr/lib/dynare").is_dir()):
        raise Skipped("apt-get install --no-install-recommends dynare octave")
    for case in CASES:
        source = Path(corpus, case.path).resolve()
        yield swept(source, case)
        yield solved_once(case.label, partial(cut, source, case))
    for label, path in FORESIGHT.items():
        yield solved_once(label, partial(cut_after_solve, Path(corpus, path).resolve()))
