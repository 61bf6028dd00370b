"""Two stages of Ray tasks, in which each of the second takes a part from each of the first."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, Protocol


class Stages(Protocol):
    def plan(self) -> Iterable[tuple[list[Any], list[Any]]]:
        """Independent rounds: the arguments of their calls of `read`, and of `finish`."""

    def read(self, task: Any) -> list[Any]:
        """A part for each of the round's calls of `finish`."""

    def finish(self, task: Any, *parts: Any) -> Any: ...


def _read(stages: Stages, task: Any) -> Any:
    parts = stages.read(task)
    return parts if len(parts) > 1 else parts[0]


def _finish(stages: Stages, task: Any, *parts: Any) -> Any:
    return stages.finish(task, *parts)


def shuffle(stages: Stages) -> list[Any]:
    """What each call of `finish` returned. The parts never pass through this process."""
    import ray

    read, finish, shared = ray.remote(_read), ray.remote(_finish), ray.put(stages)
    results: list[Any] = []
    waiting: list[Any] = []
    try:
        for reads, finishes in stages.plan():
            # Reading far ahead would only fill the object store.
            if (surplus := len(waiting) - 2 * int(ray.cluster_resources().get("CPU", 0))) > 0:
                waiting = ray.wait(waiting, num_returns=surplus, fetch_local=False)[1]
            cut: Any = read.options(num_returns=len(finishes))
            parts = [cut.remote(shared, task) for task in reads]
            for at, task in enumerate(finishes):
                own = [part[at] for part in parts] if len(finishes) > 1 else parts
                results.append(finish.remote(shared, task, *own))
            waiting += results[-len(finishes) :]
        return list(ray.get(results))
    except BaseException:
        for result in waiting:
            ray.cancel(result)
        raise
