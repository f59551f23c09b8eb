"""Series that come from Python: a pandas Series, or an array."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from regimevol.arrays import Index
from regimevol.data.series import DAY, SECOND, Series, stamp
from regimevol.data.zones import STEADY
from regimevol.errors import DataError, SpecError

InMemory = Mapping[str, Any]


def as_mapping(data: Any) -> InMemory:
    """`data=` takes series by name, a DataFrame, or one series alone."""
    if data is None:
        return {}
    if isinstance(data, Mapping):
        return data
    if hasattr(data, "columns"):
        return {str(column): data[column] for column in data.columns}
    if isinstance(data, str):
        raise SpecError("`data=` takes series, not a path. Name the file in the spec, under `data`.")
    return {str(getattr(data, "name", None) or "value"): data}


def from_python(name: str, given: Any, as_labels: bool = False) -> Series:
    if isinstance(given, Series):
        return given
    values, labels = _values(name, given, as_labels)
    index, ordered = _index(name, getattr(given, "index", None), len(values))
    zone = getattr(getattr(given, "index", None), "tz", None)
    series = Series(
        name,
        index,
        values,
        labels=labels,
        zone=getattr(zone, "key", None) or getattr(zone, "zone", None) or (zone and STEADY),
    )
    if ordered is not None:
        series = series.rows(ordered)
    if np.isfinite(values).all():
        return series
    if (infinite := np.isinf(series.values)).any():
        raise DataError(f"series `{name}` is infinite at {stamp(series.index[infinite][0])}. Remove that value.")
    return series.rows(~np.isnan(series.values))


def _values(name: str, given: Any, as_labels: bool) -> tuple[Any, tuple[str, ...] | None]:
    labels = None
    try:
        values = np.array(given.to_numpy() if hasattr(given, "to_numpy") else given, dtype=float)
    except (TypeError, ValueError):
        if not as_labels:
            raise DataError(f"series `{name}` holds something that is not a number. Convert it first.") from None
        texts = [str(item) if item is not None and item == item else None for item in given]
        labels = tuple(sorted({text for text in texts if text is not None}))
        values = np.array([np.nan if text is None else labels.index(text) for text in texts], dtype=float)
    if values.ndim == 2 and values.shape[1] == 1:
        values = values.ravel()
    if values.ndim != 1:
        raise DataError(f"series `{name}` has the shape {values.shape}. Give each series on its own.")
    return values, labels


def _index(name: str, labels: Any, n: int) -> tuple[Index, Any]:
    """The index, and the order that sorts it where it needs sorting."""
    if hasattr(labels, "to_timestamp"):
        labels = labels.to_timestamp()
    elif getattr(labels, "inferred_type", None) in ("date", "datetime"):
        import pandas as pd

        labels = pd.DatetimeIndex(labels)
    if getattr(labels, "inferred_type", None) != "datetime64":
        return np.arange(1, n + 1), None
    if labels.hasnans or not labels.is_unique:
        raise DataError(f"series `{name}` has a missing or repeated date. Give each value a date of its own.")
    local = (labels if labels.tz is None else labels.tz_localize(None)).to_numpy()
    unit, _ = np.datetime_data(local.dtype)
    ticks, per_day = local.view(np.int64), int(np.timedelta64(1, "D") / np.timedelta64(1, unit))  # type: ignore[call-overload]
    days = ticks // per_day
    index = days.view(DAY) if (days * per_day == ticks).all() else local.astype(SECOND)
    return index, None if labels.is_monotonic_increasing else labels.argsort()
