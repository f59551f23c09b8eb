"""Plain text for 80 columns. Nothing is cut to fit: a table that is too wide goes on below."""

import re
import textwrap
from collections.abc import Iterable, Sequence
from typing import Any

WIDTH = 80
_CONTROL = re.compile("[\x00-\x09\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]")


def printable(text: str) -> str:
    """A user's text may not steer the terminal."""
    return _CONTROL.sub(lambda found: ascii(found[0])[1:-1], text)


def number(value: float | None, digits: int = 5) -> str:
    if value is None:
        return "-"
    return f"{value:.0f}" if 10**digits <= abs(value) < 1e9 else f"{value:.{digits}g}"


def decimals(value: float | None, places: int = 3) -> str:
    return "-" if value is None else f"{value:.{places}f}" if abs(value) < 1e9 else f"{value:.5g}"


def p_value(value: float | None) -> str:
    return "-" if value is None else "<0.001" if value < 0.001 else f"{value:.3f}"


def percent(value: float | None, places: int = 1) -> str:
    return "-" if value is None else f"{value:.{places}%}"


def title(text: str) -> list[str]:
    lines = paragraph(text)
    return [*lines, "=" * max(map(len, lines))]


def heading(text: str) -> list[str]:
    return ["", text, "-" * min(len(text), WIDTH)]


def paragraph(text: str, first: str = "") -> list[str]:
    """`first` starts the first line, and the others are indented to match."""
    return textwrap.wrap(
        text, WIDTH, initial_indent=first, subsequent_indent=" " * len(first), break_long_words=False,
        break_on_hyphens=False,
    )  # fmt: skip


def facts(pairs: Iterable[tuple[str, Any]]) -> list[str]:
    shown = [(label, str(value)) for label, value in pairs if value is not None]
    width = max((len(label) for label, _ in shown), default=0) + 2
    return [line for label, value in shown for line in paragraph(value, label.ljust(width))]


def table(header: Sequence[str], rows: Iterable[Sequence[Any]], left: Iterable[int] = (0,)) -> list[str]:
    """Columns are right-aligned, except those in `left`. The first column repeats where the table goes on."""
    cells = [list(header), *([str(cell).replace("\n", " ") for cell in row] for row in rows)]
    widths, flush_left = [max(map(len, column)) for column in zip(*cells, strict=True)], set(left)
    groups = [[0]]
    for column in range(1, len(widths)):
        if len(groups[-1]) > 1 and sum(widths[each] + 2 for each in groups[-1]) + widths[column] > WIDTH:
            groups.append([0])
        groups[-1].append(column)
    lines = []
    for group in groups:
        for row in cells:
            padded = (row[c].ljust(widths[c]) if c in flush_left else row[c].rjust(widths[c]) for c in group)
            lines.append("  ".join(padded).rstrip())
        lines.append("")
    return lines[:-1]
