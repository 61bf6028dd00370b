"""Having a cluster's workers rewrite the tiles of a cube that grows."""

from __future__ import annotations

import logging
from collections import deque
from collections.abc import Hashable, Sequence

from sweep.cube.carrying import Carry
from sweep.cube.files import CubeFiles
from sweep.cube.roster import Permit, Roster, disband
from sweep.runner.engines.base import Engine, Task
from sweep.worker import scribe

FEWEST_BYTES = 32 * 2**20
"""Less than this is rewritten by the driver."""
ERRAND_BYTES = 128 * 2**20
_BYTES_A_SECOND = 200e6

log = logging.getLogger("sweep")


def move_on_workers(
    engine: Engine, carry: Carry, cube: CubeFiles, tiles: Sequence[int]
) -> list[int]:
    """Returns the tiles that are left for the driver: those of a worker that failed."""
    roster = Roster(cube.store)
    if not engine.runs_errands or not roster.open():
        return list(tiles)
    tile_bytes = cube.tiling.points * cube.row_bytes
    waiting, left, shared = deque(tiles), [], engine.share(carry)
    busy: dict[Hashable, tuple[Permit, list[int]]] = {}
    cut_off: set[Hashable] = set()
    log.info("The workers are moving the stored points into the larger cube.")
    while waiting or busy:
        engine.scale(len(waiting) + len(busy), len(waiting) * tile_bytes / _BYTES_A_SECOND)
        free = engine.free(1)
        able = [worker for worker in free if worker not in cut_off]
        if free and not able and not busy:
            break
        for worker in able[: len(waiting)]:
            count = min(ERRAND_BYTES // tile_bytes, len(waiting) // (2 * len(able)))
            busy[worker] = roster.admit(), [waiting.popleft() for _ in range(max(count, 1))]
            engine.send(Task(worker=worker), scribe.move, shared, *busy[worker])
        for task in engine.collect(0.25):
            permit, part = busy.pop(task.worker)
            if task.answer is None or task.answer.obstacle:
                roster.dismiss(permit)
                cut_off.add(task.worker)
                left += part
    disband(cube.store)
    return sorted([*left, *waiting])
