"""Each series of a spec as read and transformed, before any sample is cut."""

from collections.abc import Iterable
from dataclasses import replace
from functools import reduce
from typing import cast

import numpy as np

from regimevol.data.in_memory import InMemory, from_python
from regimevol.data.resampling import resampled
from regimevol.data.series import Series, row_keys
from regimevol.data.transforms import lagged, transformed, without_dropped
from regimevol.documents.inputs import FileSource, InputFile
from regimevol.errors import DataError, Notice
from regimevol.spec import Spec
from regimevol.spec.regimes import Column
from regimevol.spec.series import SeriesSpec

Sources = dict[str, Series]


def load_sources(spec: Spec, in_memory: InMemory, names: Iterable[str] | None = None) -> Sources:
    """The series that the model uses, or those named."""
    if not spec.data:
        raise spec.error("data", "there is no series. Add one, as in `data: {gas: {file: gas.csv}}`.")
    sources = {name: read_source(spec, name, in_memory) for name in names or (*spec.targets, *spec.companions)}
    if len(spec.targets) > 1:
        sources |= _on_common_dates([sources[name] for name in spec.targets])
    return {name: _finished(series, spec.data[name]) for name, series in sources.items()}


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


def _finished(series: Series, keys: SeriesSpec) -> Series:
    finished = lagged(transformed(series, keys), keys)
    if not len(finished.values):
        raise DataError(f"{series.place} has no values left to use. Check the column, `lag` and `drop`.")
    return finished


def read_source(spec: Spec, name: str, in_memory: InMemory, as_labels: bool = False) -> Series:
    keys = spec.data[name]
    as_labels = as_labels or (isinstance(spec.regimes, Column) and spec.regimes.by == name)
    if name in in_memory:
        series = from_python(name, in_memory[name], as_labels)
    elif keys.file is None:
        raise DataError(f"series `{name}` came from Python and has no file. Pass it again with `data=`.")
    else:
        from regimevol.data.reader import read_series

        series = read_series(name, keys, as_labels)
    return resampled(without_dropped(series, keys), keys.resample)


def input_files(sources: Sources) -> list[InputFile]:
    """One for each file of each series, and none for a series that came from Python."""
    return [
        {"series": name, "file": own["file"], "sha256": own["sha256"], "column": own["column"], "read": own["read"]}
        for name, series in sources.items()
        if series.source
        for own in series.source.get("parts") or [cast(FileSource, series.source)]
    ]


def _on_common_dates(targets: list[Series]) -> Sources:
    if len({series.index.dtype for series in targets}) > 1:
        raise DataError("the targets are not all daily, all intraday or all undated. Use `resample` to match them.")
    if all(np.array_equal(series.index, targets[0].index) for series in targets[1:]):
        return {}
    keys = [row_keys(series.index) for series in targets]
    common = reduce(np.intersect1d, keys)
    if not len(common):
        raise DataError(f"the targets {', '.join(s.name for s in targets)} share no date. Check their files.")
    cut = {series.name: series.rows(np.isin(own, common)) for series, own in zip(targets, keys, strict=True)}
    if losses := [f"{s.name} {len(s.index) - len(common)}" for s in targets if len(s.index) > len(common)]:
        message = f"The targets were cut to their {len(common)} common dates. Rows lost: {', '.join(losses)}."
        first = cut[targets[0].name]
        cut[first.name] = replace(first, notices=(*first.notices, Notice("common_dates", message)))
    return cut
