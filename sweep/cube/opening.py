"""Making a cube ready for a run: creating, mending, extending or replacing it."""

from __future__ import annotations

import json
import logging
import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from sweep.cube import building, mending, replacement
from sweep.cube.attributes import to_json
from sweep.cube.carrying import Helpers, carry_over, leave_to_driver
from sweep.cube.changes import study_changes
from sweep.cube.files import CubeFiles
from sweep.cube.growth import Growth
from sweep.cube.metadata import in_words, metadata_files
from sweep.cube.schema import Schema
from sweep.cube.sealed import Sealed
from sweep.cube.store import Store
from sweep.errors import CubeError, DamagedCube
from sweep.flags import FINDINGS, Status
from sweep.model.fingerprint import DATA, changes

DURABLE_AFTER_SECONDS = 10.0
"""Work that took this long is worth guarding against a power cut. A short run is not slowed."""
_SHOWN = 12

log = logging.getLogger("sweep")


@dataclass(kw_only=True)
class Opening:
    """The caller holds the lock. `schema` and `attributes` come to include what is stored."""

    store: Store
    schema: Schema
    attributes: dict[str, Any]
    folder: Path
    """The study's."""
    installed: bool = False
    """Whether the model comes with a package, so that its user has not edited it."""
    check_lock: Callable[[], None]
    helpers: Helpers = leave_to_driver
    retrial: Callable[[CubeFiles, Growth, np.ndarray], list[str] | None] = lambda *_: None
    """For a model whose code alone has changed: where it no longer gives the stored results, or
    None if it gets no such trial.
    """
    is_new: bool = False
    """Whether this run has made the cube."""

    def open(self, overwrite: bool, retry_failed: bool) -> CubeFiles:
        replacement.recover(self.store)
        stored = self._stored(overwrite)
        if stored is None or overwrite:
            return self._replace(stored, None)
        mending.mend_coordinates(stored, self.schema, self.attributes)
        status = mending.readable_status(stored)
        if (growth := self._growth(stored, status)) is None:
            return self._replace(stored, None)
        waiting = status != Status.OK if retry_failed else status == Status.PENDING
        idle = growth.has_same_points and not waiting.any()
        intact = self._mend(stored, waiting, thorough=idle)
        if idle and intact and growth.has_same_outputs and not isinstance(stored.chunks, Sealed):
            return self.describe(stored)  # with nothing to add, it keeps its format
        return self.fit(stored, growth)

    def _stored(self, overwrite: bool) -> CubeFiles | None:
        if not self.store.exists():
            return None
        try:
            return mending.open_for_writing(self.store)
        except DamagedCube as error:
            if overwrite and not building.holds_other_files(self.store):
                return None
            raise DamagedCube(
                f"{self.store} is damaged beyond mending: {in_words(error.faults)}. Copy it again, "
                "or discard it with --overwrite."
            ) from None
        except CubeError as error:
            advice = "It was left as it is. Choose another path with -o."
            raise CubeError(f"{error} {advice}") from None

    def _growth(self, stored: CubeFiles, status: np.ndarray) -> Growth | None:
        """How the stored points carry over. None if there is nothing in them to keep."""
        known, now = (json.loads(a["fingerprint"]) for a in (stored.attributes, self.attributes))
        schema = self.schema if self.schema.layout else replace(self.schema, layout=stored.layout())
        growth = Growth(stored, schema)
        found = study_changes(stored.attributes, self.attributes)
        data = {key: digest for key, digest in known.items() if key.startswith(DATA)}
        code = {key: digest for key, digest in known.items() if key not in data}
        upgraded = self.installed and not found and not code.items() <= now.items()
        found += changes(data, now, self.folder)
        found = found or _output_changes(stored, schema)
        has_findings, edits = np.isin(status, FINDINGS).any(), changes(code, now, self.folder)
        if upgraded and has_findings and not found:
            tried = growth.losses or self.retrial(stored, growth, status)
            if tried is not None:
                edits, known, upgraded = tried, now | data, not growth.losses
        if found := found + edits or growth.losses:
            if not has_findings:
                return None
            raise CubeError(_refusal(stored, found, upgraded))
        self.schema = schema
        fingerprint = known | {key: v for key, v in now.items() if key.startswith(DATA)}
        earlier = {"fingerprint": to_json(fingerprint), "runs": stored.attributes["runs"]}
        # What the user and later steps of a run have added stays.
        self.attributes = stored.attributes | self.attributes | earlier
        return growth

    def _mend(self, stored: CubeFiles, waiting: np.ndarray, thorough: bool) -> bool:
        """Whether it was intact. Without ledgers, what is damaged is left behind by `fit`."""
        chunks, tiling, open_tiles = stored.chunks, stored.tiling, []
        for tile in range(tiling.count) if isinstance(chunks, Sealed) else ():
            view = tiling.view(waiting, tile)
            if view.size < tiling.points or view.any():
                open_tiles.append(tiling.corner(tile))
        lost = mending.find_damage(stored, thorough, open_tiles)
        if lost and isinstance(chunks, Sealed):
            self.check_lock()
            mending.restore_folders(stored, (array for array, _ in lost))
            mending.clear_tiles(chunks, (chunks.tile_of(corner) for _, corner in lost))
        return not lost

    def fit(self, stored: CubeFiles, growth: Growth) -> CubeFiles:
        """Give the stored cube the points and the outputs of `schema`."""
        kept = growth.with_stored_tiles()
        self.schema = kept or replace(self.schema, chunks=None)
        if kept is None or not growth.appends:
            return self._replace(stored, growth)
        metadata = building.described(stored, self.schema, self.attributes)
        if metadata[".zattrs"]["checksums"] == stored.attributes["checksums"]:
            return self.describe(stored)
        if not growth.has_same_points:
            building.refuse_strangers(stored)
        staged = self._stage(holds_results=True, changes=True)
        self._adopt(staged, lambda: building.extend(staged, stored, self.schema, metadata))
        return CubeFiles(self.store, metadata)

    def _replace(self, stored: CubeFiles | None, growth: Growth | None) -> CubeFiles:
        """Strangers in the cube come along if they still fit it, and are never dropped."""
        self.is_new |= growth is None
        strangers: list[str] = []
        if stored and growth and growth.has_same_points:
            strangers = building.strangers_in(stored)
        elif stored:
            building.refuse_strangers(stored)
        staged, made = self._stage(holds_results=growth is not None), []

        def theirs(keys: Any) -> list[str]:
            return [key for key in keys if key.partition("/")[0] in strangers]

        def build() -> None:
            more = {key: stored.metadata[key] for key in theirs(stored.metadata)} if stored else {}
            made.append(building.create(staged, self.schema, self.attributes, more))
            if stored and growth:
                carry_over(stored, mending.readable_status(stored), growth, made[0], self.helpers)
            if strangers:
                keys = [key for key in theirs(self.store.sizes()) if key not in more]
                staged.link(self.store, [(key, key) for key in keys])

        self._adopt(staged, build)
        files = CubeFiles(self.store, made[0].metadata)
        if growth is None and isinstance(files.chunks, Sealed):
            files.chunks.assume_blank(np.ndindex(files.tiling.grid))
        return files

    def _stage(self, holds_results: bool, changes: bool = False) -> Store:
        staged = replacement.stage(self.store, changes=changes)
        runs = json.loads(self.attributes["runs"])
        # A run that was killed has left no record, and may have been long.
        seconds = sum(run["seconds"] for run in runs) if runs else math.inf
        is_old = holds_results and not self.is_new and seconds > DURABLE_AFTER_SECONDS
        staged.durable = is_old or self.store.durable
        return staged

    def _adopt(self, staged: Store, build: Callable[[], None]) -> None:
        try:
            build()
        except BaseException:
            replacement.abandon(staged)
            raise
        self.check_lock()
        replacement.adopt(self.store, staged)

    def describe(self, files: CubeFiles) -> CubeFiles:
        """Store the attributes as they now stand."""
        metadata = building.described(files, self.schema, self.attributes)
        if metadata != files.metadata:
            self.check_lock()
            self.store.write(*metadata_files(metadata, files.metadata))
            files.metadata, files.attributes = metadata, dict(metadata[".zattrs"])
        return files


def _output_changes(stored: CubeFiles, schema: Schema) -> list[str]:
    """The stored points would have nothing for a new output, though their status is ok."""
    was = {name for name in stored.variables if stored.arrays[name].attrs["role"] != "diagnostic"}
    now = {variable.name for variable in schema.layout.variables} if schema.layout else was
    found = [f"the output {name} is new" for name in sorted(now - was)] if was else []
    return found + [f"the output {name} is gone" for name in sorted(was - now)]


def _refusal(stored: CubeFiles, found: list[str], upgraded: bool) -> str:
    more = [f"and {len(found) - _SHOWN} more"] if len(found) > _SHOWN else []
    listed = "".join(f"\n  - {change}" for change in found[:_SHOWN] + more)
    reason = ""
    if upgraded:
        version = json.loads(stored.attributes["versions"]).get("macrosweep")
        reason = (
            "\nThe model comes with an installed package, whose code has changed since this cube "
            f"was stored (under macrosweep {version}), so new points might not match the stored "
            "ones. The cube still opens for every analysis and report. To add points to it, "
            "install the version that stored it."
        )
    return (
        f"{stored.store} holds results that do not belong with this study's:{listed}{reason}\n"
        "The cube was left as it is. Write to another with -o, or discard its results with "
        "--overwrite."
    )
