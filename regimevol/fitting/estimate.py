"""Estimation as every command does it, with nothing written."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from regimevol.arrays import Floats
from regimevol.data.dataset import Dataset
from regimevol.data.quality import examine
from regimevol.data.regimes import RegimeRule
from regimevol.errors import ConvergenceError, Notice
from regimevol.fitting.effort import watched
from regimevol.fitting.explosive_mean import flag_explosive_mean
from regimevol.fitting.stored_fit import StoredFit
from regimevol.models import build_model
from regimevol.models.combined import CombinedModel
from regimevol.models.parameters import ParameterError
from regimevol.models.protocol import Model
from regimevol.models.traits import Traits
from regimevol.results.fit import FitResult
from regimevol.spec import Spec
from regimevol.spec.regimes import Random


def estimate(spec: Spec, data: Dataset, with_posterior: bool = True) -> FitResult:
    """Raises ConvergenceError, with the attempt, unless an optimum is reached and any chains agree.

    A command that only compares likelihoods goes without the posterior.
    """
    if isinstance(spec.regimes, Random):
        raise spec.error("regimes", "`random` regimes are for `simulate` and `stability`. To fit, use `kind: column`.")
    if not spec.distribution.has_likelihood:
        raise spec.error("distribution", "a `mixture` is for `simulate` and `stability`. To fit, use normal or t.")
    model = build_model(spec, data)
    notices = [*data.notices, *examine(spec, data), *model.check(data)]
    with watched(model, len(data)):
        found = model.estimate(data, _start(model, data))
        reached = found.converged
        if reached and with_posterior and spec.is_sampled:
            from regimevol.models.posterior import sampled

            found = sampled(model, data, found)
    notices += [*found.notices, *_explosive_means(model, found.values, data)]
    result = FitResult(model, data, found, notices)
    if reached and not found.converged:
        causes = [each.message for each in found.notices if each.code == "chains_disagree"]
        raise ConvergenceError(f"{spec.name}: the posterior was not reached. {' '.join(causes)}", result)
    if not found.converged:
        causes = [each.message for each in result.warnings if each.code in ("many_zeros", "looks_like_prices")]
        remedy = "Raise `estimation.max_iterations` or `estimation.starts`, or try a simpler model."
        raise ConvergenceError(" ".join([f"{spec.name}: no optimum was reached.", *causes, remedy]), result)
    return result


def _explosive_means(model: Model, values: Floats, data: Dataset) -> list[Notice]:
    if not isinstance(model, CombinedModel):
        return flag_explosive_mean(model, values, data)
    parts = zip(model.members, model.table.spans, data.members, strict=True)
    return [notice for member, span, own in parts for notice in flag_explosive_mean(member, values[span], own)][:1]


def _start(model: Model, data: Dataset) -> Mapping[str, float] | None:
    given = model.spec.estimation.start
    if isinstance(given, str):
        return _from_coarser(StoredFit.read(given), model, data)
    try:
        return model.table.resolve(given, "estimation.start") if given else None
    except ParameterError as error:
        raise model.spec.error(error.key, error.cause) from None


def _from_coarser(stored: StoredFit, model: Model, data: Dataset) -> dict[str, float]:
    """Each regime starts from the stored regime that most of its days were in."""
    if isinstance(model, CombinedModel):
        return {name: value for name, value in stored.estimates.items() if name in model.table.position}
    parents = list(range(model.table.regime_count))
    driver = stored.spec.driver
    if Traits(stored.spec).regimes_known and model.traits.regimes_known and (driver is None or driver in data.columns):
        at_dates = replace(data.sources[driver], index=data.index, values=data.columns[driver]) if driver else None
        coarse = RegimeRule(stored.spec.regimes, stored.learned["regimes"], stored.spec.holidays).assign(
            data.index, at_dates
        )
        parents = [int(np.bincount(coarse[data.regimes == regime], minlength=1).argmax()) for regime in parents]
    start = {}
    for parameter in model.table.parameters:
        names = (f"{parameter.slot.name}[{parents[parameter.regime or 0] + 1}]", parameter.slot.name)
        if known := [stored.estimates[name] for name in names if name in stored.estimates]:
            start[parameter.name] = known[0]
    if not start:
        raise model.spec.error("estimation.start", "that fit shares no parameter with this model. Name another.")
    return start
