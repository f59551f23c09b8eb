"""The aligned arrays that a model is fitted to."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from regimevol.arrays import Floats, Index, Regimes
from regimevol.data.alignment import sample_rows, values_at
from regimevol.data.holidays import beyond_its_years
from regimevol.data.outliers import replace_outliers
from regimevol.data.regimes import RegimeRule, learn_rule
from regimevol.data.rolls import newest_roll_notices
from regimevol.data.seasonal import learn_terms, term_columns
from regimevol.data.series import Series, span_of, stamp
from regimevol.data.sources import Sources
from regimevol.data.transforms import untransformable
from regimevol.data.transition_drivers import driver_columns, learn_drivers
from regimevol.data.units import in_unit, settled, typical_price
from regimevol.documents.learned import Learned
from regimevol.errors import Notice
from regimevol.spec import Spec
from regimevol.spec.model import Sample
from regimevol.spec.series import SeriesSpec


@dataclass(frozen=True)
class Dataset:
    index: Index
    targets: dict[str, Floats]
    """What is modelled, by name."""
    columns: dict[str, Floats]
    """The driver, the regressors and the seasonal dummies, at the same dates."""
    regimes: Regimes
    rule: RegimeRule
    learned: Learned
    """All that the estimation sample settled, as fit.json stores it. Later rows are treated by the same."""
    sources: Sources
    notices: tuple[Notice, ...] = ()
    members: tuple["Dataset", ...] = ()
    """For a combination: the same rows, as each of its members sees them."""

    def __len__(self) -> int:
        return len(self.index)

    @property
    def y(self) -> Floats:
        """The first target: the only one, unless the model is multivariate."""
        return next(iter(self.targets.values()))

    @property
    def dummies(self) -> tuple[str, ...]:
        return tuple(self.learned.get("dummies", ()))

    @property
    def factors(self) -> tuple[str, ...]:
        return tuple(self.learned["factors"]["names"]) if "factors" in self.learned else ()

    @property
    def shape(self) -> tuple[object, ...]:
        """All that a model takes from its data before it is estimated."""
        return len(self.rule.labels), self.dummies, self.factors, *(each.shape for each in self.members)

    def keys_of(self, spec: Spec, name: str) -> SeriesSpec:
        """A series' keys, with the unit that the sample settled."""
        return spec.data[name].with_unit(self.learned.get("units", {}).get(name))

    @cached_property
    def regime_counts(self) -> list[int]:
        count = len(self.rule.labels)
        return np.bincount(self.regimes, minlength=count).tolist() if count > 1 else [len(self)]

    def rows(self, which: slice) -> "Dataset":
        """A stretch of the same data, under the same regimes and learned values."""
        targets = {name: values[which] for name, values in self.targets.items()}
        columns = {name: values[which] for name, values in self.columns.items()}
        members = tuple(each.rows(which) for each in self.members) if self.members else ()
        return Dataset(
            self.index[which], targets, columns, self.regimes[which], self.rule, self.learned, self.sources,
            self.notices, members,
        )  # fmt: skip

    def under(self, regimes: Regimes, rule: RegimeRule | None = None) -> "Dataset":
        """With other regimes, also for the members that share its own."""
        members = tuple(e.under(regimes, rule) if e.rule.keys == self.rule.keys else e for e in self.members)
        return replace(self, regimes=regimes, rule=rule or self.rule, members=members)


def assemble(spec: Spec, sources: Sources, sample: Sample | None = None, learned: Learned | None = None) -> Dataset:
    """Cuts to `sample`, by default the spec's, and aligns. With `learned`, nothing is derived anew."""
    sample, sources = sample or spec.sample, {name: each.unsettled or each for name, each in sources.items()}
    notices = [notice for series in sources.values() for notice in _notices_within(series, sample)]
    numeric = {"mean.regressors": spec.mean.regressors, "variance.regressors": spec.variance_regressors}
    for key, names in (numeric | {"regimes.transition_by": spec.transition_by}).items():
        if labelled := [name for name in names if sources[name].labels is not None]:
            remedy = "Remove it, and list under `switching` what differs by regime."
            raise spec.error(key, f"`{labelled[0]}` holds labels, not numbers. {remedy}")
    first = sources[spec.targets[0]]
    others = [sources[name] for name in (*spec.targets[1:], *spec.companions)]
    target = first.rows(sample_rows(first, others, sample, notices))
    index = target.index
    notices += [] if spec.data[first.name].lag else newest_roll_notices(first, index[-1], sample.end)
    notices += beyond_its_years(spec.calendar, index)
    values = {first.name: target.values}
    values |= {other.name: values_at(other, spec.data[other.name], target, notices) for other in others}
    units = learned.get("units", {}) if learned else {}
    for name in [name for name in sources if spec.data[name].unit == "auto"]:
        unit = units.get(name) or typical_price(values.get(name, sources[name].values))
        units, sources[name] = {**units, name: unit}, settled(sources[name], spec.data[name], unit)
        if name in values:
            values[name] = in_unit(values[name], unit, spec.data[name].scale)
    outliers = dict(learned.get("outliers", {})) if learned else {}
    for name, column in values.items():
        keys = spec.data[name]
        if sources[name].untransformed and (unusable := np.isnan(column)).any():
            raise untransformable(sources[name], keys, index[unusable][0])
        if keys.outliers:
            known = outliers.get(name)
            values[name], outliers[name] = replace_outliers(name, index, column, keys.outliers, known, notices)
    driver = replace(sources[spec.driver], index=index, values=values[spec.driver]) if spec.driver else None
    rule = RegimeRule(spec.regimes, learned["regimes"], spec.holidays) if learned else learn_rule(spec, index, driver)
    found: Learned = {"start": stamp(index[0]), "outliers": outliers, "regimes": rule.learned}
    if learned:
        found = {**learned, "outliers": outliers}
    if not outliers:
        del found["outliers"]
    if units:
        found["units"] = units
    if spec.mean.seasonal:
        found["dummies"] = found["dummies"] if learned else learn_terms(spec, index)
        values |= term_columns(spec, index, found["dummies"])
    if spec.transition_by:
        found["transition_by"] = found["transition_by"] if learned else learn_drivers(spec.transition_by, values)
        values |= driver_columns(found["transition_by"], values)
    targets = {name: values.pop(name) for name in spec.targets}
    return Dataset(index, targets, values, rule.assign(index, driver), rule, found, sources, tuple(notices))


def _notices_within(series: Series, sample: Sample) -> list[Notice]:
    """A part or a rate that ends early costs nothing where the sample ends earlier still."""
    lagging = [notice for notice in series.notices if notice.code == "lagging_series"]
    if lagging and sample.end is not None:
        end = np.array(span_of(sample.end, series.index, "sample.end")[1]).astype(series.index.dtype)
        if end <= series.index[-1]:
            return [notice for notice in series.notices if notice not in lagging]
    return list(series.notices)
