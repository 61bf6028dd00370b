"""An appendix as data. Every string is running text in the sense of `text`."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, ClassVar

from sweep.reporting import text

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Paragraph:
    kind: ClassVar[str] = "paragraph"
    text: str


@dataclass(frozen=True)
class Commands:
    """Lines to type, set as they are."""

    kind: ClassVar[str] = "commands"
    lines: Sequence[str]


@dataclass(frozen=True)
class References:
    kind: ClassVar[str] = "references"
    entries: Sequence[str]


@dataclass(frozen=True)
class Panel:
    """A heading across a table, over the rows that follow it."""

    title: str


Row = Sequence[str] | Panel


@dataclass(frozen=True, kw_only=True)
class Table:
    kind: ClassVar[str] = "table"
    key: str
    caption: str
    header: Sequence[str]
    align: str
    """One letter a column: l for words, which wrap when they must, and r or c for numbers."""
    rows: Sequence[Row]
    groups: Sequence[tuple[str, int]] = ()
    """Headings over the header, each with the number of columns that it spans."""
    notes: str = ""
    dense: bool = False
    """In print, smaller type and narrower gaps."""

    @property
    def ref(self) -> str:
        return f"Table\u00a0{text.reference(self.key)}"


@dataclass(frozen=True, kw_only=True)
class Picture:
    kind: ClassVar[str] = "picture"
    key: str
    caption: str
    figure: Figure
    notes: str = ""

    @property
    def ref(self) -> str:
        return f"Figure\u00a0{text.reference(self.key)}"


Block = Paragraph | Commands | References | Table | Picture


@dataclass(frozen=True)
class Section:
    title: str
    blocks: Sequence[Block]
    sections: Sequence[Section] = field(default_factory=tuple)
    own_page: bool = False
    """In print, what follows starts a new page, unless much of this one would stay empty."""

    def walk(self) -> Iterator[Block]:
        yield from self.blocks
        for section in self.sections:
            yield from section.walk()


@dataclass(frozen=True)
class Document:
    title: str
    sections: Sequence[Section]
    files: Mapping[str, str] = field(default_factory=dict)
    """Further files that it refers to, by their names in its folder."""

    def exhibits(self) -> list[Table | Picture]:
        blocks = (block for section in self.sections for block in section.walk())
        return [block for block in blocks if isinstance(block, Table | Picture)]
