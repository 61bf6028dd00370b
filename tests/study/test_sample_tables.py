"""A DataFrame, or Dynare's own Metropolis draws, as a sample."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat

import sweep
from sweep.study import load_study


class Estimated(sweep.Model):
    parameters = [sweep.Parameter(name, 0.5) for name in ("rho", "stderr_e", "stderr_u")]
    estimated = ("stderr_e", "stderr_y", "rho")

    def solve(self, p, start):
        return sweep.Solution({"y": p.rho})


def values(model=Estimated, **sample):
    study = load_study({"model": model, "sample": {"method": "table", **sample}})
    return {p.name: p.arguments["values"] for p in study.sample.parameters}


@pytest.fixture
def chains(tmp_path):
    """Two chains of eleven parts with three draws each. `rho` is 100 * chain + draw."""
    (folder := tmp_path / "nk" / "metropolis").mkdir(parents=True)
    for chain in (1, 2):
        for part in range(11):
            rho = 100 * chain + 3 * part + np.arange(3.0)
            draws = {"x2": np.column_stack([rho / 2, -rho, rho]), "logpo2": -rho[:, None]}
            savemat(folder / f"nk_mh{part + 1}_blck{chain}.mat", draws)
    return folder


def test_a_dataframe_is_a_sample():
    def model(x=0.0, n=1, on=False):
        return {"y": x * n * on}

    frame = pd.DataFrame({"X": [0.1, 1.25], "n": [2, 4], "on": [False, True], "lp": [None, "a"]})
    for sample in (frame, {"method": "table", "file": frame}):
        cube = sweep.run({"model": model, "sample": sample}, engine="inline")
        assert cube.y.values.tolist() == [0, 5]
    with pytest.raises(sweep.InputError, match="DataFrame:2: Column 'X' has no value"):
        load_study({"model": model, "sample": frame.assign(X=[1, np.nan])})


def test_unused_columns_are_named(caplog):
    frame = pd.DataFrame({"rho": [0.1], "chain": [1], "stder_u": [2]})
    assert values(file=frame) == {"rho": [0.1]}
    assert "not used: chain, stder_u. Is 'stder_u' meant to be 'stderr_u'?" in caplog.text


def test_chains_are_joined_in_order_and_named_by_the_model(chains, caplog):
    rho = [*range(100, 133), *range(200, 233)]
    assert values(file=chains.parent) == {"stderr_e": [x / 2 for x in rho], "rho": rho}
    assert "drop: 0.5" in caplog.text and "not used: stderr_y" in caplog.text
    assert values(file=chains / "nk_mh2_blck2.mat", parameters=["rho"]) == {"rho": [203, 204, 205]}
    kept = values(file=chains, drop=0.5, thin=5)["rho"]
    assert kept == [116, 121, 126, 131, 216, 221, 226, 231]


def test_draws_that_do_not_fit_are_refused(chains):
    with pytest.raises(sweep.InputError, match=r"must be the \.mod file that made them"):
        values(lambda rho=0.0: rho, file=chains)
    savemat(chains / "nk_mh4_blck2.mat", {"x2": np.ones((3, 2))})
    with pytest.raises(sweep.InputError, match="2 columns, but the model estimates 3"):
        values(file=chains)
    (chains / "nk_mh4_blck2.mat").unlink()
    with pytest.raises(sweep.InputError, match="Part 4 of chain 2 is missing"):
        values(file=chains)


def test_draws_that_dynare_wrote_have_the_means_that_it_printed(tmp_path):
    """Dynare 5.3 ran estimated/nk.mod on 30 simulated periods. It reorders the block's rows."""
    folder = Path(__file__).with_name("estimated")
    draws = values(str(folder / "nk.mod"), file=folder, drop=0.5)
    means = {name: round(np.mean(column), 4) for name, column in draws.items()}
    shocks = {"stderr_u": 0.1006, "stderr_e": 0.0097, "corr_e_u": -0.3862}
    assert means == {"k": 3.0159, "rho": 0.7972, "phi": 0.1908, **shocks}

    row = "k, normal_pdf, 3, 0.05;\n"
    text = (folder / "nk.mod").read_text().replace(row, "").replace("phi, beta", f"{row}phi, beta")
    (tmp_path / "nk.mod").write_text(text)
    with pytest.raises(sweep.InputError, match="Column 5 of the draws is k, but the model has rho"):
        values(str(tmp_path / "nk.mod"), file=folder)
