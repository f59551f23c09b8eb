"""The factors that follow from the dates alone: indicators, and the gap since the last observation."""

from collections.abc import Iterable

import numpy as np

from regimevol.arrays import Floats, Index
from regimevol.data.calendar import calendar_values, occurring
from regimevol.data.dataset import Dataset
from regimevol.data.prices import quoted
from regimevol.data.seasonal import term_names
from regimevol.spec import Spec

PARTS = ("weekday", "month", "hour", "holiday")
GAP = "gap"
LONGEST_GAP = 7
_INDICATORS = {name: (part, value) for part in PARTS for value, name in enumerate(term_names(part))}


def is_indicator(name: str) -> bool:
    return name in _INDICATORS


def names(spec: Spec, data: Dataset, factor: str) -> list[str]:
    """Under a prior every value has a coefficient. Without one, the first is the base."""
    if factor == GAP:
        return [GAP] if np.ptp(_gaps(spec, data, data.index)) > 0 else []
    values = occurring(data.index, factor, spec.holidays)
    has_base = factor == "holiday" or spec.variance.prior_sd is None
    return [term_names(factor)[value] for value in values[has_base:]] if len(values) > 1 else []


def columns(spec: Spec, data: Dataset, dates: Index, wanted: Iterable[str], ahead: bool = False) -> dict[str, Floats]:
    """Those of the `wanted` factors that are dated. The dates are the data's own or, with `ahead`, those after it."""
    found, parts = {}, {}
    for name in wanted:
        if name == GAP:
            found[name] = _gaps(spec, data, dates, ahead)
        elif name in _INDICATORS:
            part, value = _INDICATORS[name]
            if part not in parts:
                parts[part] = calendar_values(dates, part, spec.holidays)
            found[name] = (parts[part] == value).astype(float)
    return found


def _gaps(spec: Spec, data: Dataset, dates: Index, ahead: bool = False) -> Floats:
    """Since the last price, which may be that of a roll and so no observation."""
    quotes = np.append(data.index[-1:], dates) if ahead else quoted(data, spec.targets[0]).index
    # They are all but sorted, which `np.unique` would not use.
    quotes = np.sort(np.append(data.index, dates) if spec.data[spec.targets[0]].lag else quotes, kind="stable")
    quotes = quotes[np.append(True, quotes[1:] != quotes[:-1])]
    steps = np.diff(quotes) / np.timedelta64(1, "D")
    days = np.append(min(steps[0], 1) if len(steps) else 1, steps)[np.searchsorted(quotes, dates)]
    return np.log(np.minimum(days, LONGEST_GAP))
