"""Replaces the outliers that a spec asks to have replaced."""

import numpy as np

from regimevol.arrays import Floats, Index, Json
from regimevol.data.series import on_dates, stamp
from regimevol.errors import DataError, Notice
from regimevol.spec.series import Outliers


def replace_outliers(
    name: str, index: Index, values: Floats, keys: Outliers, learned: Json | None, notices: list[Notice]
) -> tuple[Floats, Json]:
    """The values, and the limits and replacement used. With `learned`, those of an earlier sample hold."""
    rule = learned or {"centre": float(values.mean()), "spread": float(values.std())}
    outlying = np.zeros(len(values), dtype=bool)
    if keys.threshold:
        outlying = np.abs(values - rule["centre"]) > keys.threshold * rule["spread"]
    for rows in on_dates(index, keys.dates, f"data.{name}.outliers.dates"):
        outlying[rows] = True
    if learned is None:
        if outlying.all():
            raise DataError(f"data.{name}.outliers: every value counts as an outlier. Raise `threshold`.")
        rule["replacement"] = float(values[~outlying].mean())
    if count := int(outlying.sum()):
        dates = ", ".join(str(stamp(date)) for date in index[outlying][:10]) + (", ..." if count > 10 else "")
        notices.append(Notice("outliers_replaced", f"{count} of `{name}`'s values became its mean: {dates}."))
    return np.where(outlying, rule["replacement"], values), rule
