"""Series that stand side by side, each with dates of its own, as a terminal exports several tickers."""

import re

import numpy as np

from regimevol.data.files.decoding import folded
from regimevol.data.files.grid import shown
from regimevol.data.files.kinds import DATE, MISSING, NUMBER
from regimevol.data.files.numbers import loose_numbers
from regimevol.data.files.table import Table
from regimevol.data.files.vocabulary import names_only
from regimevol.errors import DataError


def side_by_side(table: Table) -> list[range]:
    """The columns of each series, its dates first. Empty for an ordinary table, although it has several dates."""
    if "pairs" not in table.memo:
        table.memo["pairs"] = _blocks(table)
    return table.memo["pairs"]


def _blocks(table: Table) -> list[range]:
    kinds = table.kinds
    # pandas numbers a repeated header, as in Date.1.
    labels = [re.sub(r"[\s._]*\d+$", "", folded(each[-2])) if each[1:] else "" for each in table.aliases]
    serials = [at for at, label in enumerate(labels) if kinds[at] == NUMBER and names_only(label, "date")]
    dated = {at for at, kind in enumerate(kinds) if kind == DATE}
    dated |= {at for at in serials if len(serials) > 1 and labels[at] == labels[serials[0]]}
    starts = [at for at in sorted(dated) if at - 1 not in dated]
    blocks = [range(start, stop) for start, stop in zip(starts, [*starts[1:], len(kinds)], strict=False)]
    if len(blocks) < 2 or not all(NUMBER in kinds[block.start + 1 : block.stop] for block in blocks):
        return []
    apart = all(kinds[at - 1] == MISSING and not labels[at - 1] for at in starts[1:])
    return blocks if apart or len({labels[at] for at in starts}) == 1 else []


def paired(table: Table, columns: list[str], dates: list[str]) -> tuple[list[str], list[str]]:
    """The names of the columns and of their own dates. Either settles the other where it is open."""
    if not (blocks := side_by_side(table)):
        return columns, dates
    options = [_values_named(table, name, blocks) for name in columns]
    stamps = [at for at in table.called(dates[0]) if any(at in block for block in blocks)] if dates else []
    if not all(options) or (dates and not stamps):
        return columns, dates
    fitting = [block for block in blocks if all(set(each) & set(block) for each in [*options, stamps or block])]
    if len(fitting) == 1 or (fitting and not columns):
        own = [[at for at in each if at in fitting[0]] for each in options]
        names = [table.names[each[0]] if len(each) == 1 else name for name, each in zip(columns, own, strict=True)]
        first = next((at for at in stamps if at in fitting[0]), fitting[0].start)
        return names, [table.names[first], *dates[1:]]
    if fitting:
        listed = table.listed(options[0])
        raise DataError(f"{table.grid.place}: {shown(columns[0])} heads several columns. In `column`, name {listed}.")
    used = [block.start for block in blocks if any(set(each) & set(block) for each in [*options, stamps])]
    if all(_same_cells(table, used[0], at) for at in used[1:]):
        return columns, dates or [table.names[used[0]]]
    raise DataError(
        f"{table.grid.place}: the series stand side by side, each with dates of its own, and "
        f"{' and '.join(map(shown, [*columns, *dates[:1]]))} are not of the same one. "
        "Name the columns of one series, and leave `date` out."
    )


def _values_named(table: Table, name: str, blocks: list[range]) -> list[int]:
    """A ticker that stands over the dates names the numbers beside them."""
    found = table.called(name)
    own = [block for block in blocks if block.start in found]
    beside = [at for block in own for at in block[1:] if table.kinds[at] == NUMBER]
    return beside or [at for at in found if any(at in block for block in blocks)]


def _same_cells(table: Table, one: int, other: int) -> bool:
    if table.kinds[one] == NUMBER:
        return np.array_equal(loose_numbers(table.column(one)), loose_numbers(table.column(other)), equal_nan=True)
    (groups, texts), (other_groups, other_texts) = (table.column(at).distinct for at in (one, other))
    return texts == other_texts and np.array_equal(groups, other_groups)
