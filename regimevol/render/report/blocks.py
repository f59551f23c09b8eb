"""Reads the layout of `render.text` back into blocks, so that a page says exactly what the text says."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import groupby


@dataclass
class Block:
    kind: str
    """heading, paragraph, list, facts or table."""
    rows: list[list[str]]
    """A table's first row is its header."""
    left: list[bool] = field(default_factory=list)


def blocks(lines: Sequence[str]) -> list[Block]:
    """A table that goes on below stays in parts, each of which fits a sheet of paper."""
    return [block for filled, run in groupby(lines, bool) if filled for block in _blocks_of(list(run))]


def _blocks_of(lines: list[str]) -> Iterator[Block]:
    if len(lines) > 1 and set(lines[1]) == {"-"}:
        yield Block("heading", [lines[:1]])
        lines = lines[2:]
    if not lines:
        return
    spans = _columns(lines)
    if lines[0].startswith("- ") and all(line.startswith(("- ", "  ")) for line in lines):
        yield Block("list", [[text] for _, text in _entries(lines, 2)])
    elif len(spans) == 1 or (len(lines) == 1 and not lines[0][0].isupper()):
        yield Block("paragraph", [[" ".join(lines)]])
    elif lines[0][0].isupper() and all(line[spans[1][0] :][:1].strip() for line in lines):
        yield Block("facts", _entries(lines, spans[1][0]))
    else:
        cells = [[line[start:stop] for start, stop in spans] for line in lines]
        left = [not any(cell[:1] == " " and cell.strip() for cell in column) for column in zip(*cells, strict=True)]
        ragged = [len({len(cell.rstrip()) for cell in each if cell.strip()}) > 1 for each in zip(*cells, strict=True)]
        sides = [at == 0 or (flush and ragged[at]) for at, flush in enumerate(left)]
        yield Block("table", [[row[0].rstrip(), *map(str.strip, row[1:])] for row in cells], sides)


def _columns(lines: list[str]) -> list[tuple[int, int]]:
    """The stretches between gutters: two or more places that are blank in every line."""
    width = max(map(len, lines))
    padded = (line.ljust(width) for line in lines)
    inked = "".join(" " if set(place) == {" "} else "x" for place in zip(*padded, strict=True))
    return [found.span() for found in re.finditer(r"x(?: ?x)*", inked)] or [(0, width)]


def _entries(lines: list[str], indent: int) -> list[list[str]]:
    """Labels, and their texts with the wrapping undone."""
    entries: list[list[str]] = []
    for line in lines:
        if label := line[:indent].strip():
            entries.append([label, line[indent:]])
        else:
            entries[-1][1] += f" {line[indent:]}"
    return entries
