"""Which estimator gives each output's indices in an appendix."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from sweep import analysis
from sweep.analysis.sensitivity.estimators.emulated import FEWEST_TRUSTED, TRUSTED_Q2
from sweep.errors import InputError

if TYPE_CHECKING:
    import xarray as xr

    from sweep.reporting.view import View

MANY_ROWS = 1024
"""From this many draws on, the solved points alone rank the parameters well."""
_WORK = {True: 80, False: 240}
"""The most fits times parameters, with many rows and with few. A hundred take half a minute."""
_FITS_OF_A_PATH = 8
_MOST_MISSES = 2
_ADDITIVE = 0.7
"""Where first-order indices sum to this, total indices would not change the story."""


def choose(view: View, outputs: Sequence[str]) -> list[str]:
    """Set `view.methods` for these outputs. Returns those whose emulator fitted too poorly.

    Plain draws get an emulator's indices, or its Shapley effects if parameters are correlated.
    Where that fits poorly, would take minutes, or would add little to what many draws say
    themselves, they get the given-data estimates.
    """
    suited = analysis.methods_for(view.cube)
    if "emulator" not in suited or not outputs:
        return []
    asked, missed = suited[0] == "emulator", list[str]()
    view.methods |= dict.fromkeys(outputs, "given-data")
    rows = view.solved // view.size(view.grid)
    method = "shapley" if are_correlated(view.indices(outputs[0])) else "emulator"
    ample = rows >= MANY_ROWS and method == "emulator"
    if ample and not asked and all(_is_additive(view.indices(name)) for name in outputs):
        return []
    work = _WORK[ample]
    for fits in (1, _FITS_OF_A_PATH):
        alike = [name for name in outputs if bool(view.own_dims(name)) == (fits > 1)]
        work -= fits * len(alike) * len(view.sampled) * min(view.size(view.grid), _FITS_OF_A_PATH)
        if rows < FEWEST_TRUSTED or (work < 0 and not asked):
            break
        for name in filter(view.varies, alike):
            if len(missed) >= _MOST_MISSES and method not in view.methods.values():
                return missed
            try:
                trusted = _is_trusted(view.indices(name, method=method))
            except InputError:
                return missed
            if trusted:
                view.methods[name] = method
            else:
                missed.append(name)
    return missed


def are_correlated(result: xr.Dataset) -> bool:
    """Of the parameters behind given-data indices, whose notes then advise Shapley effects."""
    return any("shapley" in note for note in result.attrs["notes"])


def _is_additive(result: xr.Dataset) -> bool:
    return not (result["S1"].sum("parameter", min_count=1) < _ADDITIVE).any()


def _is_trusted(result: xr.Dataset) -> bool:
    fitted = result["q2"].notnull()
    enough = result["used"].where(fitted).min() >= FEWEST_TRUSTED
    return bool(fitted.any() and enough and result["q2"].min() >= TRUSTED_Q2)
