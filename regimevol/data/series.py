"""One series, and the index that dates it."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from regimevol.arrays import Floats, Index
from regimevol.documents.common import Span
from regimevol.documents.inputs import SeriesSource
from regimevol.errors import Notice, SpecError

DAY = "datetime64[D]"
SECOND = "datetime64[s]"


@dataclass(frozen=True)
class Series:
    """Values in time order, with no row missing its value. The index repeats only where clocks go back."""

    name: str
    index: Index
    values: Floats
    source: SeriesSource = field(default_factory=SeriesSource)
    """For `inputs` in results: the file, its sha256, and how it was read."""
    notices: tuple[Notice, ...] = ()
    labels: tuple[str, ...] | None = None
    """For a column of text: the sorted labels, of which the values are positions."""
    untransformed: "Series | None" = None
    unsettled: "Series | None" = None
    """Under `unit: auto`, the same series as it was before a sample gave it a unit."""
    pending: Floats = field(default_factory=lambda: np.empty(0))
    """The values that a lag in rows moved past the last date."""
    contracts: Floats | None = None
    """For prices that roll: each row's count of the rolls so far, or NaN for a period that mixes contracts."""
    finer: "Series | None" = None
    """The prices that it was resampled from."""
    zone: str | None = None
    """For times of day: the zone whose clock they keep, where the spec or the data says so."""
    lead: int = 0
    """The seconds by which its rows are dated before their delivery."""
    made_of: dict[str, SeriesSource] = field(default_factory=dict)
    """The sources of its parts and rates, and of theirs, by name."""

    @property
    def origins(self) -> dict[str, SeriesSource]:
        return {self.name: self.source, **self.made_of}

    @property
    def place(self) -> str:
        """How a message refers to the series."""
        return f"{self.source['file']} (series `{self.name}`)" if "file" in self.source else f"series `{self.name}`"

    @property
    def delivered(self) -> Index:
        """The index before any `lead`."""
        return self.index + (self.lead if is_intraday(self.index) else self.lead // 86400) if self.lead else self.index

    def rows(self, which: Any) -> "Series":
        contracts = None if self.contracts is None else self.contracts[which]
        return replace(self, index=self.index[which], values=self.values[which], contracts=contracts)


def is_dated(index: Index) -> bool:
    return index.dtype.kind == "M"


def is_intraday(index: Index) -> bool:
    return index.dtype == SECOND


def stamp(moment: Any) -> int | str:
    """One element of an index, as JSON and messages show it."""
    return str(moment) if isinstance(moment, np.datetime64) else int(moment)


def span_covered(index: Index) -> Span:
    return {"n": len(index), "start": stamp(index[0]), "end": stamp(index[-1])}


def span_of(moment: int | str, index: Index, key: str) -> tuple[Any, Any]:
    """The first and last instant that a spec's date or row number covers, comparable with the index."""
    if isinstance(moment, str) != is_dated(index):
        has, write = ("dates", "a date such as 2024-01-31") if is_dated(index) else ("no dates", "a row number")
        raise SpecError(f"{key}: {moment} does not fit a series that has {has}. Write {write}.")
    if isinstance(moment, int):
        return moment, moment
    first = np.datetime64(moment, "s")
    return first, first + np.timedelta64(86399 if len(moment) == 10 else 0, "s")


def on_dates(index: Index, moments: list[int | str], key: str) -> list[Any]:
    """For each of a spec's dates, the rows that it covers."""
    return [
        np.flatnonzero((index >= first) & (index <= last)) for first, last in (span_of(m, index, key) for m in moments)
    ]


def row_keys(index: Index) -> Any:
    """An integer per row that tells apart the two passes through an hour that repeats."""
    keys = index.astype(np.int64) * 2
    if is_intraday(index):
        keys[1:] += keys[1:] <= np.maximum.accumulate(keys)[:-1]
    return keys
