"""Machine code on disk, keyed on the system, the processor and the code that writes it."""

from __future__ import annotations

import ctypes
import hashlib
import json
import os
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite
import llvmlite.binding as llvm
import numba
import numpy as np
from numba.core import codegen, event

from sweep.cachedir import cache_dir

Written = tuple[str, dict[str, int]]
"""Functions in LLVM's language, and the sizes that their callers need."""

_SOLVERS = Path(__file__).parents[2]
_WRITERS = (
    "equations/generated/*.py",
    "tape/*.py",
    *(f"equations/{name}.py" for name in ("system", "trees", "taped", "interpreted")),
)
_loaded: dict[str, Library] = {}


class Library:
    """Compiled functions, which take a count of periods and then the addresses of arrays."""

    def __init__(self, machine_code: bytes, sizes: dict[str, int]) -> None:
        self.sizes = sizes
        self._engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), _machine())
        self._engine.add_object_file(llvm.ObjectFileRef.from_data(machine_code))
        self._engine.finalize_object()

    def function(self, name: str, arrays: int) -> Any:
        signature = ctypes.PYFUNCTYPE(None, ctypes.c_int64, *[ctypes.c_void_p] * arrays)
        return signature(self._engine.get_function_address(name))


def address(array: np.ndarray) -> int:
    """Where a contiguous array begins. This is quicker than `array.ctypes`, and refuses others."""
    return ctypes.addressof(ctypes.c_char.from_buffer(array.data)) if array.size else 0


def library(subject: str, write: Callable[[], Written]) -> Library:
    """The code for `subject`, calling `write` only if it is not on disk."""
    key = hashlib.sha256(subject.encode() + _circumstances()).hexdigest()[:32]
    if key not in _loaded:
        file = cache_dir("equations") / key
        stored = _read(file)
        if stored is None:
            # Those who listen for numba then say that we compile, and stop a point's clock.
            with event.trigger_event("numba:compile", data={"dispatcher": None}):
                source, sizes = write()
                stored = json.dumps(sizes).encode() + b"\n" + _compile(source)
            with suppress(OSError):
                draft = file.with_suffix(f".{os.urandom(8).hex()}")
                draft.write_bytes(hashlib.sha256(stored).digest() + stored)
                draft.replace(file)
        described, _, machine_code = stored.partition(b"\n")
        _loaded[key] = Library(machine_code, json.loads(described))
    return _loaded[key]


def _read(file: Path) -> bytes | None:
    """None also for a damaged file, which must not be run."""
    with suppress(OSError):
        content = file.read_bytes()
        if hashlib.sha256(content[32:]).digest() == content[:32]:
            return content[32:]
    return None


def _compile(source: str) -> bytes:
    machine, module = _machine(), llvm.parse_assembly(source)
    module.triple, module.data_layout = llvm.get_process_triple(), str(machine.target_data)
    module.verify()
    return bytes(machine.emit_object(module))


@cache
def _processor() -> tuple[str, str]:
    """Its name and features as numba takes them, so that `NUMBA_CPU_NAME` holds here too."""
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    config: Any = numba.config
    name = llvm.get_host_cpu_name() if config.CPU_NAME is None else config.CPU_NAME
    features = config.CPU_FEATURES
    return name, codegen.get_host_cpu_features() if features is None else features


def _machine() -> Any:
    """A new one, since an engine takes over the one that it is given."""
    cpu, features = _processor()
    target = llvm.Target.from_triple(llvm.get_process_triple())
    relocation = "static" if target.name.startswith("x86") else "default"
    return target.create_target_machine(cpu, features, reloc=relocation, jit=True)


@cache
def _circumstances() -> bytes:
    files = sorted(file for pattern in _WRITERS for file in _SOLVERS.glob(pattern))
    machine = llvm.get_process_triple(), *_processor(), llvmlite.__version__
    return repr(machine).encode() + b"".join(file.read_bytes() for file in files)
