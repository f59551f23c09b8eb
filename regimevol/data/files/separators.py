"""Finds what separates the fields of a text file: whatever leaves most digits in cells that are values."""

import re
from collections import Counter
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from regimevol.data.files.grid import NO_SEPARATOR, SPACE, SPACES, Grid, shown, split_text
from regimevol.data.files.kinds import NUMBER, TEXT, kind, mostly_digits
from regimevol.data.files.layout import find_table
from regimevol.data.files.table import Table
from regimevol.errors import DataError
from regimevol.spec.series import Format

NAMES = {
    "\t": "tab", ";": "semicolon", "|": "bar", ",": "comma", SPACES: "spaces", SPACE: "space", NO_SEPARATOR: "none",
}  # fmt: skip
_SAMPLED_LINES = 12
_MOST_ALIGNED_CHARACTERS = 50_000_000
_PLAIN_CSV = re.compile(rb"[\w,]+(\n\d{4}-\d\d-\d\d[-+:\dTZ]*,[-+.,\de]*)+\n?")
_DECLARED = re.compile(rb'"?sep=([^\n"])"?[,;\t]*\n', re.IGNORECASE)


def text_table(place: str, text: bytes, keys: Format) -> Table:
    given = (
        None
        if keys.separator is None
        else {name: mark for mark, name in NAMES.items()}.get(keys.separator, keys.separator)
    )
    if declared := _DECLARED.match(text):
        given, text = declared[1].decode(errors="replace") if given is None else given, text[declared.end() - 1 :]
    sample = _sample(text)
    if given is None and (inner := _unwrapped(place, text, sample)):
        text, sample = inner, _sample(inner)
    quote = (
        "'" if len(re.findall(rb"(?m)(?:^|[,;\t|])'[^'\n]*'(?:[,;\t|]|$)", sample)) > sample.count(b'"') + 1 else '"'
    )
    tied = [given] if given is not None else _likeliest(place, sample, quote)
    if NO_SEPARATOR in tied[1:]:
        tied = _one_column_or_several(place, text, keys, tied, quote)
    if tied[:2] != [SPACES, SPACE]:
        return find_table(split_text(place, text, tied[0], quote), keys)
    # Names and dates may hold single spaces, but columns may be only one apart too. The header decides.
    tables, errors = [], []
    for separator in (SPACES, SPACE):
        try:
            tables.append(find_table(split_text(place, text, separator, quote), keys))
        except DataError as error:
            errors.append(error)
    if not tables:
        return _by_alignment(place, text, keys, errors[0])
    return max(tables, key=lambda table: bool(table.header_rows))


def _by_alignment(place: str, text: bytes, keys: Format, error: DataError) -> Table:
    """Where cells are left blank, the columns lie between the places that are blank in every line."""
    lines = text.decode(errors="replace").expandtabs().split("\n")
    rows = [number for number, line in enumerate(lines) if mostly_digits(line)]
    above = [number for number in range(rows[0] if rows else 0) if re.search(r"\w", lines[number])]
    if not above or len(lines) * max(map(len, lines)) > _MOST_ALIGNED_CHARACTERS:
        raise error
    block = np.array([lines[number] for number in (above[-1], *rows)])
    filled: Any = (block.view(np.uint32).reshape(len(block), -1) > ord(" ")).any(axis=0)
    starts = [0, *(np.flatnonzero(filled[1:] & ~filled[:-1]) + 1).tolist()[not filled[0] :], None]
    cut = [[line[start:stop].strip() for start, stop in pairwise(starts)] for line in lines]
    if not all(cut[above[-1]]) or any("  " in cell for number in (above[-1], *rows) for cell in cut[number]):
        raise error
    table = find_table(split_text(place, "\n".join(map("\t".join, cut)).encode(), "\t"), keys)
    table.grid = replace(table.grid, separator=SPACES)
    return table


def _sample(text: bytes) -> bytes:
    """Lines from the start, the middle and the end."""
    if len(text) < 4000:
        return text
    lines = []
    for start in (0, len(text) // 2, len(text) - 1500):
        start = text.rfind(b"\n", 0, start) + 1
        lines += [line[:2000] for line in text[start : start + 30_000].split(b"\n")[:_SAMPLED_LINES]]
    return b"\n".join(lines)


def _likeliest(place: str, sample: bytes, quote: str) -> list[str]:
    present = [separator for separator in NAMES if separator.encode() in sample]
    lines = [line for line in sample.split(b"\n") if re.search(rb"\d", line)]
    # Where tabs or semicolons part most lines, the spaces are within the cells.
    if any(sum(mark in line.strip() for line in lines) > 0.8 * len(lines) for mark in (b"\t", b";")):
        present = [separator for separator in present if separator not in (SPACE, SPACES)]
    # Dated rows of plain numbers between commas, as programs write them, leave nothing to weigh.
    if _PLAIN_CSV.fullmatch(sample):
        return [","]
    scores = {separator: _score(split_text(place, sample, separator, quote)) for separator in present}
    best = max(scores.values())
    # A separator that only titles and headers hold parts no data.
    parting = [each for each in present if sum(each.encode() in line.strip() for line in lines) > len(lines) / 4]
    tied = [separator for separator in present if scores[separator] == best]
    if NO_SEPARATOR in tied:
        return [each for each in parting if scores[each][1] or each == NO_SEPARATOR] or [NO_SEPARATOR]
    return [each for each in tied if each in parting] or tied


def _score(grid: Grid) -> tuple[int, bool]:
    """The digits in cells that are values, and whether any is a number. Only rows of one width count, so that
    titles add nothing."""
    digits: Counter[int] = Counter()
    with_numbers = set()
    for row in grid.filled_rows.tolist():
        cells = grid.row(row)
        found = [kind(cell) for cell in cells]
        values = "".join(cell for cell, each in zip(cells, found, strict=True) if each != TEXT)
        digits[len(cells)] += sum(map(str.isdigit, values))
        with_numbers |= {len(cells)} if NUMBER in found else set()
    return max(((count, width in with_numbers) for width, count in digits.items()), default=(0, False))


def _one_column_or_several(place: str, text: bytes, keys: Format, tied: list[str], quote: str) -> list[str]:
    """A line such as 3,21 is one number or two. The header's own fields decide."""
    whole = find_table(split_text(place, text, NO_SEPARATOR, quote), keys)
    rival = tied[0]
    if whole.header_rows:
        return tied if rival in whole.grid.row(whole.header_rows[-1])[0] else [NO_SEPARATOR]
    if whole.grid.buffer.tobytes().count(rival.encode()) and not text.lstrip().startswith(quote.encode()):
        raise whole.error(
            0,
            f"{shown(whole.column(0).text(0))} may be one number or several fields, and there is no header to tell. "
            f"Set `format: {{separator: none}}` for one, or `format: {{separator: {NAMES[rival]}}}` for several.",
        )
    return [NO_SEPARATOR]


def _unwrapped(place: str, text: bytes, sample: bytes) -> bytes | None:
    """A CSV file that a spreadsheet took for one column comes back with each whole line in quotes."""
    lines = sample.strip().split(b"\n")
    if not all(re.fullmatch(rb'"[^"]*(?:""[^"]*)*"', line) and re.search(rb"[,;\t]", line) for line in lines):
        return None
    grid = split_text(place, text, NO_SEPARATOR)
    return "\n".join(grid.row(row)[0] for row in range(len(grid.lines))).encode()
