"""A worker that writes: it takes tiles, finds and orders their points, solves and stores them."""

from __future__ import annotations

import threading
import zlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from sweep.cube.batch import DIAGNOSTICS, Batch
from sweep.cube.carrying import Carry
from sweep.cube.checksums import STATUS
from sweep.cube.files import CubeFiles
from sweep.cube.layout import Layout
from sweep.cube.metadata import read_metadata
from sweep.cube.roster import Permit
from sweep.cube.sealed import Sealed
from sweep.cube.slicing import Column
from sweep.cube.tiles import TileWriter
from sweep.design import Design
from sweep.flags import Status
from sweep.worker.worker import Worker

STEP_SECONDS = 0.25
"""How long it solves before it looks whether a save is due, or the run is ending."""
STEP_BYTES = 8 * 2**20
REACH_SECONDS = 20.0
"""A cube that has not answered by then is out of reach."""


@dataclass(frozen=True)
class Commission:
    """What is the same for all workers of a run."""

    design: Design
    layout: Layout


@dataclass(frozen=True)
class Block:
    tile: int
    todo: np.ndarray | None
    """A bit for each of the tile's points, or None for all."""
    blank: bool
    """Whether nothing of the tile is stored, so that nothing need be read."""


@dataclass(frozen=True)
class Order:
    blocks: Sequence[Block]
    inputs: Mapping[str, str]
    """The data files in the cube's fingerprint."""
    scratch: frozenset[str]
    durable: bool


@dataclass
class Report:
    obstacle: str = ""
    """Why this worker cannot write to the cube."""
    stored: list[tuple[int, bytes | None]] = field(default_factory=list)
    """Finished tiles. If any point failed, with the compressed status of all that were to do."""
    unfinished: list[int] = field(default_factory=list)
    """Tiles that the worker gives back."""
    held_back: tuple[np.ndarray, Batch] | None = None
    """Results from a data file that the cube's fingerprint does not have."""
    points: int = 0
    news: Batch = field(default_factory=lambda: Batch(diagnostics=np.empty(0, DIAGNOSTICS)))
    """All that its batches said apart from their points."""


class Scribe:
    def __init__(self, commission: Commission, permit: Permit) -> None:
        self._permit, self._layout = permit, commission.layout
        self._files = files = CubeFiles(permit.store, read_metadata(permit.store))
        # The sample's rows come from the cube, so they are the stored ones on any installation.
        self._design = commission.design.reading(lambda n: Column(files.chunks, files.arrays[n]))
        self._tiles = TileWriter(files, self._layout, self._look_at_roster, permit.fence())
        self._called_off = False
        self._step = 8
        self._saved: list[tuple[int, bytes | None]] = []

    def _look_at_roster(self) -> None:
        self._called_off |= self._permit.is_called_off()

    def write(self, worker: Worker, order: Order) -> Report:
        """A tile is reported once it is in the store, which may be in the next report."""
        report = Report()
        self._files.store.durable = order.durable
        for block in order.blocks:
            if report.unfinished or not self._solve(worker, block, order, report):
                report.unfinished.append(block.tile)
        if report.unfinished or not order.blocks:
            self._tiles.save((), report.unfinished)
            self._tiles.wait()
        uploading = self._tiles.uploading
        report.stored = [entry for entry in self._saved if entry[0] not in uploading]
        self._saved = [entry for entry in self._saved if entry[0] in uploading]
        return report

    def _solve(self, worker: Worker, block: Block, order: Order, report: Report) -> bool:
        """Whether it finished the block."""
        tiling, chunks = self._files.tiling, self._files.chunks
        assert isinstance(chunks, Sealed)
        chunks.forget(tiling.corner(block.tile))
        chunks.assume_blank([tiling.corner(block.tile)] if block.blank else [])
        index = tiling.members(block.tile)
        if block.todo is not None:
            index = index[np.unpackbits(block.todo, count=len(index)).view(bool)]
        ordered, status, done = self._design.order(index), np.empty(len(index), np.int8), 0
        while done < len(index):
            if not self._files.store.remote:  # where it would cost a request, each save looks
                self._look_at_roster()
            if self._called_off:
                return False
            part = ordered[done : done + self._step]
            batch = worker.solve(self._design.take(part), self._layout)
            part = part[: len(batch)]
            if _has_other_inputs(batch, order):
                report.held_back = part, batch
                return False
            self._note(batch, report)
            self._tiles.put(part, batch)
            status[np.searchsorted(index, part)] = batch.diagnostics[STATUS]
            if (done := done + len(part)) < len(index):
                self._tiles.save(self._tiles.overdue())
        self._tiles.save((), [block.tile])
        all_ok = (status == Status.OK).all()
        self._saved.append((block.tile, None if all_ok else zlib.compress(status.data)))
        return True

    def _note(self, batch: Batch, report: Report) -> None:
        seconds = max(STEP_SECONDS, batch.worthwhile_seconds)
        fitting = seconds * len(batch) / max(batch.seconds, 1e-9)
        self._step = int(max(1, min(fitting, STEP_BYTES / (8 * self._layout.width + 32))))
        earlier = report.news
        report.points += len(batch)
        report.news = replace(
            batch,
            diagnostics=earlier.diagnostics,
            rows=None,
            messages={},
            traceback=earlier.traceback or batch.traceback,
            seconds=earlier.seconds + batch.seconds,
            compile_seconds=earlier.compile_seconds + batch.compile_seconds,
            notices=tuple(dict.fromkeys((*earlier.notices, *batch.notices))),
        )


def _has_other_inputs(batch: Batch, order: Order) -> bool:
    read = batch.inputs.keys() - batch.scratch - order.scratch
    return any(order.inputs.get(key) != batch.inputs[key] for key in read)


_scribes: dict[int, Scribe] = {}
"""By the id of the worker. These calls are the errands that the driver sends."""


def enlist(worker: Worker, commission: Commission, permit: Permit) -> Report:
    if not (obstacle := _obstacle(permit.try_out)):
        _scribes[id(worker)] = Scribe(commission, permit)
    return Report(obstacle)


def write(worker: Worker, order: Order) -> Report:
    return _scribes[id(worker)].write(worker, order)


def move(worker: Worker, carry: Carry, permit: Permit, tiles: Sequence[int]) -> Report:
    if not (obstacle := _obstacle(permit.try_out)):
        carry.elsewhere(permit, tiles)
    return Report(obstacle)


def _obstacle(attempt: Callable[[], Any]) -> str:
    """A firewall or a stale mount gives no error, so the attempt has a thread of its own."""
    found = [f"No answer in {REACH_SECONDS:g} s."]

    def run() -> None:
        try:
            attempt()
            found.append("")
        except Exception as error:
            found.append(f"{type(error).__name__}: {error}")

    thread = threading.Thread(target=run, daemon=True)
    thread.start()
    thread.join(REACH_SECONDS)
    return found[-1]
