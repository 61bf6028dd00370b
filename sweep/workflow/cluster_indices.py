"""`sweep.indices`, which has a Ray cluster read a large cube where there is one."""

from __future__ import annotations

import logging
import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import TYPE_CHECKING, Any

from sweep import analysis
from sweep.analysis.common import spreading

if TYPE_CHECKING:
    import xarray as xr

    from sweep.analysis.common.parameter_space import CubeLike

LARGE_VALUES = 2**23
"""An output with this many goes to a cluster unasked."""

log = logging.getLogger("sweep")


def indices(
    cube: CubeLike,
    output: str | Sequence[str] | None = None,
    *,
    method: str | None = None,
    summary: bool = False,
    confidence: float = 0.95,
    resamples: int = 200,
    seed: int = 0,
    address: str | None = None,
) -> xr.Dataset:
    """Indices with intervals over `parameter`, the grid and the output's own dimensions.

    A list of outputs adds the dimension `output`. `summary` averages over a path or profile,
    weighting each element by its variance. An undefined index is NaN, and `reason` says why.
    With `address`, the workers of that Ray cluster read the cube and do the work. So they do for
    a large output if RAY_ADDRESS is set, or if the program has called `ray.init`.
    """
    options: dict[str, Any] = {"confidence": confidence, "resamples": resamples, "seed": seed}
    with on_cluster(address):
        return analysis.indices(cube, output, method=method, summary=summary, **options)


@contextmanager
def on_cluster(address: str | None = None) -> Iterator[None]:
    """Indices that are asked for meanwhile go to the cluster, which is joined at the first."""
    has_ray = sys.modules.get("ray") is not None and sys.modules["ray"].is_initialized()
    found = address or os.environ.get("RAY_ADDRESS") or ("auto" if has_ray else "local")
    with ExitStack() as stack:
        if found != "local":
            token = spreading.cluster.set(_Cluster(found, bool(address), stack))
            stack.callback(spreading.cluster.reset, token)
        yield


class _Cluster:
    def __init__(self, address: str, asked: bool, stack: ExitStack) -> None:
        self._address, self._asked, self._stack = address, asked, stack
        self._joined = self._failed = False

    def __call__(self, pieces: spreading.Pieces[Any]) -> list[Any] | None:
        if self._failed or not (self._asked or pieces.variable.size >= LARGE_VALUES):
            return None
        from sweep.runner.engines.ray_session import cluster_ray
        from sweep.runner.shuffle import shuffle

        try:
            if not self._joined:
                self._stack.enter_context(cluster_ray(self._address))
                self._joined = True
            return shuffle(pieces)
        except Exception as error:
            if self._asked and not self._joined:
                raise
            # If the cube itself is at fault, this process will find that too, and say it properly.
            cause = getattr(error, "cause", None) or error
            self._failed = True
            log.warning("The indices are computed here, not on the cluster. There: %s", cause)
            return None
