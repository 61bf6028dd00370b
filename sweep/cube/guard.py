"""A zarr store that will not read a replacement's chunks under an opened cube's labels."""

from __future__ import annotations

from contextlib import suppress
from typing import Any

from zarr.storage import LocalStore

from sweep.errors import CubeError


class GuardedStore(LocalStore):
    def __init__(self, root: Any, *, read_only: bool = False) -> None:
        super().__init__(root, read_only=read_only)
        self._opened = self._identity()

    def _identity(self) -> tuple[int, int] | None:
        with suppress(OSError):
            status = (self.root / ".zgroup").stat()
            return status.st_ino, status.st_mtime_ns
        return None

    async def get(self, *args: Any, **kwargs: Any) -> Any:
        content = await super().get(*args, **kwargs)
        if self._identity() != self._opened:
            raise CubeError(f"{self.root} was extended, moved or replaced. Open it again.")
        return content
