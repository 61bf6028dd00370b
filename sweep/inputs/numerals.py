"""Numbers as spreadsheets write them, with either decimal mark."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

_LOOKS_NUMERIC = re.compile(
    r"[-+−–($€£¥ ]*[.,]?\d[\d.,'’ ]*([eEdD][-+−]?\d+)?[-%$€£¥) ]*|[-+−]?(inf|infinity|∞)", re.I
)
_EITHER_WAY = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_OTHER = {".": ",", ",": "."}
_PLAIN = {
    mark: re.compile(rf"[-+]?((\d+[{mark}]?\d*|[{mark}]\d+)([eE][-+]?\d+)?|inf|infinity)", re.I)
    for mark in _OTHER
}
_GROUPED = {
    mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}([{other} '’])\d{{3}}(\1\d{{3}})*([{mark}]\d+)?")
    for mark, other in _OTHER.items()
}


class Stored(str):
    """A cell that its file stores as a number. The text is its digits, or its label in Stata."""

    __slots__ = ("value",)
    value: float

    @classmethod
    def of(cls, value: float, label: str | None = None) -> Stored:
        cell = cls(repr(value).removesuffix(".0") if label is None else label)
        cell.value = float(value)
        return cell


def looks_numeric(text: str) -> bool:
    """Whether a number was meant, readable or not: `0.5`, `1.234,5`, `5%`, `$3`."""
    return len(text) < 100 and _LOOKS_NUMERIC.fullmatch(text) is not None


@dataclass(frozen=True)
class Notation:
    """How one file writes its numbers."""

    decimal: str | None
    """None where nothing in the file settles it."""
    groups: bool = False
    """The other mark is known to group thousands."""

    @classmethod
    def of(cls, cells: Sequence[str], delimiter: str | None) -> Notation:
        """The notation shown by the first cell that can be read in only one way."""

        def clear(marks: str) -> Iterator[str]:
            marked = (c for c in cells if marks[0] in c or marks[-1] in c)
            numeric = map(_signed, filter(looks_numeric, marked))
            return (cell for cell in numeric if not _EITHER_WAY.fullmatch(cell))

        for cell in clear(",."):
            for mark, other in _OTHER.items():
                if _PLAIN[mark].fullmatch(cell) or _GROUPED[mark].fullmatch(cell):
                    return cls(mark, any(map(_GROUPED[mark].fullmatch, clear(other))))
        return cls("." if delimiter in (",", " ", None) else None)

    def reads(self, cells: Sequence[str]) -> bool:
        """Whether no cell leaves its decimal mark in doubt."""
        doubtful = [cell for cell in map(_signed, cells) if _EITHER_WAY.fullmatch(cell)]
        return all(self.decimal and (self.groups or self.decimal in cell) for cell in doubtful)

    def read(self, cell: str) -> float:
        """The number in a cell. A ValueError ends the sentence that starts with the cell."""
        if isinstance(cell, Stored):
            return cell.value
        text, mark = _signed(cell), self.decimal or "."
        if len(text) > 400:
            raise ValueError("is too long for a number.")
        if _EITHER_WAY.fullmatch(text) and not (self.decimal and (self.groups or mark in text)):
            raise ValueError(
                f"could be {text.replace(',', '.')} or {re.sub('[.,]', '', text)}. Save the file "
                "with commas between columns, decimal points and no thousands separators."
            )
        if _PLAIN[mark].fullmatch(text):
            return float(text.replace(",", "."))
        if grouped := _GROUPED[mark].fullmatch(text):
            return float(text.replace(grouped[1], "").replace(",", "."))
        if _PLAIN[_OTHER[mark]].fullmatch(text):
            raise ValueError(f"has another decimal mark than the {mark!r} of this file.")
        if text.endswith("%"):
            raise ValueError("is a percentage. Write a plain number in the units that are meant.")
        raise ValueError("is not a number.")


def _signed(cell: str) -> str:
    return cell.replace("−", "-").replace("–", "-").replace("∞", "inf")
