"""All that a worker needs to build a study's model for itself."""

from __future__ import annotations

import logging
import os
import secrets
import sys
from collections.abc import Mapping, Sequence
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import cloudpickle

from sweep.errors import ModelError
from sweep.model import Model, sources
from sweep.model.fingerprint import code_fingerprint
from sweep.study.spec import Calibrate, Optimize, Study, listed_values

_PATHS = ("folder", "cwd", "mirror")


@dataclass(frozen=True, kw_only=True)
class Job:
    reference: Any
    """The study's `model`: text, or the function or object itself."""
    folder: Path
    outputs: tuple[str, ...] | None = None
    optimize: Optimize | None = None
    calibrate: Calibrate | None = None
    timeout: float | None = None
    cold: bool = False
    """Start every point from scratch."""
    determinacy: bool | None = None
    """The study's word on the Blanchard-Kahn check, over the model's."""
    code: Mapping[str, str] = field(default_factory=dict)
    """The driver's fingerprint, which a worker's own copy of the model must match."""
    cwd: Path = field(default_factory=Path.cwd)
    search_path: tuple[str, ...] = ()
    """The user's own entries on `sys.path`."""
    mirror: Path | None = None
    """On a node without the user's files: the folder that stands in for the driver's root."""
    shared_disk: bool = False
    """Workers on other machines may be using the same folders."""
    log_level: int = logging.WARNING
    swept: tuple[str, ...] = ()
    """The parameters that differ between points."""
    listed: Mapping[str, Sequence[Any]] | None = None
    """For a model that has `adapt`: what that is to be given."""
    run: str = field(default_factory=lambda: secrets.token_hex(8))
    """The same for all workers of one run."""

    @classmethod
    def of(cls, study: Study, *, cold: bool = False) -> Job:
        loaded = study.model
        entries = [os.path.abspath(entry) for entry in sys.path]
        swept = [axis.name for axis in study.grid if not axis.cases]
        swept += [n for axis in study.grid for case in (axis.cases or {}).values() for n in case]
        swept += [sampled.name for sampled in study.sample.parameters] if study.sample else []
        adapts = type(loaded.model).adapt is not Model.adapt
        return cls(
            listed=listed_values(study.fixed, study.grid, study.sample) if adapts else None,
            reference=loaded.reference if loaded.target is None else loaded.target,
            folder=study.folder.resolve(),
            outputs=study.outputs,
            optimize=study.optimize,
            calibrate=study.calibrate,
            timeout=study.timeout,
            cold=cold or study.solver.starts == "cold",
            determinacy=study.solver.determinacy,
            code=code_fingerprint(loaded) if loaded.target is None else {},
            search_path=tuple(
                Path(entry).as_posix()
                for entry in dict.fromkeys(entries)
                if os.path.isdir(entry) and not sources.is_installed(Path(entry, "_"))
            ),
            log_level=logging.getLogger("sweep").getEffectiveLevel(),
            swept=tuple(dict.fromkeys(swept)),
        )

    def __getstate__(self) -> dict[str, Any]:
        """Paths travel as text, since a Windows path cannot be unpickled on Linux."""
        return {k: v.as_posix() if k in _PATHS and v else v for k, v in vars(self).items()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update({k: Path(v) if k in _PATHS and v else v for k, v in state.items()})

    def pickled_reference(self) -> bytes:
        """The user's modules go by value, so that workers run them as they stand in memory."""
        if isinstance(self.reference, str):
            return cloudpickle.dumps(self.reference)
        with ExitStack() as stack, suppress(Exception):
            already = cloudpickle.list_registry_pickle_by_value()
            for name, module in list(sys.modules.items()):
                file = getattr(module, "__dict__", {}).get("__file__")
                ours = name.startswith("sweep_") or name in already or name == "__main__"
                if file and not ours and module.__name__ == name and not sources.is_installed(file):
                    cloudpickle.register_pickle_by_value(module)
                    stack.callback(cloudpickle.unregister_pickle_by_value, module)
            return cloudpickle.dumps(self.reference)
        raise ModelError(
            "The model holds something that cannot be pickled, so it cannot be sent to Ray's "
            "workers. Put it in a file and name it as file.py:name, or use the inline engine."
        )

    def here(self, path: Path) -> Path:
        """Where this process finds a path of the driver's."""
        return self.mirror.joinpath(*path.parts[1:]) if self.mirror else path

    def at_driver(self, path: Path) -> Path:
        if self.mirror and path.is_relative_to(self.mirror):
            return Path(self.folder.parts[0], path.relative_to(self.mirror))
        return path
