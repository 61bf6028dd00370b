"""Which rows, shocks and kinds of result some output names need."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from sweep.errors import ModelError
from sweep.solvers.perturbation.catalogue import Catalogue

_GROUPS = {"std": "moments", "autocorr": "moments", "share": "moments", "corr": "moments"}


class Request:
    """Results are computed in one table a kind: `table[point, variable, other, period or lag]`."""

    def __init__(
        self, catalogue: Catalogue, names: Sequence[str], columns: Mapping[str, int]
    ) -> None:
        self._columns = columns
        self._variables: dict[str, dict[str, int]] = {}
        shocks = {name: k for k, name in enumerate(catalogue.shocks)}
        impulses: dict[int, int] = {}
        self.cells: dict[str, tuple[str, tuple[int, ...]]] = {}
        """The table of each name, and its place there."""
        for name in names:
            quantity = catalogue.get(name)
            if quantity is None:
                raise ModelError(f"The model has no output {name!r}.")
            kind, variable, other = quantity
            variables = self._variables.setdefault(_GROUPS.get(kind, kind), {})
            cell = [variables.setdefault(variable, len(variables))]
            if kind == "corr":
                cell.append(variables.setdefault(other, len(variables)))
            elif kind == "share":
                cell.append(shocks[other])
            elif kind == "response":
                cell.append(impulses.setdefault(shocks[other], len(impulses)))
            self.cells[name] = kind, tuple(cell)
        self.kinds = {kind for kind, _ in self.cells.values()}
        self.impulses = np.array(list(impulses), np.intp)
        """The shocks whose responses are needed."""
        self.has_moments = "moments" in self._variables

    def rows(self, kind: str) -> np.ndarray:
        """The unknowns that the table of this kind covers."""
        variables = self._variables.get(_GROUPS.get(kind, kind), ())
        return np.array([self._columns[name] for name in variables], np.intp)

    def shape(self, kind: str, shocks: int, periods: int, lags: int) -> tuple[int, ...]:
        """The shape of one point's table."""
        count = len(self.rows(kind))
        more = {
            "response": (len(self.impulses), periods),
            "autocorr": (lags,),
            "share": (shocks,),
            "corr": (count,),
        }
        return (count, *more.get(kind, ()))
