"""Which workers may write to a cube. The driver admits and dismisses them."""

from __future__ import annotations

import json
import os
import secrets
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from sweep.cube.media.base import Fence
from sweep.cube.store import Store
from sweep.errors import RunError

_FOLDER = ".sweep-writers"
_LIST = f"{_FOLDER}/roster"


def disband(store: Store) -> None:
    """Dismiss every worker of any run."""
    if store.remote:
        if store.read(_LIST) is None:
            return
        store.write([(_LIST, b"{}")])
    store.clear(_FOLDER)


@dataclass(frozen=True)
class Permit:
    """One worker's right to write."""

    address: str
    run: str
    name: str

    @cached_property
    def store(self) -> Store:
        return Store(self.address)

    def fence(self) -> Fence:
        return Fence(f"{_FOLDER}/{self.name}", self.check)

    def _roster(self) -> dict[str, Any]:
        roster = json.loads(self.store.read(_LIST) or b"{}")
        if roster.get("run") != self.run or self.name in roster["dismissed"]:
            raise RunError(f"This worker may no longer write to {self.address}.")
        return roster

    def check(self) -> None:
        self._roster()

    def is_called_off(self) -> bool:
        """Whether the run is ending, and wants what is finished saved at once."""
        return bool(self._roster()["called_off"])

    def try_out(self) -> None:
        """Raises unless this process sees the driver's cube, and no other at the same address."""
        self.check()
        self.store.write([(f"{_FOLDER}/{self.name}/trial", b"")], fence=self.fence())
        if not self.store.remote and not os.access(f"{self.store.root}/solve_status", os.W_OK):
            raise RunError(f"This worker has no right to write to {self.address}.")


class Roster:
    def __init__(self, store: Store) -> None:
        self._store = store
        self._state: dict[str, Any] = {"dismissed": [], "called_off": False}
        self._run = secrets.token_hex(8)
        self._admitted = 0

    def open(self) -> bool:
        """Whether workers may write here: a dismissed one must be stopped for certain."""
        self._publish()
        with self._store.reaching("write"):
            return self._store.medium.can_fence(_LIST)

    def _publish(self) -> None:
        self._store.write([(_LIST, json.dumps({"run": self._run, **self._state}).encode())])

    def admit(self) -> Permit:
        self._admitted += 1
        name = f"{self._run}-{self._admitted}"
        if not self._store.remote:
            with self._store.reaching("write"):
                os.mkdir(f"{self._store.root}/{_FOLDER}/{name}")
        return Permit(self._store.address, self._run, name)

    def dismiss(self, permit: Permit) -> None:
        """Once this returns, its worker cannot overwrite what another writes."""
        if self._store.remote:
            self._state["dismissed"].append(permit.name)
            self._publish()
        else:
            self._store.clear(f"{_FOLDER}/{permit.name}")

    def call_off(self) -> None:
        if not self._state["called_off"]:
            self._state["called_off"] = True
            self._publish()

    def close(self) -> None:
        with suppress(ValueError):
            if json.loads(self._store.read(_LIST) or b"").get("run") == self._run:
                disband(self._store)
