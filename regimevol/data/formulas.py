"""Prices that are made of other prices: `formula`, `times` and `per`."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from regimevol.data.alignment import on_common_dates, sample_rows, standing_rows
from regimevol.data.rolls import joint_contracts
from regimevol.data.series import Series, stamp
from regimevol.documents.inputs import SeriesSource
from regimevol.errors import DataError, Notice
from regimevol.spec.model import Sample


def weighted_sum(name: str, parts: Sequence[Series], weights: Sequence[float]) -> Series:
    cut, notices = on_common_dates(parts, f"the parts of `{name}`")
    with np.errstate(over="ignore", invalid="ignore"):
        values = np.sum([weight * part.values for weight, part in zip(weights, cut, strict=True)], axis=0)
    notices = [*(notice for part in parts for notice in part.notices), *notices]
    series = Series(name, cut[0].index, values, notices=tuple(dict.fromkeys(notices)), zone=cut[0].zone)
    return _finite(replace(series, contracts=joint_contracts(cut), made_of=_origins(parts)))


def converted(price: Series, rate: Series, fill: str, divide: bool) -> Series:
    """The rate is read at the price's dates, as a regressor is at the target's."""
    notices = [*price.notices, *rate.notices]
    rows = sample_rows(price, [rate], Sample(), notices, in_sample=False)
    if rows.start:
        message = (
            f"{rate.place} starts on {stamp(rate.index[0])}, so the first {rows.start} rows of `{price.name}` "
            "are not used."
        )
        notices.append(Notice("common_dates", message))
    price = price.rows(rows)
    used = rate.rows(standing_rows(rate, fill, price, notices, in_sample=False))
    if (unusable := np.flatnonzero(used.values <= 0)).size:
        raise DataError(
            f"{rate.place}: the value on {stamp(used.index[unusable[0]])} is {used.values[unusable[0]]:g}, and a rate "
            f"for `{price.name}` must be above zero. Correct it, or list that row under `data.{rate.name}.drop`."
        )
    with np.errstate(over="ignore"):
        values = price.values / used.values if divide else price.values * used.values
    price = replace(price, values=values, notices=tuple(dict.fromkeys(notices)))
    return _finite(replace(price, contracts=joint_contracts([price, used]), made_of=price.made_of | _origins([rate])))


def _origins(parts: Sequence[Series]) -> dict[str, SeriesSource]:
    return {name: source for part in parts for name, source in part.origins.items()}


def _finite(series: Series) -> Series:
    if (beyond := ~np.isfinite(series.values)).any():
        raise DataError(f"{series.place} overflows on {stamp(series.index[beyond][0])}. Check its parts on that date.")
    return series
