"""Replacing a cube, or some of its files, so that after a kill one version of it is whole."""

from __future__ import annotations

import json
import logging
import os
import secrets
from contextlib import suppress
from pathlib import Path

from sweep.cube.media.base import PARTIAL
from sweep.cube.media.disk import Disk
from sweep.cube.roster import disband
from sweep.cube.store import NEXT, READY, Store
from sweep.errors import CubeError, RunError, SweepError
from sweep.files import patiently

_OLD = ".sweep-old"
_LAST = ".zmetadata"

log = logging.getLogger("sweep")


def stage(store: Store, *, changes: bool = False) -> Store:
    """An empty store beside `store`, for `adopt`. With `changes`, it holds only what differs."""
    if store.remote:
        # Under a new name, since the files of an earlier one may have outlasted their delete.
        staged = store.beside(f"{NEXT}/{secrets.token_hex(4)}")
    else:
        if not changes and (os.path.ismount(store.root) or Path(store.root) == Path.cwd()):
            raise CubeError(
                f"{store} is the working folder or a mount point, which cannot be replaced. "
                f"Use a folder inside it, such as {os.path.join(store.name, 'cube.zarr')}."
            )
        staged = store.beside(NEXT)
        assert isinstance(staged.medium, Disk)
        staged.medium.unseen = True
    staged.beneath = store if changes else None
    return staged


def abandon(staged: Store) -> None:
    with suppress(SweepError):  # the next run tries again
        disband(staged)
        staged.clear()


def adopt(store: Store, staged: Store) -> None:
    """Put `staged` in the place of `store`. From its first write on, readers find the new cube."""
    folder = staged.root.rpartition("/")[2] if store.remote else ""
    note = {"in": folder, "changes": staged.beneath is not None}
    beside = store.beside(NEXT)
    beside.durable = staged.durable
    beside.write([(READY, json.dumps(note).encode())])
    recover(store)


def recover(store: Store) -> None:
    """Finish or undo a replacement, and tidy up. Only the holder of the lock calls this."""
    beside = store.beside(NEXT)
    disband(store)
    if staged := store.successor():
        with store.reaching("write"):
            (_copy_over if store.remote else _move_over)(store, staged)
    if store.remote:
        beside.clear()
        return
    disband(beside)
    beside.clear()
    store.beside(_OLD).clear()
    if os.path.isdir(store.root):
        store.remove([name for name in store.entries() if name.startswith((PARTIAL, READY))])


def _move_over(store: Store, staged: Store) -> None:
    assert isinstance(store.medium, Disk)
    if staged.beneath:
        store.medium.take(staged.medium, [*_keys(staged), _LAST])
        return
    old = store.beside(_OLD)
    old.clear()
    if os.path.lexists(store.root):
        patiently(os.rename, store.root, old.root)
    patiently(os.rename, staged.root, store.root)


def _copy_over(store: Store, staged: Store) -> None:
    keys = _keys(staged)
    if not staged.beneath and (stale := store.sizes().keys() - set(keys)):
        try:
            store.remove(sorted(stale))
        except RunError as error:
            log.warning("Some unused files stay in %s: %s.", store, error.__cause__)
    store.link(staged, [(key, key) for key in keys])
    store.link(staged, [(_LAST, _LAST)])
    # A marker that outlasted its delete would later undo all that is solved from here on.
    store.beside(NEXT).write([(READY, b'{"done": true}')])


def _keys(staged: Store) -> list[str]:
    return [key for key in staged.medium.sizes() if key != _LAST and not key.startswith(".sweep-")]
