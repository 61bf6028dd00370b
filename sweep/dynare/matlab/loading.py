"""`load`: MATLAB's .mat files, Octave's text format, and tables of numbers."""

from __future__ import annotations

import fnmatch
import io
import re
import struct
import warnings
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from sweep.dynare import limits
from sweep.dynare.matlab import values as v
from sweep.dynare.matlab.interpreter import Interpreter
from sweep.dynare.source import Folder, Unreadable, excerpt

_UNPACKED_BYTES = 10 * limits.FILE_BYTES
_COMPRESSED = 15


def load(run: Interpreter, wanted: int, *arguments: Any) -> Any:
    words = [word for word in map(v.text, arguments) if not word.startswith("-")]
    if not words or "-regexp" in map(v.text, arguments):
        raise Unreadable("load needs the name of a file, and then perhaps those of variables.")
    name, *patterns = words
    found = _contents(run, *([name] if Path(name).suffix else []), f"{name}.mat", name)
    if not isinstance(found, dict):
        if wanted:
            return found
        found = {re.sub(r"^(?=[\W\d_])", "X", re.sub(r"\W", "_", Path(name).stem)): found}
    elif patterns:
        found = {k: x for k, x in found.items() if any(fnmatch.fnmatchcase(k, p) for p in patterns)}
    if wanted:
        return found
    for key, value in found.items():
        run.set(key, value)
    return None


def read_table(run: Interpreter, wanted: int, name: Any) -> Any:
    return _contents(run, v.text(name))


def _contents(run: Interpreter, *names: str) -> Any:
    for name in names:
        if path := run.find(name):
            return run.folder.read(path, "data", lambda path: _read(run.folder, path))
    raise v.Stopped(f"The file {excerpt(names[0])!r} is not there.")


def _read(folder: Folder, path: Path) -> Any:
    data, label = path.read_bytes(), folder.label(path)
    if data.startswith(b"MATLAB 7.3"):
        raise Unreadable(f"{label} is in MATLAB's format 7.3. Save it with `save -v7`.")
    if data.startswith(b"MATLAB") or b"\0" in data[:4]:
        return _binary(data, label)
    text = folder.text(path)
    return _octave(text, label) if re.search(r"(?m)^# name: ", text) else _table(text, label)


def _table(text: str, label: str) -> Any:
    lines = (re.split(r"[%#]", line)[0] for line in text.split("\n"))
    rows = [words for line in lines if (words := re.findall(r"[^\s,;]+", line))]
    try:
        table = np.array([[float(word.lower().replace("d", "e")) for word in row] for row in rows])
    except ValueError:
        raise Unreadable(f"{label} is not a table of numbers with rows of one length.") from None
    return v.tidy(table) if table.size else v.EMPTY


def _octave(text: str, label: str) -> dict[str, Any]:
    """Scalars, matrices and strings. A struct or cell array would hide where its parts end."""
    found: dict[str, Any] = {}
    for entry in re.split(r"(?m)^# name: ", text)[1:]:
        name, kind, body = [*entry.split("\n", 2), "", ""][:3]
        kind = kind.removeprefix("# type: ").removeprefix("global ").strip()
        if kind in ("scalar", "matrix", "bool", "bool matrix") and "# ndims" not in body:
            found[name.strip()] = _table(body, label)
        elif kind.endswith("string") and "# elements: 1\n" in body:
            found[name.strip()] = body.split("\n")[2]
        else:
            raise Unreadable(f"{label} holds a {excerpt(kind)}. Save it with `save -v7`.")
    return found


def _binary(data: bytes, label: str) -> dict[str, Any]:
    from scipy.io import loadmat

    try:
        if data.startswith(b"MATLAB") and sum(_unpacked_sizes(data)) > _UNPACKED_BYTES:
            raise Unreadable(f"{label} unpacks to more than {_UNPACKED_BYTES / 1e6:g} MB.")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            variables = loadmat(io.BytesIO(data))
    except Unreadable:
        raise
    except Exception as error:  # scipy raises many kinds for a damaged file
        raise Unreadable(f"{label} cannot be read as a .mat file: {error}") from None
    return {k: _value(x, f"{k} in {label}") for k, x in variables.items() if not k.startswith("__")}


def _unpacked_sizes(data: bytes) -> Iterator[int]:
    at, order, total = 128, "<" if data[126:128] == b"IM" else ">", 0
    while at + 8 <= len(data) and total <= _UNPACKED_BYTES:
        kind, size = struct.unpack_from(order + "II", data, at)
        rest, unpacker = data[at + 8 : at + 8 + size], zlib.decompressobj()
        at += 8 + size
        while kind == _COMPRESSED and rest and total <= _UNPACKED_BYTES and not unpacker.eof:
            size, rest = len(unpacker.decompress(rest, 2**22)), unpacker.unconsumed_tail
            total += size
            yield size


def _value(found: Any, what: str) -> Any:
    if isinstance(found, np.ndarray) and found.size <= limits.ARRAY_ELEMENTS:
        if found.dtype.kind == "U":
            return v.join([str(line) for line in found.ravel()] or [""], -2)
        if found.dtype.names and found.size == 1:
            return {name: _value(found[name].item(), what) for name in found.dtype.names}
        if found.dtype.kind == "O" and found.ndim == 2:
            items = v.Cell.of(_value(item, what) for item in found.ravel()).items
            return v.Cell(items.reshape(found.shape))
        if found.dtype.kind in "fiub" and found.ndim == 2:
            return v.tidy(found.astype(float))
    return v.Unknown(f"{what} is of a kind or size that is not supported.")
