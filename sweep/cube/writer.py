"""The one writer of a cube: opens or extends it, and saves results as they come."""

from __future__ import annotations

import json
import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from time import monotonic
from typing import Any

import numpy as np

from sweep.cube.attributes import to_json
from sweep.cube.batch import DIAGNOSTICS, Batch
from sweep.cube.files import CubeFiles
from sweep.cube.growth import Growth, study_changes
from sweep.cube.layout import Layout
from sweep.cube.schema import MESSAGE, TILE_BYTES, Schema
from sweep.cube.store import Store
from sweep.errors import CubeError, RunError
from sweep.flags import Status
from sweep.model.fingerprint import DATA, changes

CHECKPOINT_SECONDS = 2.0
CHECKPOINT_BYTES = 3 * TILE_BYTES
"""Once this much is held, it is saved before a new chunk is begun: the held ones are then full."""
MOST_HELD_BYTES = 12 * TILE_BYTES
DURABLE_AFTER_SECONDS = 10.0
"""A run that lasts this long is worth guarding against a power cut. A short one is not slowed."""


def batch_values(batch: Batch, layout: Layout | None) -> dict[str, np.ndarray]:
    """A batch's results by the name of the cube's variable."""
    values = {} if layout is None or batch.rows is None else layout.split(batch.rows)
    values[MESSAGE] = np.full(len(batch), "", dtype=object)
    values[MESSAGE][list(batch.messages)] = list(batch.messages.values())
    return values | {name: batch.diagnostics[name] for name in DIAGNOSTICS.names or ()}


class Writer:
    """The caller holds the cube's lock. `folder` is the study's."""

    def __init__(
        self,
        store: Store,
        schema: Schema,
        attributes: Mapping[str, Any],
        folder: Path,
        *,
        overwrite: bool,
        check_lock: Callable[[], None],
    ) -> None:
        self.store, self.schema = store, schema
        self.fingerprint: dict[str, str] = json.loads(attributes["fingerprint"])
        self.runs: list[dict[str, Any]] = []
        self._attributes = dict(attributes)
        self._check_lock = check_lock
        self._scratch: set[str] = set()
        self._begun_up_to = 0
        self._began = self._saved_at = monotonic()

        store.recover()
        stored = self._stored()
        growth = self._growth(stored, folder) if stored and not overwrite else None
        if stored and growth and growth.in_place:
            self._files = stored
            self.describe()
            return
        if stored:
            _refuse_strangers(stored)
        staged = store.stage()
        staged.durable = growth is not None and self._stored_seconds() > DURABLE_AFTER_SECONDS
        try:
            files = CubeFiles.create(staged, self.schema, self._current_attributes())
            if growth:
                growth.copy_to(files)
        except BaseException:
            staged.remove()
            raise
        check_lock()
        store.adopt()
        self._files = CubeFiles(store, files.metadata)

    def _stored(self) -> CubeFiles | None:
        if not self.store.exists():
            return None
        try:
            return CubeFiles(self.store)
        except CubeError as error:
            advice = "It was left as it is. Choose another path with -o."
            raise CubeError(f"{error} {advice}") from None

    def _growth(self, stored: CubeFiles, folder: Path) -> Growth | None:
        """How the stored points carry over. None if there is nothing in them to keep."""
        known = json.loads(stored.attributes["fingerprint"])
        schema = replace(self.schema, layout=self.schema.layout or stored.layout())
        growth = Growth(stored, schema)
        found = study_changes(stored.attributes, self._attributes)
        found += changes(known, self.fingerprint, folder)
        if found := found or growth.losses:
            if not (stored.status() == Status.OK).any():
                return None
            more = [f"and {len(found) - 12} more"] if len(found) > 12 else []
            raise CubeError(
                f"{self.store} holds results that do not belong with this study's:"
                + "".join(f"\n  - {change}" for change in found[:12] + more)
                + "\nThe cube was left as it is. Write to another with -o, or discard its "
                "results with --overwrite."
            )
        self.schema = schema
        self.fingerprint = known | {k: v for k, v in self.fingerprint.items() if k.startswith(DATA)}
        self.runs = json.loads(stored.attributes["runs"])
        return growth

    def _stored_seconds(self) -> float:
        # A run that was killed has left no record, and may have been long.
        return sum(run["seconds"] for run in self.runs) if self.runs else math.inf

    def _current_attributes(self) -> dict[str, Any]:
        changing = {"fingerprint": to_json(self.fingerprint), "runs": to_json(self.runs)}
        return self._attributes | changing

    def describe(self) -> None:
        """Store the fingerprint and the record of runs as they now stand."""
        self._check_lock()
        self._files.describe(self.schema, self._current_attributes())

    def status(self) -> np.ndarray:
        return self._files.status()

    def chunk_end(self, index: int) -> int:
        return self._files.chunk_end(index)

    def save(self, results: Iterable[tuple[np.ndarray, Batch]], layout: Layout | None) -> None:
        """Take in results, and write out all that is held if a checkpoint is due."""
        self.store.durable = monotonic() > self._began + DURABLE_AFTER_SECONDS
        if layout is not None and self.schema.layout is None:
            self._check_lock()
            schema = replace(self.schema, layout=layout)
            self._files.describe(schema, self._current_attributes())
            self.schema = schema
        for index, batch in results:
            self._note_inputs(batch)
            if (last := int(index.max(initial=0))) >= self._begun_up_to:
                self._begun_up_to = self.chunk_end(last)
                if self._files.dirty_bytes > CHECKPOINT_BYTES:
                    self.commit()
            self._files.put(index, batch_values(batch, layout))
        late = monotonic() > self._saved_at + CHECKPOINT_SECONDS
        if late or self._files.dirty_bytes > MOST_HELD_BYTES:
            self.commit()

    def commit(self) -> None:
        if self._files.dirty_bytes:
            self._check_lock()
            self._files.commit()
            self._saved_at = monotonic()

    def _note_inputs(self, batch: Batch) -> None:
        self._scratch |= batch.scratch
        known = {key: v for key, v in self.fingerprint.items() if key not in self._scratch}
        for key in batch.inputs.keys() - self._scratch:
            if known.setdefault(key, batch.inputs[key]) != batch.inputs[key]:
                raise RunError(
                    f"The data file {key.removeprefix(DATA)} changed during the run, so the run "
                    "was stopped. The cube holds only results from the file as it was before."
                )
        if known != self.fingerprint:
            self.fingerprint = known
            self.describe()


def _refuse_strangers(stored: CubeFiles) -> None:
    """Replacing a cube must not take along what somebody has put inside it."""
    dims = {dim for name in stored.variables for dim in stored.dims_of(name)}
    sample = json.loads(stored.attributes["study"])["sample"] or {"parameters": []}
    own = {*stored.variables, *dims, *(p["name"] for p in sample["parameters"])}
    folders = {stored.folders.get(name) for name in own}
    entries = [name for name in stored.store.entries() if not name.startswith(".")]
    unlisted = set(entries) - set(stored.folders.values())
    # A kill can leave an output's folder that the consolidated metadata does not list yet.
    begun = (
        {n for n in unlisted if stored.store.read(f"{n}/.zarray")} if not stored.layout() else ()
    )
    if strangers := sorted(set(entries) - folders - set(begun)):
        raise CubeError(
            f"{stored.store} must be rewritten, but it also holds {', '.join(strangers)}, which "
            "would be lost. Move that out of the cube first."
        )
