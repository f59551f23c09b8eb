"""Likelihoods compare only on the same observations. This finds out whether they are, and what would mend it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from regimevol.arrays import Floats, Index
from regimevol.data.dataset import Dataset
from regimevol.data.series import row_keys, span_covered, span_of, stamp
from regimevol.documents.common import RawSpec, Span
from regimevol.spec import Spec


@dataclass(frozen=True)
class Scored:
    """The observations that a fit's likelihood sums over: the last `n` rows of its data."""

    spec: Spec
    data: Dataset
    n: int

    @property
    def index(self) -> Index:
        return self.data.index[-self.n :]

    @property
    def span(self) -> Span:
        return span_covered(self.index)

    def same_dates(self, other: "Scored") -> bool:
        return self.index.dtype == other.index.dtype and np.array_equal(self.index, other.index)

    def same_values(self, other: "Scored") -> bool:
        """On the dates that both have. Outliers and a prefilter must be treated alike, too."""
        if self.index.dtype != other.index.dtype or self._treatment != other._treatment:
            return False
        _, own, others = np.intersect1d(row_keys(self.index), row_keys(other.index), return_indices=True)
        ours, theirs = (as_read(each.spec, each.data)[:, -each.n :] for each in (self, other))
        return bool(len(own)) and np.allclose(ours[:, own], theirs[:, others], rtol=1e-9, atol=0)

    @property
    def _treatment(self) -> list[object]:
        return [self.spec.prefilter, *(self.spec.data[name].outliers for name in self.spec.targets)]

    def sample_for(self, first: Any, last: Any) -> RawSpec:
        """The `sample` under which the likelihood runs from `first` to `last`, given the rows that lags use up."""
        index = self.data.sources[self.spec.targets[0]].index
        start = span_of(self.data.learned["start"], index, "sample")[0]
        own_start, own_first, wanted = (int(np.searchsorted(index, at)) for at in (start, self.index[0], first))
        return {"start": stamp(index[wanted - (own_first - own_start)]), "end": stamp(last)}


def common_samples(fits: Sequence[Scored]) -> list[RawSpec] | None:
    """For each fit, the `sample` that puts all on the span that they share; None where they share none."""
    first, last = max(each.index[0] for each in fits), min(each.index[-1] for each in fits)
    return [each.sample_for(first, last) for each in fits] if first <= last else None


def as_read(spec: Spec, data: Dataset) -> Floats:
    """The targets at the data's dates, before outliers are replaced or a prefilter is applied."""
    sources = [data.sources[name] for name in spec.targets]
    stop = int(np.searchsorted(sources[0].index, data.index[-1], side="right"))
    return np.array([series.values[stop - len(data) : stop] for series in sources])
