"""Gives each date its observed regime."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from regimevol.arrays import Floats, Index, Regimes
from regimevol.data.calendar import NAMES, annual_waves, calendar_values, occurring
from regimevol.data.series import Series, is_dated, span_of, stamp
from regimevol.documents.learned import LearnedRegimes
from regimevol.errors import DataError
from regimevol.spec import Spec
from regimevol.spec.calendars import Holidays
from regimevol.spec.limits import MAX_REGIMES
from regimevol.spec.regimes import Bands, Breaks, Calendar, Column, Markov, Periodic, Random, RegimeSpec


@dataclass(frozen=True)
class RegimeRule:
    keys: RegimeSpec | None
    learned: LearnedRegimes
    holidays: Holidays | None = None

    @property
    def labels(self) -> list[str]:
        return self.learned["labels"]

    def assign(self, index: Index, driver: Series | None = None, offset: int = 0) -> Regimes:
        """`driver` has one value per date, and `offset` counts the observations before the first.

        Regimes that are hidden or drawn have no value to give, and all read as the first.
        """
        keys = self.keys
        if isinstance(keys, Bands):
            assert driver is not None
            return self.of_values(index, driver.values)
        if isinstance(keys, Calendar):
            regimes = self._numbered(calendar_values(index, keys.by, self.holidays), index, NAMES[keys.by].__getitem__)
        elif isinstance(keys, Column):
            assert driver is not None
            values = np.array(driver.labels)[driver.values.astype(int)] if driver.labels else driver.values
            regimes = self._numbered(values, index, str)
        elif isinstance(keys, Periodic):
            regimes = np.array(keys.pattern)[np.arange(offset, offset + len(index)) % len(keys.pattern)] - 1
        elif isinstance(keys, Breaks):
            regimes = sum(index >= span_of(date, index, "regimes.dates")[0] for date in keys.dates)
        else:
            return np.zeros(len(index), dtype=np.int32)
        return np.asarray(regimes, dtype=np.int32)

    def of_values(self, index: Index, values: Floats) -> Regimes:
        """The bands' regimes for driver values whose last axis runs along the dates."""
        bands = np.zeros(values.shape, dtype=np.int32)
        excess = self.excess(index, values)
        for edge in self.learned["edges"]:
            bands += excess >= edge
        return np.array(self.learned["groups"], dtype=np.int32)[bands] - 1

    def excess(self, index: Index, values: Floats) -> Floats:
        """What the edges cut: the driver, less its annual curve where there is one."""
        return _less_curve(self.learned.get("seasonal"), index, values)

    def _numbered(self, values: Any, index: Index, name: Any) -> Any:
        known = np.array(self.learned["values"])
        positions = np.minimum(np.searchsorted(known, values), len(known) - 1)
        if (unknown := np.flatnonzero(known[positions] != values)).size:
            raise DataError(
                f"{stamp(index[unknown[0]])} falls in `{name(values[unknown[0]])}`, a regime that the "
                "estimation sample never had. Refit on a sample that has it."
            )
        return np.array(self.learned["groups"])[positions] - 1


def _less_curve(curve: list[float] | None, index: Index, values: Floats) -> Floats:
    return values if curve is None else values - annual_waves(index) @ np.array(curve)


def learn_rule(spec: Spec, index: Index | None = None, driver: Series | None = None) -> RegimeRule:
    """The rule for an estimation sample, or for no data where the regimes need none."""
    keys = spec.regimes
    learned: LearnedRegimes
    if keys is None:
        learned = {"labels": ["all"]}
    elif isinstance(keys, Markov):
        learned = {"labels": [f"state {number + 1}" for number in range(keys.states)]}
    elif isinstance(keys, Periodic | Random):
        count = max(keys.pattern) if isinstance(keys, Periodic) else len(keys.matrix)
        learned = {"labels": [f"regime {number + 1}" for number in range(count)]}
    elif index is None:
        raise spec.error("regimes", f"`{keys.kind}` regimes need `data`. Without it, use `periodic` or `random`.")
    elif isinstance(keys, Breaks):
        between = [f"{first} to before {second}" for first, second in pairwise(keys.dates)]
        learned = {"labels": [f"before {keys.dates[0]}", *between, f"from {keys.dates[-1]}"]}
    elif isinstance(keys, Calendar):
        learned = _learn_calendar(spec, keys, index)
    else:
        assert driver is not None
        learned = _learn_bands(spec, keys, index, driver) if isinstance(keys, Bands) else _learn_labels(driver)
    return RegimeRule(keys, learned, spec.holidays)


def _learn_bands(spec: Spec, keys: Bands, index: Index, driver: Series) -> LearnedRegimes:
    curve = None
    if keys.relative_to:
        if not is_dated(index) or index[-1] - index[0] < np.timedelta64(350, "D"):
            raise DataError("`relative_to: seasonal` needs a dated sample of a year or more. Widen it, or remove it.")
        curve = np.linalg.lstsq(annual_waves(index), driver.values, rcond=None)[0].tolist()
    if keys.edges:
        edges = list(keys.edges)
    elif keys.count:
        excess = _less_curve(curve, index, driver.values)
        edges = np.quantile(excess, np.arange(1, keys.count) / keys.count).tolist()
    else:
        raise spec.error("regimes", "bands need `edges` or a `count`. Run `select` to search for them.")
    name = f"{keys.by} - seasonal" if keys.relative_to else keys.by
    shown = [f"{edge:.10g}" if keys.edges else f"{edge:.4g}" for edge in edges]
    between = [f"{low} <= {name} < {high}" for low, high in pairwise(shown)]
    bands = [f"{name} < {shown[0]}", *between, f"{name} >= {shown[-1]}"] if edges else ["all"]
    groups = keys.groups or list(range(1, len(bands) + 1))
    learned: LearnedRegimes = {"edges": edges, "groups": groups, "labels": _grouped(bands, groups, " or ")}
    return learned if curve is None else {"seasonal": curve, **learned}


def _learn_calendar(spec: Spec, keys: Calendar, index: Index) -> LearnedRegimes:
    if not is_dated(index):
        raise DataError("`calendar` regimes need dates, and the target has none. Name its `date` column.")
    names, values = NAMES[keys.by], occurring(index, keys.by, spec.holidays)
    groups = keys.groups or list(range(1, len(values) + 1))
    if len(groups) == len(names):
        groups = [groups[value] for value in values]
        ranks = sorted(set(groups))
        groups = [ranks.index(group) + 1 for group in groups]
    if len(groups) != len(values):
        listed = ", ".join(names[value] for value in values)
        raise spec.error("regimes.groups", f"it has {len(groups)} entries. Give one for each of: {listed}.")
    return {"values": values, "groups": groups, "labels": _grouped([names[v] for v in values], groups, ", ")}


def _learn_labels(driver: Series) -> LearnedRegimes:
    present = np.unique(driver.values)
    if len(present) > MAX_REGIMES:
        raise DataError(
            f"{driver.place} has {len(present)} labels, above the limit of {MAX_REGIMES} regimes. "
            "For a measured quantity use `kind: bands`."
        )
    values = [driver.labels[int(value)] for value in present] if driver.labels else present.tolist()
    labels = [f"{driver.name} = {value if driver.labels else format(value, 'g')}" for value in values]
    return {"values": values, "groups": list(range(1, len(values) + 1)), "labels": labels}


def _grouped(names: list[str], groups: list[int], joint: str) -> list[str]:
    pairs = list(zip(names, groups, strict=True))
    return [joint.join(name for name, own in pairs if own == group) for group in range(1, max(groups) + 1)]
