"""A batch of points, small enough to send to a worker."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from copy import deepcopy
from dataclasses import dataclass, replace
from itertools import repeat
from typing import Any, overload

import numpy as np

_MUTABLE = (list, dict, np.ndarray)


@dataclass(frozen=True, kw_only=True, eq=False)
class Points:
    """Iterates as one fresh dict a point, holding the values that the study sets."""

    bundles: Sequence[Mapping[str, Any]]
    """The fixed values with each combination of cases that occurs here."""
    bundle: np.ndarray
    """Which of them each point has."""
    columns: Mapping[str, np.ndarray]
    """The values of the grid's and the sample's parameters."""
    position: np.ndarray
    """Points by coordinates. The nearest row belongs to the best neighbour to start from."""
    cold: bool = False
    """Solve each of these from scratch, whatever the job says."""
    patience: float | None = None
    """A timeout for each of these, if the job has none."""
    afresh: float | None = None
    """Solve these without what earlier points left, if starting anew takes at most so long."""

    def __len__(self) -> int:
        return len(self.bundle)

    def __iter__(self) -> Iterator[dict[str, Any]]:
        names = tuple(self.columns)
        columns = [column.tolist() for column in self.columns.values()]
        # Copying a dict that already has every key is much faster than growing one.
        templates = [{**bundle, **dict.fromkeys(names)} for bundle in self.bundles]
        nested = {k for b in self.bundles for k, v in b.items() if isinstance(v, _MUTABLE)}
        rows = zip(*columns, strict=True) if columns else repeat(())
        for which, row in zip(self.bundle.tolist(), rows, strict=False):
            point = templates[which].copy()
            point.update(zip(names, row))  # noqa: B905 - a keyword would double this line's cost
            if nested:
                # A model that changes a list in place must not change the next point.
                point.update({name: deepcopy(point[name]) for name in nested & point.keys()})
            yield point

    @overload
    def __getitem__(self, which: int) -> dict[str, Any]: ...
    @overload
    def __getitem__(self, which: slice | np.ndarray) -> Points: ...
    def __getitem__(self, which: int | slice | np.ndarray) -> dict[str, Any] | Points:
        if isinstance(which, int | np.integer):
            return next(iter(self[np.array([which])]))
        return replace(
            self,
            bundle=self.bundle[which],
            columns={name: column[which] for name, column in self.columns.items()},
            position=self.position[which],
        )
