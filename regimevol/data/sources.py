"""Each series of a spec as read and transformed, before any sample is cut."""

from collections.abc import Iterable
from dataclasses import replace
from typing import cast

from regimevol.data.alignment import on_common_dates
from regimevol.data.formulas import converted, weighted_sum
from regimevol.data.in_memory import InMemory, from_python
from regimevol.data.resampling import resampled
from regimevol.data.rolls import joint_contracts, with_contracts, without_rolls
from regimevol.data.series import Series
from regimevol.data.transforms import lagged, led, transformed, without_dropped
from regimevol.documents.inputs import FileSource, InputFile
from regimevol.errors import DataError, Notice, listed
from regimevol.spec import Spec
from regimevol.spec.parts import with_parts
from regimevol.spec.regimes import Column
from regimevol.spec.series import SeriesSpec

Sources = dict[str, Series]


def load_sources(spec: Spec, in_memory: InMemory, names: Iterable[str] | None = None) -> Sources:
    """The series that the model uses, or those named."""
    if not spec.data:
        raise spec.error("data", "there is no series. Add one, as in `data: {gas: {file: gas.csv}}`.")
    prices: Sources = {}
    sources = {
        name: read_source(spec, name, in_memory, known=prices) for name in names or (*spec.targets, *spec.companions)
    }
    if in_memory and not names and not set(in_memory) & set(with_parts(spec, sources)):
        first = sources[spec.targets[0]]
        message = (
            f"`data=` gives {listed([f'`{name}`' for name in in_memory][:5])}, which the model does not use, so it "
            f"reads its files instead. To replace one, use its name, as in `data={{{spec.targets[0]!r}: series}}`."
        )
        sources[spec.targets[0]] = replace(first, notices=(*first.notices, Notice("data_unused", message)))
    joint = _on_common_dates([sources[name] for name in spec.targets]) if len(spec.targets) > 1 else {}
    return {name: _finished(series, spec.data[name], name in joint) for name, series in (sources | joint).items()}


def unused_source(spec: Spec, name: str, in_memory: InMemory) -> Series:
    """A series that the model does not use, and that may therefore hold labels."""
    try:
        series = read_source(spec, name, in_memory)
    except DataError as error:
        try:
            series = read_source(spec, name, in_memory, as_labels=True)
        except DataError:
            raise error from None
    return _finished(series, spec.data[name])


def _finished(prices: Series, keys: SeriesSpec, is_joint: bool = False) -> Series:
    """A level has no return to leave out, unless it must keep to the rows of other targets."""
    series = transformed(prices, keys)
    finished = lagged(without_rolls(series, prices) if keys.is_change or is_joint else series, keys)
    if not len(finished.values):
        raise DataError(f"{prices.place} has no values left to use. Check the column, `lag` and `drop`.")
    return finished


def read_source(
    spec: Spec, name: str, in_memory: InMemory, as_labels: bool = False, known: Sources | None = None
) -> Series:
    """The series' prices: its values before `transform`. `known` keeps those that have been read."""
    keys, known = spec.data[name], {} if known is None else known
    if name in known:
        return known[name]

    def price_of(part: str) -> Series:
        return _as_price(spec, name, read_source(spec, part, in_memory, known=known))

    as_labels = as_labels or (isinstance(spec.regimes, Column) and spec.regimes.by == name)
    if name in in_memory:
        if keys.roll and keys.roll.column:
            raise spec.error(f"data.{name}.roll", "a series from Python has no columns. List `dates` instead.")
        series = from_python(name, in_memory[name], as_labels)
    elif keys.formula:
        series = weighted_sum(name, [price_of(part) for part in keys.formula], list(keys.formula.values()))
    elif keys.file is None:
        raise DataError(f"series `{name}` came from Python and has no file. Pass it again with `data=`.")
    else:
        from regimevol.data.reader import read_series

        series = read_series(name, keys, as_labels)
    series = resampled(led(without_dropped(with_contracts(series, keys), keys), keys), keys.resample)
    for rate, divide in ((keys.times, False), (keys.per, True)):
        if rate:
            series = converted(_as_price(spec, name, series), price_of(rate), spec.data[rate].fill, divide)
    known[name] = series
    return series


def _as_price(spec: Spec, owner: str, series: Series) -> Series:
    if series.labels is not None:
        key = spec.data[owner].parts.get(series.name) or ("times" if spec.data[owner].times else "per")
        raise spec.error(f"data.{owner}.{key}", f"`{series.name}` holds labels, not prices. Name a series of numbers.")
    if not len(series.values):
        raise DataError(f"{series.place} has no values left to use. Check the column and `drop`.")
    return series


def input_files(sources: Sources) -> list[InputFile]:
    """One for each file of each series and of its parts, and none for a series that came from Python."""
    origins = {name: source for series in sources.values() for name, source in series.origins.items()}
    return [
        {"series": name, "file": own["file"], "sha256": own["sha256"], "column": own["column"], "read": own["read"]}
        for name, source in origins.items()
        if source
        for own in source.get("parts") or [cast(FileSource, source)]
    ]


def _on_common_dates(targets: list[Series]) -> Sources:
    """A roll in one target costs all of them that row."""
    cut, notices = on_common_dates(targets, "the targets")
    cut[0] = replace(cut[0], notices=(*cut[0].notices, *notices))
    contracts = joint_contracts(cut)
    return {series.name: replace(series, contracts=contracts) for series in cut}
