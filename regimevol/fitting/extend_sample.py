"""Carries a fit on to the data as it is now, and keeps overrides from turning it into another model."""

import numpy as np

from regimevol.data.dataset import Dataset
from regimevol.data.series import span_of, stamp
from regimevol.data.sources import Sources
from regimevol.documents.fit import HashedSpan
from regimevol.documents.learned import Learned
from regimevol.errors import DataError, Notice, SpecError
from regimevol.fitting.preparation import prepare
from regimevol.models.traits import Traits
from regimevol.results.fit import fingerprint
from regimevol.spec import Overrides, Spec
from regimevol.spec.calendar_rules import follows_holidays
from regimevol.spec.model import Sample
from regimevol.spec.types import is_before

LEAST_ROWS = 3
# With fewer of the fitted rows left in a file, the newer rows give the residuals too.
LEAST_FITTED_ROWS = 20
_MODEL_KEYS = (
    "mean",
    "variance",
    "correlation",
    "copula",
    "margins",
    "distribution",
    "regimes",
    "prefilter",
    "combine",
)


def require_same_model(fitted: Spec, asked: Spec, starts: tuple[int | str, ...], place: str) -> None:
    """Two families can share their parameters' names. `starts` are the ways to write the fit's first date."""
    changed = [key for key in _MODEL_KEYS if getattr(asked, key) != getattr(fitted, key)]
    # A Gaussian fit claims nothing about its shocks, so it may be run with others.
    if fitted.distribution.is_gaussian and not asked.distribution.has_likelihood:
        changed.remove("distribution")
    others = {
        "target": (asked.targets, Traits(asked).series) != (fitted.targets, Traits(fitted).series),
        "calendar": asked.calendar != fitted.calendar and follows_holidays(fitted),
        "estimation.presample": asked.estimation.presample != fitted.estimation.presample,
        "estimation.method": asked.estimation.method != fitted.estimation.method,
        "sample.start": asked.sample.start not in (None, fitted.sample.start, *starts),
        "sample.last": asked.sample.last not in (None, fitted.sample.last),
    }
    if changed := changed + [key for key, differs in others.items() if differs]:
        raise SpecError(
            f"{place}: `--set` changed the model in `{'`, `'.join(changed)}`, and the estimates hold only for what "
            "was fitted. Refit, or name the spec instead of the fit."
        )


def continued(
    spec: Spec, sources: Sources, learned: Learned, overrides: Overrides, sample: HashedSpan, place: str
) -> tuple[Dataset, int, list[Notice]]:
    """The data from where the fit started, how many of its rows the fit saw, and warnings.

    `sample` is the fit's. Only an end given with this call stops short of the newest row.
    """
    start, end = learned["start"], spec.sample.end if {"sample", "sample.end"} & set(overrides) else None
    if is_before(end, start):
        raise spec.error("sample.end", f"{place} starts later, on {start}. Choose a later end, or refit.")
    data = prepare(spec, sources, Sample(start=start, end=end), learned)
    if len(data) < (needed := LEAST_ROWS + max(spec.mean.ar, default=0)):
        raise DataError(
            f"From the start of {place} to {stamp(data.index[-1])} there are too few observations: {len(data)}, "
            f"where the model needs {needed}. Check the data files and `sample.end`."
        )
    rows = int(np.searchsorted(data.index, span_of(sample["end"], data.index, "sample")[1], side="right"))
    seen, notices = data.rows(slice(rows)), list(data.notices)
    if is_before(end, sample["end"]):
        seen = prepare(spec, sources, Sample(start=start, end=sample["end"]), learned)
    if fingerprint(seen) != sample["sha256"]:
        message = f"The data inside the sample of {place} has changed since that fit. Refit to take it in."
        notices.append(Notice("data_changed", message))
        rows = rows if rows >= needed + LEAST_FITTED_ROWS else len(data)
    return data, rows, notices
