"""The direct route: a worker that reaches the cube takes whole tiles, and stores them itself."""

from __future__ import annotations

import logging
import math
import zlib
from collections.abc import Hashable
from contextlib import suppress
from dataclasses import dataclass, field
from time import monotonic
from typing import Any

import numpy as np

from sweep.cube.batch import Batch
from sweep.cube.roster import Permit, Roster
from sweep.cube.writer import Writer
from sweep.design import Design
from sweep.errors import SweepError
from sweep.flags import Status
from sweep.model.fingerprint import DATA
from sweep.runner.backlog import Backlog
from sweep.runner.engines.base import Engine, Task
from sweep.runner.score import Score
from sweep.runner.timing import Timing
from sweep.worker import scribe
from sweep.worker.scribe import Block, Commission, Order, Report

SHORT_BLOCK_SECONDS = 1.0
"""A block this short may end a run: the others do not wait long for it."""
LONG_BLOCK_SECONDS = 30.0
"""A longer one is a slow model's, and is dealt whole only if the driver could not keep up."""
ORDER_SECONDS, ORDER_SECONDS_A_WORKER = 1.0, 0.008
"""The work in one message. It grows with the workers, so the driver's share of time does not."""
SCOUTS, SCOUTING_SECONDS = 32, 1.0
"""Until it is known what a point costs, so many are dealt in batches. The other workers wait that
long for the answer, since a fast model's batches would only hold up the driver.
"""
_RELAY_POINT, _RELAY_BYTE, _RELAY_BATCH = 2.5e-6, 5e-9, 3e-3
"""Roughly the driver's seconds for results that pass through it."""

log = logging.getLogger("sweep")


@dataclass
class _Scribe:
    permit: Permit
    reaches: bool | None = None
    """None until it has tried."""
    orders: int = 1
    tiles: dict[int, int] = field(default_factory=dict)
    """Those that are its to write, with their numbers of points."""


class Blocks:
    def __init__(self, writer: Writer, design: Design) -> None:
        self.writer, self._design = writer, design
        self.points = 0
        """In the tiles that workers hold."""
        self.orders = 0
        """Under way."""
        self.stored = 0
        """The points that workers have stored."""
        self._scribes: dict[Hashable, _Scribe] = {}
        self._roster: Roster | None = None
        self._possible = True
        self._commission: Any = None
        self._dealt = -math.inf
        """When a tile was last given to a worker."""
        self._scouting_since: float | None = None
        self._lost: set[int] = set()
        self._said_unreachable = False

    def is_possible(self, engine: Engine) -> bool:
        return self._possible and engine.runs_errands

    def has_scouts(self, in_batches: int) -> bool:
        """Whether enough points are out to show what one costs, and their answer may yet come."""
        if in_batches < SCOUTS:
            return False
        self._scouting_since = self._scouting_since or monotonic()
        return monotonic() < self._scouting_since + SCOUTING_SECONDS

    def order_size(self, timing: Timing, left: int, workers: int, row_bytes: int) -> int:
        """How many points to deal in one order, or 0 if batches serve better now."""
        if not (timing.is_known and timing.is_quick and self.writer.layout and left):
            return 0
        point = max(timing.seconds_a_point, 1e-9)
        block = self.writer.tiling.points * point
        relay = _RELAY_POINT + row_bytes * _RELAY_BYTE + _RELAY_BATCH / timing.batch_size(row_bytes)
        # Batches cannot end the run before the tiles that other workers have just been given.
        soonest = max(left * max(point / workers, relay), self._dealt + 1.1 * block - monotonic())
        delays_the_end = block > max(SHORT_BLOCK_SECONDS, soonest)
        if delays_the_end or (block > LONG_BLOCK_SECONDS and relay < point / workers):
            return 0
        seconds = max(ORDER_SECONDS, ORDER_SECONDS_A_WORKER * workers)
        return max(1, int(min(seconds / point, left / (2 * workers))))

    def reaches(self, worker: Hashable) -> bool:
        """Whether it does, or may yet turn out to."""
        known = self._scribes.get(worker)
        return self._possible and (known is None or known.reaches is not False)

    def offer(self, engine: Engine, worker: Hashable, backlog: Backlog, size: int) -> bool:
        """Whether the worker now has an order. Its first is to find out if it reaches the cube."""
        if (known := self._scribes.get(worker)) is None:
            return backlog.has_whole_tiles and self._enlist(engine, worker)
        if known.reaches is None:
            return True
        blocks = []
        while size > 0 and (tile := backlog.take_tile()) is not None:
            todo = self.writer.tiling.view(self.writer.todo, tile)
            known.tiles[tile] = count = int(np.count_nonzero(todo))
            blank = not self.writer.tiling.view(self.writer.status, tile).any()
            blocks.append(Block(tile, None if count == todo.size else np.packbits(todo), blank))
            self.points += count
            size -= count
        if blocks:
            self._dealt = monotonic()
            self._send(engine, worker, blocks)
        return bool(blocks)

    def _enlist(self, engine: Engine, worker: Hashable) -> bool:
        if self._roster is None:
            self._roster = Roster(self.writer.store)
            self._possible = self._roster.open()
            if not self._possible:
                log.info("%s has no conditional writes, so the driver writes.", self.writer.store)
                return False
            assert self.writer.layout is not None
            self._commission = engine.share(Commission(self._design.bare(), self.writer.layout))
        self._scribes[worker] = known = _Scribe(self._roster.admit())
        engine.send(Task(worker=worker), scribe.enlist, self._commission, known.permit)
        self.orders += 1
        return True

    def _send(self, engine: Engine, worker: Hashable, blocks: list[Block]) -> None:
        writer = self.writer
        inputs = {key: v for key, v in writer.fingerprint.items() if key.startswith(DATA)}
        order = Order(blocks, inputs, frozenset(writer.scratch), writer.store.durable)
        engine.send(Task(worker=worker), scribe.write, order)
        self._scribes[worker].orders += 1
        self.orders += 1

    def flush(self, engine: Engine, worker: Hashable) -> bool:
        """Ask after the upload that a worker's last order left under way."""
        if (known := self._scribes.get(worker)) is None or known.orders or not known.tiles:
            return False
        self._send(engine, worker, [])
        return True

    def holds_back(self, engine: Engine, worker: Hashable) -> bool:
        """Whether it must finish its tiles before it gets a batch, which would only wait."""
        self.flush(engine, worker)
        return worker in self._scribes and self._scribes[worker].orders > 0

    def receive(
        self, task: Task, backlog: Backlog, score: Score
    ) -> tuple[np.ndarray, Batch] | None:
        """Take in a report or a loss. Returns the results that the worker could not store."""
        self.orders -= 1
        if task.answer is None:
            self.retire(task.worker, backlog, score, suspect=not task.node_lost)
            return None
        known = self._scribes[task.worker]
        known.orders -= 1
        if known.reaches is None:
            known.reaches = not task.answer.obstacle
            if task.answer.obstacle and not self._said_unreachable:
                self._said_unreachable = True
                log.info("Results pass through the driver from workers that cannot reach the cube.")
                log.debug("%s", task.answer.obstacle)
            return None
        report: Report = task.answer
        self.writer.note_inputs(report.news.inputs, report.news.scratch)
        score.hear(report.news)
        for tile, packed in report.stored:
            count = known.tiles.pop(tile)
            status = np.full(count, Status.OK, np.int8)
            if packed is not None:
                status = np.frombuffer(zlib.decompress(packed), np.int8)
            self.writer.note_stored(tile, status)
            score.count(status)
            self.points, self.stored = self.points - count, self.stored + count
        held_back = report.held_back[0] if report.held_back else np.empty(0, np.int64)
        for at, tile in enumerate(report.unfinished):
            self._reclaim(known, tile, backlog, score, not at, held_back)
        return report.held_back

    def retire(self, worker: Hashable, backlog: Backlog, score: Score, suspect: bool) -> None:
        """Fence a worker that is gone, and deal again what it had not stored.

        Batches find the point that killed it, so they get the first tile of a `suspect` loss, and
        any tile that is lost twice.
        """
        if (known := self._scribes.pop(worker, None)) is None or self._roster is None:
            return
        self._roster.dismiss(known.permit)
        for tile in list(known.tiles):
            to_batches = suspect or tile in self._lost
            suspect &= not self._reclaim(known, tile, backlog, score, to_batches)
            self._lost.add(tile)

    def _reclaim(
        self,
        known: _Scribe,
        tile: int,
        backlog: Backlog,
        score: Score,
        to_batches: bool,
        but: np.ndarray | None = None,
    ) -> bool:
        """Whether any of the tile is left."""
        self.points -= known.tiles.pop(tile)
        score.count(status := self.writer.reclaim(tile))
        self.stored += len(status)
        index = self.writer.tiling.members(tile)
        index = index[self.writer.todo[index]]
        backlog.restore(tile, index if but is None else np.setdiff1d(index, but), to_batches)
        return bool(len(index))

    def call_off(self, engine: Engine) -> None:
        """Have every worker store what it has solved, and report."""
        if self._roster:
            self._roster.call_off()
            for worker in engine.free(1):
                self.flush(engine, worker)

    def close(self) -> None:
        """No worker writes after this."""
        if self._roster:
            with suppress(SweepError):  # the next run does it before anything else
                self._roster.close()
