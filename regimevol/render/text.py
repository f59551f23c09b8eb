"""Draws blocks as plain text for 80 columns. Nothing is cut to fit: a table that is too wide goes on below."""

import re
import textwrap
from collections.abc import Iterable
from typing import assert_never

from regimevol.render.document import (
    AnyBlock,
    Bullets,
    Facts,
    Heading,
    Illustration,
    Paragraph,
    Subheading,
    Tabular,
    Title,
    Verbatim,
)

WIDTH = 80
_CONTROL = re.compile("[\x00-\x09\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]")


def printable(text: str) -> str:
    """A user's text may not steer the terminal."""
    return _CONTROL.sub(lambda found: ascii(found[0])[1:-1], text)


def draw_text(blocks: Iterable[AnyBlock]) -> str:
    """A blank line sets a block apart from the one before, and two a title. None follows a heading."""
    lines: list[str] = []
    tight = True
    for block in blocks:
        if own := _lines(block):
            lines += [*[""] * (0 if tight else 2 if isinstance(block, Title) else 1), *own]
            tight = isinstance(block, Heading) or (isinstance(block, Title) and block.tight)
    return printable("\n".join(lines))


def wrapped(text: str, first: str = "") -> list[str]:
    """`first` starts the first line, and the others are indented to match."""
    return textwrap.wrap(
        text, WIDTH, initial_indent=first, subsequent_indent=" " * len(first), break_long_words=False,
        break_on_hyphens=False,
    )  # fmt: skip


def _lines(block: AnyBlock) -> list[str]:
    match block:
        case Title():
            lines = wrapped(block.text)
            return [*lines, "=" * max(map(len, lines)), *wrapped(block.lead)]
        case Heading():
            return [block.text, "-" * min(len(block.text), WIDTH)]
        case Subheading() | Verbatim():
            return [block.text]
        case Paragraph():
            return wrapped(block.text)
        case Bullets():
            return [line for item in block.items for line in wrapped(item, "- ")]
        case Facts():
            return _facts(block)
        case Tabular():
            return _table(block)
        case Illustration():
            return []
    assert_never(block)


def _facts(facts: Facts) -> list[str]:
    width, lines = max((len(label) for label, _ in facts.shown), default=0) + 2, []
    for label, value in facts.shown:
        first = label.ljust(width)
        lines += [first + value.text] if isinstance(value, Verbatim) else wrapped(value, first)
    return lines


def _table(table: Tabular) -> list[str]:
    cells, widths, lines = table.cells, table.widths, []
    for part in table.parts(WIDTH):
        for row in cells:
            padded = (row[c].ljust(widths[c]) if c in table.left else row[c].rjust(widths[c]) for c in part)
            lines.append("  ".join(padded).rstrip())
        lines.append("")
    return lines[:-1]
