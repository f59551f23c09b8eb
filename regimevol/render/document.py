"""The blocks that every report is made of. `text.py` and `html.py` draw them."""

from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple


class Title(NamedTuple):
    text: str
    lead: str = ""
    """A description, right below."""
    tight: bool = False
    """Whether the next block follows without a blank line."""


class Heading(NamedTuple):
    text: str


class Subheading(NamedTuple):
    text: str


class Paragraph(NamedTuple):
    """In prose, which is also that of lists and facts, backticks mark code."""

    text: str


class Bullets(NamedTuple):
    items: Sequence[str]


class Verbatim(NamedTuple):
    """Text to be copied, whose layout must stay."""

    text: str


class Facts(NamedTuple):
    pairs: Sequence[tuple[str, str | int | Verbatim | None]]
    """Labels and values. A value of None is left out."""

    @property
    def shown(self) -> list[tuple[str, str | Verbatim]]:
        known = ((label, value) for label, value in self.pairs if value is not None)
        return [(label, value if isinstance(value, Verbatim) else str(value)) for label, value in known]


class Tabular(NamedTuple):
    header: Sequence[str]
    rows: Sequence[Sequence[object]]
    left: Collection[int] = (0,)
    """The columns that are flush left. The others are flush right."""

    @property
    def cells(self) -> list[list[str]]:
        """The header, then the rows."""
        return [list(self.header), *([str(cell).replace("\n", " ") for cell in row] for row in self.rows)]

    @property
    def widths(self) -> list[int]:
        return [max(map(len, column)) for column in zip(*self.cells, strict=True)]

    def parts(self, room: int) -> Iterator[list[int]]:
        """The columns of each part that fits so many characters. Nothing is cut, and the first column repeats."""
        widths, part = self.widths, [0]
        for column in range(1, len(widths)):
            if len(part) > 1 and sum(widths[each] + 2 for each in part) + widths[column] > room:
                yield part
                part = [0]
            part.append(column)
        yield part


class Illustration(NamedTuple):
    """A figure. Text leaves it out."""

    file: str
    title: str
    caption: str


AnyBlock = Title | Heading | Subheading | Paragraph | Bullets | Verbatim | Facts | Tabular | Illustration
Blocks = list[AnyBlock]
