"""The content of a value as bytes, to see later whether it has been changed in place."""

from __future__ import annotations

import hashlib
import io
import pickle
from typing import Any

_MOST_DIGESTED = 2**22


class _Pickler(pickle.Pickler):
    def reducer_override(self, value: Any) -> Any:
        """Functions and classes count by identity, so that a lambda is no obstacle."""
        return (int, (id(value),)) if callable(value) and value is not int else NotImplemented


def content(value: Any) -> bytes:
    stream = io.BytesIO()
    _Pickler(stream, protocol=5).dump(value)
    return stream.getvalue()


class _Head:
    """A stream that digests what is written to it, and stops the writer once it is full."""

    def __init__(self) -> None:
        self.hash, self._room = hashlib.blake2b(), _MOST_DIGESTED

    def write(self, data: Any) -> None:
        view = pickle.PickleBuffer(data).raw()
        self.hash.update(view[: self._room])
        self._room -= len(view)
        if self._room <= 0:
            raise BufferError


def digest(value: Any) -> bytes | None:
    """Of its first few megabytes. None for what has no content, such as an open file."""
    head = _Head()
    try:
        _Pickler(head, protocol=5).dump(value)
    except BufferError:
        pass
    except Exception:
        return None
    return head.hash.digest()
