"""Replaces the outliers that a spec asks to have replaced."""

import numpy as np

from regimevol.arrays import Floats, Index
from regimevol.data.series import on_dates, span_of, stamp
from regimevol.documents.learned import OutlierLimits
from regimevol.errors import DataError, Notice
from regimevol.spec.series import Outliers


def replace_outliers(
    name: str, index: Index, values: Floats, keys: Outliers, learned: OutlierLimits | None, notices: list[Notice]
) -> tuple[Floats, OutlierLimits]:
    """The values, and the limits and replacement used. With `learned`, those of an earlier sample hold."""
    rule = learned or {"centre": float(values.mean()), "spread": float(values.std()), "replacement": np.nan}
    outlying = np.zeros(len(values), dtype=bool)
    if keys.threshold:
        outlying = np.abs(values - rule["centre"]) > keys.threshold * rule["spread"]
    key = f"data.{name}.outliers.dates"
    for date, rows in zip(keys.dates, on_dates(index, keys.dates, key), strict=True):
        outlying[rows] = True
        if not len(rows) and index[0] < span_of(date, index, key)[0] < index[-1]:
            notices.append(Notice("outlier_unused", f"`{key}` lists {date}, which is no date of the sample. Check it."))
    if learned is None:
        if outlying.all():
            raise DataError(f"data.{name}.outliers: every value counts as an outlier. Raise `threshold`.")
        rule["replacement"] = float(values[~outlying].mean())
    if count := int(outlying.sum()):
        dates = ", ".join(str(stamp(date)) for date in index[outlying][:10]) + (", ..." if count > 10 else "")
        notices.append(Notice("outliers_replaced", f"{count} of `{name}`'s values became its mean: {dates}."))
    return np.where(outlying, rule["replacement"], values), rule
