"""A series in a few figures: its span, extremes and gaps."""

from typing import Any

import numpy as np

from regimevol.arrays import Index
from regimevol.data.files.clocks import clock_change
from regimevol.data.series import Series, is_dated, is_intraday, span_covered, stamp
from regimevol.documents.check import SeriesProfile, Spacing

LONGEST_GAPS = 3
# A weekend with a holiday on either side is no gap in a series of working days.
LONG_WEEKEND = 5


def profile(series: Series) -> SeriesProfile:
    """Over the values that the transform can give."""
    usable = series.rows(~np.isnan(series.values))
    values, index = usable.values, usable.index
    if not len(values):
        return {"n": 0, "start": None, "end": None, "mean": None, "min": None, "max": None}
    span = span_covered(index)
    if series.labels is not None:
        counts = np.bincount(values.astype(int), minlength=len(series.labels)).tolist()
        return {**span, "mean": None, "min": None, "max": None, "labels": dict(zip(series.labels, counts, strict=True))}
    with np.errstate(over="ignore", invalid="ignore"):
        figures: SeriesProfile = {**span, "mean": values.mean(), "min": values.min(), "max": values.max()}
    return {**figures, "min_date": stamp(index[values.argmin()]), "max_date": stamp(index[values.argmax()])}


def spacing(index: Index) -> Spacing:
    """The usual step between rows, and the steps that are longer."""
    steps: Any = np.diff(index.astype(np.int64))
    if not (steps > 0).any():
        return {"frequency": None, "gaps": {"count": 0, "longest": []}}
    usual = int(np.median(steps[steps > 0]))
    working_days = is_dated(index) and not is_intraday(index) and usual <= 2 and np.is_busday(index).mean() > 0.95
    gaps = np.flatnonzero(steps > (LONG_WEEKEND if working_days else 1.5 * usual))
    if is_intraday(index):
        suspects = gaps[steps[gaps] == usual + 3600].tolist()
        gaps = np.setdiff1d(
            gaps, [at for at in suspects if clock_change(int(index[at + 1].astype(int)) // 86400, None)]
        )
        gaps = gaps.astype(int)
    longest = gaps[np.argsort(-steps[gaps], kind="stable")[:LONGEST_GAPS]]
    return {
        "frequency": "working days" if working_days else _frequency(index, usual),
        "gaps": {
            "count": len(gaps),
            "longest": [{"after": stamp(index[at]), "until": stamp(index[at + 1])} for at in longest],
        },
    }


def _frequency(index: Index, step: int) -> str:
    if not is_dated(index):
        return "undated"
    if is_intraday(index):
        return "hourly" if step == 3600 else f"every {step / 60:g} minutes"
    return {1: "daily", 7: "weekly", 30: "monthly", 31: "monthly"}.get(step, f"every {step} days")
