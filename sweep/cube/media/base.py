"""What a store asks of the place that holds its files."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

PARTIAL = ".sweep-partial"
"""How the name of a half-written file begins."""

File = tuple[str, Any]
"""A key, such as `y/0.3`, and its bytes."""
Stages = Sequence[Sequence[File]]
"""Groups of files. None of a group appears before all of the group before it."""


@dataclass
class Fence:
    """What stops the writes of a worker that has been dismissed, even those already under way."""

    folder: str
    """On a disk, its files are drafted in this folder, which the driver takes away."""
    check: Callable[[], None]
    """Raises once it has been dismissed."""
    seen: dict[str, str | None] = field(default_factory=dict)
    """In an object store, it replaces only these versions of files. None is one to look up."""


class Medium(ABC):
    root: str

    @abstractmethod
    def exists(self) -> bool:
        """Whether anything is there. An empty folder counts as nothing."""

    @abstractmethod
    def sizes(self) -> dict[str, int]:
        """Every file's length, by key."""

    def entries(self) -> list[str]:
        return list({key.partition("/")[0] for key in self.sizes()})

    @abstractmethod
    def read(self, keys: Sequence[str]) -> list[bytes | None]:
        """None for a file that is not there."""

    @abstractmethod
    def write(self, stages: Stages, durable: bool, fence: Fence | None) -> None:
        """Each file is written whole or not at all."""

    @abstractmethod
    def remove(self, keys: Sequence[str]) -> None:
        """Remove these files, where they exist."""

    def remove_folder(self, folder: str) -> None:
        prefix = f"{folder}/" if folder else ""
        self.remove([key for key in self.sizes() if key.startswith(prefix)])

    @abstractmethod
    def link(self, source: Medium, keys: Sequence[tuple[str, str]]) -> None:
        """Take files from a neighbour, each under its second key, without reading them."""

    def can_fence(self, key: str) -> bool:
        """Whether a `Fence` holds here. `key` is a file that exists."""
        return False
