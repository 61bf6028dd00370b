"""Raw memory, as the solver's kernels use it. `intrinsics` has the compiled forms."""

from __future__ import annotations

from typing import Any

import numpy as np


def pointer(array: np.ndarray, offset: Any) -> Any:
    """The address of an element of a contiguous array.

    numba compiles an index into a pointer many times faster than an index into an array.
    """
    if not array.flags.c_contiguous:
        raise TypeError("A pointer needs a contiguous array.")
    return array.ravel()[offset:]


def as_bits(value: float) -> Any:
    return np.float64(value).view(np.int64)


def as_float(bits: Any) -> Any:
    return np.int64(bits).view(np.float64)
