"""The stability of one series under observed regimes."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from regimevol.analysis.stability.case import Assessment, Case
from regimevol.analysis.stability.figures import Growth, all_hold, condition, interval, order_key
from regimevol.analysis.stability.growth import recurrence_growth
from regimevol.analysis.stability.long_memory import observed_case
from regimevol.analysis.stability.moments import hidden_moment_entry
from regimevol.analysis.stability.observed_case import ObservedCase
from regimevol.analysis.stability.regime_process import RegimeProcess
from regimevol.analysis.stability.region import region_table, trace_region
from regimevol.analysis.stability.trajectory import trajectory
from regimevol.analysis.stability.verdict import verdict
from regimevol.arrays import Floats
from regimevol.data.regimes import learn_rule
from regimevol.documents.stability import (
    AsymptoticCovariance,
    ExponentInterval,
    FurtherCondition,
    RegimeStability,
    StabilityFindings,
    StabilityRegion,
    WithModelShocks,
)
from regimevol.errors import Notice
from regimevol.models.margin.bounds import meets_inequalities
from regimevol.spec.regimes import Bands, Breaks, Column

RUNS_ALONE = 8


@np.errstate(over="ignore", invalid="ignore")
def is_stable(case: Case) -> bool | None:
    observed = observed_case(case)
    exponent = observed.exponent()
    return all_hold(exponent.negative, _mean_growth(observed, observed.regime_process).dies_out)


# Explosive models overflow, and their figures are then reported as infinite.
@np.errstate(over="ignore", invalid="ignore")
def assess(case: Case) -> Assessment:
    observed, keys = observed_case(case), case.spec.stability
    exponent = observed.exponent()
    bounds = exponent_interval(observed, exponent)
    entries = observed.moments([*keys.moments, 2.0, 4.0], exponent)
    mean, chain = _mean_growth(observed, observed.regime_process), _chain(observed)
    body: StabilityFindings = {
        "stable": all_hold(exponent.negative, mean.dies_out),
        "verdict": "",
        "lyapunov": {**exponent.entry(), "interval": bounds},
        "moments": {key: entries[key] for key in map(order_key, keys.moments)},
        "regimes": _regimes(observed, exponent),
        "conditions": _conditions(observed, mean),
    }
    if observed.margin.mean.ar:
        body["mean"] = {"root": mean.factor, "stable": mean.dies_out}
    if chain is not None and chain.transition is not None:
        body["transition"] = chain.transition.tolist()
        for order in () if observed.margin.long_memory else keys.moments:
            entries[order_key(order)]["hidden"] = hidden_moment_entry(observed.recursion, chain, order, observed.seed)
    if case.residuals is not None:
        body["model_shocks"] = _with_model_shocks(observed_case(replace(case, residuals=None)))
    table, body["moments_csv"] = trajectory(observed, entries["2"], entries["4"])
    tables, notices = {"moments.csv": table}, _notices(observed, body)
    if keys.region:
        body["region"] = _region(observed)
        tables = {"region.csv": region_table(body["region"]), **tables}
    if keys.asymptotic_covariance:
        body["asymptotic_covariance"] = _covariance(observed, body["stable"], notices)
    body["verdict"] = verdict(body)
    return Assessment(body, _notes(observed, body), tables, tuple(notices))


def mean_growth(case: Case) -> Growth:
    return _mean_growth(observed := ObservedCase(case), observed.regime_process)


def exponent_interval(observed: ObservedCase, exponent: Growth) -> ExponentInterval | None:
    return interval(observed.case, exponent, observed.exponent_at, observed.groups)


def _mean_growth(observed: ObservedCase, regime_process: RegimeProcess) -> Growth:
    return recurrence_growth(observed.margin.ar_coefficients(observed.matrix), regime_process, observed.seed)


def _with_model_shocks(observed: ObservedCase) -> WithModelShocks:
    exponent = observed.exponent()
    moments = observed.moments(observed.case.spec.stability.moments, exponent)
    return {"lyapunov": exponent.entry(), "moments": moments}


def _regimes(observed: ObservedCase, whole: Growth) -> list[RegimeStability]:
    case, persistence = observed.case, observed.persistence
    labels = (case.data.rule if case.data else learn_rule(case.spec)).labels
    regimes: list[RegimeStability] = []
    for regime, label in enumerate(labels):
        alone = RegimeProcess.of_cycle([regime], len(labels))
        own = observed.exponent(alone, RUNS_ALONE) if len(labels) > 1 else whole
        mean = _mean_growth(observed, alone)
        regimes.append(
            {
                "label": label,
                "frequency": observed.regime_process.frequencies[regime],
                "lyapunov": own.estimate,
                "lyapunov_std_error": own.std_error,
                "persistence": persistence[regime],
                "stable": all_hold(own.negative, mean.dies_out),
            }
        )
        if observed.margin.mean.ar:
            regimes[-1]["ar_root"] = mean.factor
    return regimes


def _conditions(observed: ObservedCase, mean: Growth) -> list[FurtherCondition]:
    found = observed.conditions()
    if observed.margin.mean.ar:
        found.append(condition("mean", "The mean's largest inverse AR root", mean.factor, mean.dies_out))
    return found


def _chain(observed: ObservedCase) -> RegimeProcess | None:
    """The driver as a Markov chain: the spec's own, or the one with the sample's transitions."""
    regime_process = observed.regime_process
    if len(regime_process.pairs) == 1:
        return None
    if not isinstance(observed.case.spec.regimes, Bands | Column):
        return regime_process if regime_process.cycle is None else None
    rows = regime_process.pairs + np.outer(regime_process.frequencies == 0, regime_process.frequencies)
    return RegimeProcess.of_chain(rows)


def _region(observed: ObservedCase) -> StabilityRegion:
    def of_models(rate: Callable[[Floats], float]) -> Callable[[Floats], float]:
        table, margin = observed.case.model.table, observed.margin
        return lambda values: rate(values) if meets_inequalities(margin, table.matrix(values)) else math.nan

    rates = of_models(observed.exponent_at), of_models(observed.variance_rate_at)
    return trace_region(observed.case, *rates, observed.groups)


def _covariance(observed: ObservedCase, stable: bool | None, notices: list[Notice]) -> AsymptoticCovariance | None:
    from regimevol.analysis.stability.asymptotics import UndefinedError, asymptotic_covariance

    try:
        if not stable:
            raise UndefinedError("the model is not known to be stable")
        if observed.process.regressors and observed.case.data is None:
            raise UndefinedError("it depends on the regressors, and there is no `data` for them")
        return asymptotic_covariance(observed)
    except UndefinedError as cause:
        notices.append(Notice("no_asymptotic_covariance", f"There is no asymptotic covariance: {cause}."))
        return None


def _notices(observed: ObservedCase, body: StabilityFindings) -> list[Notice]:
    case, bounds, notices = observed.case, body["lyapunov"]["interval"], []
    if body["stable"] and bounds and bounds["high"] > 0:
        message = "The estimates are stable, but the data cannot rule out an explosive model: see the interval."
        notices.append(Notice("stability_uncertain", message))
    if isinstance(case.spec.regimes, Breaks) and body["stable"] and body["regimes"][-1]["stable"] is False:
        message = "The sample as a whole is stable, but its last regime, which forecasts stay in, is explosive."
        notices.append(Notice("last_regime_explosive", message))
    if case.data is None and (names := observed.margin.regressors):
        message = f"There is no data for {', '.join(names)}, so moments.csv is for a value of 0."
        notices.append(Notice("regressors_at_zero", message))
    return notices


def _notes(observed: ObservedCase, body: StabilityFindings) -> list[str]:
    notes = []
    if (
        "transition" in body
        and observed.regime_process.cycle is not None
        and any("hidden" in each for each in body["moments"].values())
    ):
        notes.append("The figures for hidden regimes take the driver as a Markov chain with the sample's transitions.")
    for name, method in body["moments_csv"].items():
        if method != "exact" and not (observed.margin.long_memory and name == "kurtosis"):
            how = (
                "is simulated, with its standard error" if method else "is left empty, as it is not known to be finite"
            )
            notes.append(f"In moments.csv the {name} {how}.")
    if observed.margin.long_memory:
        notes.append(
            f"These are the figures of the model as it is run, with {observed.margin.depth:,} lags. Without that cut "
            "its weights would sum to 1, and its variance would be infinite. moments.csv gives no kurtosis for it."
        )
    if observed.margin.mean.in_mean:
        notes.append("The moments are the shocks'. With an in-mean term, the series itself may have fewer.")
    return notes
