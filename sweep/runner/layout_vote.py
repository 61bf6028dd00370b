"""Settling the layout of a model that declares no outputs."""

from __future__ import annotations

from time import monotonic

import numpy as np

from sweep.cube.batch import Batch
from sweep.cube.layout import Layout
from sweep.flags import Status
from sweep.model import Model
from sweep.worker.packing import Packer

Result = tuple[np.ndarray, Batch]
"""Points by their flat index, and what came of them."""


class LayoutVote:
    """The first results vote, so that an odd first point costs that point and no other."""

    def __init__(self, layout: Layout | None) -> None:
        self.layout = layout
        self._layouts: list[Layout] = []
        self._held: list[Result] = []
        self._opened = 0.0

    @property
    def has_voters(self) -> bool:
        return bool(self._held)

    def settle(self, results: list[Result], final: bool) -> list[Result]:
        """The results that can be stored now. Solved points wait until the vote is over."""
        if self.layout is None:
            for _, batch in results:
                self._opened = self._opened or monotonic()
                self._layouts += [layout for layout, _ in batch.loose.values()]
            self.layout = self._winner(final)
        results, self._held = self._held + results, []
        settled = []
        for index, batch in results:
            if self.layout is None and batch.loose:
                self._held.append((index, batch))
                continue
            if self.layout is not None and batch.rows is None:
                fit(batch, self.layout)
            settled.append((index, batch))
        return settled

    def _winner(self, final: bool) -> Layout | None:
        if not self._layouts:
            return None
        forms = [_form(layout) for layout in self._layouts]
        leader = max(forms, key=forms.count)
        # Results are not saved until this is settled, so a slow model is given fewer votes.
        needed = 2 if monotonic() > self._opened + 1 else 5
        if final or forms.count(leader) >= needed or len(forms) >= 16:
            return self._layouts[forms.index(leader)]
        return None


def _form(layout: Layout) -> tuple[object, ...]:
    return {v.name: (v.dims, v.shape) for v in layout.variables}, layout.labels


def fit(batch: Batch, layout: Layout) -> None:
    """Give a batch its rows in the settled layout. A point that does not fit is invalid."""
    batch.rows = np.full((len(batch), layout.width), np.nan)
    packer = Packer(layout, Model())
    for at, (own, row) in batch.loose.items():
        outputs = {name: values[0] for name, values in own.split(row[None]).items()}
        try:
            packer.pack(outputs, {}, batch.rows[at])
            if any(own.labels.get(dim) != labels for dim, labels in layout.labels.items()):
                raise ValueError("The outputs have other labels here than at other points.")
        except Exception as error:
            batch.rows[at] = np.nan
            batch.diagnostics["solve_status"][at] = Status.INVALID
            batch.messages[at] = str(error)
    batch.loose = {}
