"""The variables and shocks of a stochastic model, read from the names of its outputs."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from sweep.reporting import symbols, text

if TYPE_CHECKING:
    from sweep.reporting.view import View

MOST_VARIABLES = 6


class Fluctuations:
    """False for a cube without responses or moments."""

    def __init__(self, view: View) -> None:
        self._view = view
        # A generated name that the model already uses has a trailing underscore.
        names = sorted(view.info.outputs, key=lambda name: name.endswith("_"))
        self._names = {name.removesuffix("_"): name for name in names}
        sized = [p[7:] for p in view.info.model["parameters"] if p.startswith("stderr_")]
        split = (name.partition("_share_") for name in self._names)
        shared = [shock for variable, _, shock in split if shock and self.moment(variable, "std")]
        shocks = list(dict.fromkeys([*shared, *sized]))
        self.responses: dict[tuple[str, str], str] = {}
        for plain, name in self._names.items():
            shock = max((s for s in shocks if plain.endswith(f"_{s}")), key=len, default="")
            if shock and view.own_dims(name) == ["period"]:
                self.responses[plain[: -len(shock) - 1], shock] = name
        spread = [name[:-4] for name in self._names if name.endswith("_std") and shocks]
        self.variables = list(dict.fromkeys([*spread, *(pair[0] for pair in self.responses)]))
        felt = {*shared, *(shock for _, shock in self.responses)}
        self.shocks = [shock for shock in shocks if shock in felt]

    def __bool__(self) -> bool:
        return bool(self.variables)

    @property
    def still(self) -> bool:
        """Whether nothing fluctuates, as when a file gives no shock a variance."""
        featured = self.featured()
        names = [self.moment(variable, "std") for variable in featured]
        names += [name for (variable, _), name in self.responses.items() if variable in featured]
        return not any((np.abs(self._view.values(n)) > 1e-14).any() for n in filter(None, names))

    def moment(self, variable: str, which: str) -> str | None:
        """The output for `std`, `ss`, `autocorr`, `mean` or `share_SHOCK`, if the cube keeps it."""
        return self._names.get(f"{variable}_{which}")

    def featured(self) -> list[str]:
        """The variables of the headline outputs."""
        view = self._view
        leading = [*view.report.get("outputs", ()), *(view.study["outputs"] or ())]
        leading = leading if len(leading) < len(view.info.outputs) / 2 else []
        flagged = [n for n in view.info.headline if view.cube.variables[n].attrs.get("headline")]
        return (self.variables_of(leading or flagged) or self.variables)[:MOST_VARIABLES]

    def headline(self, *, paths: bool) -> list[str]:
        """Each featured variable's standard deviation, or its response to its main shock."""
        view = self._view
        names = [
            self.responses.get((name, self.main_shock(name))) if paths else self.moment(name, "std")
            for name in self.featured()
        ]
        found = [n for n in view.default_outputs(paths=paths) if view.role(n) != "output"]
        found = found if names else []
        return [name for name in [*found, *names] if name and view.has_values(name)]

    def variables_of(self, outputs: Sequence[str]) -> list[str]:
        owner = {name: variable for (variable, _), name in self.responses.items()}
        owner |= {self.moment(variable, "std") or "": variable for variable in self.variables}
        return list(dict.fromkeys(owner[name] for name in outputs if name in owner))

    def share(self, variable: str, shock: str) -> float:
        """The percent of a variable's variance due to a shock, at the baseline or on average."""
        view, name = self._view, self.moment(variable, f"share_{shock}")
        if name is None:
            return np.nan
        cell = view.hold(view.grid)
        values = view.at_baseline(name, cell)
        values = np.ravel(view.cube[name].isel(cell).values if values is None else values)
        return float(np.nanmean(values)) if np.isfinite(values).any() else np.nan

    def main_shock(self, variable: str) -> str:
        return max(self.shocks, key=lambda s: np.nan_to_num(self.share(variable, s)), default="")

    def variable(self, name: str) -> str:
        """Its own words, which the labels of its moments contain."""
        patterns = {"std": "standard deviation of (.+)", "ss": "steady.state (?:of )?(.+)"}
        for which, pattern in patterns.items():
            output = self.moment(name, which)
            if output and (match := re.fullmatch(pattern, self._view.labels[output].words, re.I)):
                return self._shown(name, match[1])
        return self._shown(name, name)

    def shock(self, name: str) -> str:
        for (variable, shock), output in self.responses.items():
            start = f"response of {text.plain(self.variable(variable))} to "
            words = self._view.labels[output].words
            if shock == name and words.lower().startswith(start.lower()):
                return self._shown(name, words[len(start) :])
        return self._shown(name, name)

    def _shown(self, name: str, words: str) -> str:
        if spelt := symbols.from_name(words):
            return text.symbol(spelt)
        return text.code(name) if words == name and self._view.conventions else words
