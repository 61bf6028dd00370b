"""The one place where bytes become text."""

from __future__ import annotations

import codecs
import importlib
import os
import re
import stat
import unicodedata
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO, TypeAlias

from sweep.errors import InputError, Problem

FilePath: TypeAlias = str | os.PathLike[str]

MAX_BYTES = 50_000_000
UNKNOWN = "\ufffd"
"""Stands for a byte of a code page that the file does not name."""
CODE_PAGE_ADVICE = "the file is not UTF-8 but in some Windows or Mac code page. Save it as UTF-8."

# UTF-32 comes first: its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_OTHER_FORMATS = {
    b"PK\x03\x04": "an Excel, OpenDocument or Word file or a zip archive",
    b"\xd0\xcf\x11\xe0": "an Excel or Word file",
    b"\x1f\x8b": "compressed with gzip",
    b"{\\rtf": "rich text (RTF)",
    b"%PDF-": "a PDF",
    b"\x28\xb5\x2f\xfd": "compressed with Zstandard",
    b"\x89HDF": "in the HDF5 format",
    b"RDX3\n": "in R's own format",
    b"X\n\0\0\0": "in R's own format",
    b"$FL2": "in SPSS's own format",
}
_COMPRESSED = {rb"\x1f\x8b": "gzip", rb"BZh\d1AY&SY": "bz2", rb"\xfd7zXZ\0": "lzma"}
_BINARY_TABLE = rb"<stata_dta>|[f-s][\x01\x02]\x01\0|PAR1\x15|ARROW1\0|MATLAB .{3} MAT|PK\x03\x04"
_FENCED = re.compile(r"(\s*)```\w*(\n.*\n)```\s*", re.DOTALL)
"""Text copied out of a Markdown page together with its fence."""
_INVISIBLE = re.compile("[\ufeff\u200b\u200e\u200f\u2060]")
_WIDE_SPACE = re.compile("[\u00a0\u2007\u2009\u202f\u3000]")


def fault(path: FilePath, line: int | None, message: str) -> InputError:
    """An error that starts with the file and the line."""
    return InputError(str(Problem(message, os.fspath(path), line)))


def read_text(path: FilePath, *, encoding: str | None = None, limit: int = MAX_BYTES) -> str:
    """A file's text, with `\\n` line ends and no byte-order mark.

    UTF-8, UTF-16 and UTF-32 are recognised. A code page cannot be told from its bytes, so it
    must be named in `encoding`. Raises InputError.
    """
    text = read_leniently(path, encoding=encoding, limit=limit)
    if UNKNOWN in text:
        line = text.count("\n", 0, text.index(UNKNOWN)) + 1
        raise fault(path, line, f"A character cannot be read: {CODE_PAGE_ADVICE}")
    return text


def read_leniently(
    path: FilePath, *, encoding: str | None = None, limit: int = MAX_BYTES, unpack: bool = False
) -> str:
    """As `read_text`, with UNKNOWN for undecodable bytes, which do no harm in a comment.

    With `unpack` the file may be compressed, and `limit` is on what comes out.
    """
    text = _decode(path, _read_bytes(path, limit, unpack), encoding)
    if "\0" in text:
        raise fault(path, None, "This is not a text file: it holds zero bytes.")
    text = re.sub(r"\r+\n?" if "\r\r\n" in text else r"\r\n?", "\n", text).removesuffix("\x1a")
    if fenced := _FENCED.fullmatch(text):
        text = fenced[1] + fenced[2]
    if text.isascii():
        return text
    return unicodedata.normalize("NFC", _WIDE_SPACE.sub(" ", _INVISIBLE.sub("", text)))


@contextmanager
def reading(path: FilePath, kind: str) -> Iterator[None]:
    """Libraries answer a damaged file with exceptions of every class. This names the file."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        cause = str(error).partition("\n")[0].rstrip(".")[:200] or type(error).__name__
        message = f"This file cannot be read as {kind}, and may be cut short or damaged: {cause}."
        raise fault(path, None, message) from None


def first_bytes(path: FilePath, count: int = 128) -> bytes:
    try:
        if stat.S_ISDIR(os.stat(path).st_mode):
            raise fault(path, None, "This is a folder, not a file.")
        with open(path, "rb") as file:
            return file.read(count)
    except FileNotFoundError:
        raise fault(path, None, "There is no such file.") from None
    except OSError as error:
        raise fault(path, None, f"The file cannot be read: {error.strerror}.") from None


def _unpacked(path: FilePath, start: bytes) -> IO[bytes] | None:
    for signature, module in _COMPRESSED.items():
        if re.match(signature, start):
            return importlib.import_module(module).open(path)
    if not start.startswith(b"PK\x03\x04") or not zipfile.is_zipfile(path):
        return None
    with zipfile.ZipFile(path) as archive:
        # macOS adds a folder of its own to every archive.
        names = [n for n in archive.namelist() if not re.search(r"^__MACOSX/|/$|\.DS_Store$", n)]
        return archive.open(names[0]) if len(names) == 1 else None


def _read_bytes(path: FilePath, limit: int, unpack: bool) -> bytes:
    data = first_bytes(path, limit + 1)
    if unpack:
        with reading(path, "a compressed file"):
            if file := _unpacked(path, data):
                with file:
                    data = file.read(limit + 1)
                if re.match(_BINARY_TABLE, data):
                    raise fault(path, None, "Only text is read while compressed. Unpack this file.")
    for signature, kind in _OTHER_FORMATS.items():
        if data.startswith(signature):
            raise fault(path, None, f"This file is {kind}. Save it as plain text or CSV.")
    if len(data) > limit:
        raise fault(path, None, f"The file is larger than the limit of {limit / 1e6:g} MB.")
    return data


def _decode(path: FilePath, data: bytes, encoding: str | None) -> str:
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    encoding = marked or encoding or _unmarked_encoding(data)
    try:
        return data.decode(encoding, "replace" if encoding == "utf-8" else "strict")
    except LookupError:
        raise fault(path, None, f"There is no encoding {encoding!r}. Try cp1252.") from None
    except UnicodeError:
        message = f"The file is cut short, or is not {encoding} text. Save it as UTF-8."
        raise fault(path, None, message) from None


def _unmarked_encoding(data: bytes) -> str:
    """Mostly Latin text in UTF-16 has a zero in every other byte."""
    even, odd = data[0:4096:2], data[1:4096:2]
    for high, low, name in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if high.count(0) > len(high) / 2 and low.count(0) < len(low) / 10:
            return name
    return "utf-8"
