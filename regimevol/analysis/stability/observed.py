"""The stability of one series under observed regimes."""

import math
from dataclasses import replace

import numpy as np

from regimevol.analysis.stability.case import Assessment, Case
from regimevol.analysis.stability.exponent import expected_log, lyapunov, smooth_lyapunov
from regimevol.analysis.stability.figures import Growth, all_hold, condition, interval, order_key
from regimevol.analysis.stability.growth import recurrence_growth
from regimevol.analysis.stability.moments import hidden_moment_entry, moment_entry, moment_growth, tails_allow
from regimevol.analysis.stability.observed_case import ObservedCase
from regimevol.analysis.stability.regime_process import RegimeProcess
from regimevol.analysis.stability.region import region_table, trace_region
from regimevol.analysis.stability.trajectory import trajectory
from regimevol.analysis.stability.verdict import verdict
from regimevol.arrays import Floats, Json
from regimevol.data.regimes import learn_rule
from regimevol.errors import Notice
from regimevol.spec.regimes import Bands, Breaks, Column

RUNS_ALONE = 8


@np.errstate(over="ignore", invalid="ignore")
def is_stable(case: Case) -> bool | None:
    observed = ObservedCase(case)
    exponent = lyapunov(observed.recursion, observed.regime_process, observed.seed)
    return all_hold(exponent.negative, _mean_growth(observed, observed.regime_process).dies_out)


# Explosive models overflow, and their figures are then reported as infinite.
@np.errstate(over="ignore", invalid="ignore")
def assess(case: Case) -> Assessment:
    observed, keys = ObservedCase(case), case.spec.stability
    exponent = lyapunov(observed.recursion, observed.regime_process, observed.seed)
    bounds = exponent_interval(observed, exponent)
    entries = _moments(observed, [*keys.moments, 2.0, 4.0], exponent)
    mean, chain = _mean_growth(observed, observed.regime_process), _chain(observed)
    body: Json = {
        "stable": all_hold(exponent.negative, mean.dies_out),
        "verdict": None,
        "lyapunov": {**exponent._asdict(), "stable": exponent.negative, "interval": bounds},
        "moments": {key: entries[key] for key in map(order_key, keys.moments)},
        "regimes": _regimes(observed, exponent),
        "conditions": _conditions(observed, mean),
    }
    if observed.blueprint.mean.ar:
        body["mean"] = {"root": mean.factor, "stable": mean.dies_out}
    if chain is not None:
        body["transition"] = chain.transition
        for order in keys.moments:
            entries[order_key(order)]["hidden"] = hidden_moment_entry(observed.recursion, chain, order, observed.seed)
    if case.residuals is not None:
        body["model_shocks"] = _with_model_shocks(ObservedCase(replace(case, residuals=None)))
    table, body["moments_csv"] = trajectory(observed, entries["2"], entries["4"])
    tables, notices = {"moments.csv": table}, _notices(observed, body)
    if keys.region:
        body["region"] = _region(observed)
        tables = {"region.csv": region_table(body["region"]), **tables}
    if keys.asymptotic_covariance:
        body["asymptotic_covariance"] = _covariance(observed, body["stable"], notices)
    body |= {"verdict": verdict(body), "notes": _notes(observed, body)}
    return Assessment(body, tables, tuple(notices))


def exponent_interval(observed: ObservedCase, exponent: Growth) -> Json | None:
    return interval(observed.case, exponent, lambda values: _exponent_at(observed, values), _groups(observed))


def _groups(observed: ObservedCase) -> set[str]:
    """The parameter groups that the exponent depends on."""
    blueprint = observed.blueprint
    rows = [*blueprint.betas]
    if blueprint.terms and not blueprint.family.logarithmic:
        rows += [*blueprint.shock, *blueprint.power, *(blueprint.shapes if observed.case.residuals is None else ())]
    # A coefficient with a unit belongs to a term of lower degree, which large variances leave behind.
    return {blueprint.table.slots[row].group for row in rows if not blueprint.table.slots[row].unit}


def _exponent_at(observed: ObservedCase, values: Floats) -> float:
    return smooth_lyapunov(observed.recursion_at(values), observed.regime_process, observed.seed)


def _mean_growth(observed: ObservedCase, regime_process: RegimeProcess) -> Growth:
    lags = observed.blueprint.mean.ar
    coefficients = np.zeros((observed.matrix.shape[1], max(lags, default=0)))
    coefficients[:, [lag - 1 for lag in lags]] = observed.matrix[observed.blueprint.table.rows("ar")].T
    return recurrence_growth(coefficients, regime_process, observed.seed)


def _moments(observed: ObservedCase, orders: list[float], exponent: Growth) -> Json:
    entries = {}
    for order in dict.fromkeys(orders):
        entry = moment_entry(observed.recursion, observed.regime_process, order, observed.seed)
        entries[order_key(order)] = entry | ({"finite": False} if exponent.negative is False else {})
    return entries


def _with_model_shocks(observed: ObservedCase) -> Json:
    exponent = lyapunov(observed.recursion, observed.regime_process, observed.seed)
    moments = _moments(observed, observed.case.spec.stability.moments, exponent)
    return {"lyapunov": {**exponent._asdict(), "stable": exponent.negative}, "moments": moments}


def _regimes(observed: ObservedCase, whole: Growth) -> list[Json]:
    case, blueprint, recursion = observed.case, observed.blueprint, observed.recursion
    labels = (case.data.rule if case.data else learn_rule(case.spec)).labels
    persistence, _ = blueprint.long_run(observed.matrix, blueprint.expected_terms(observed.matrix, recursion.shocks))
    regimes = []
    for regime, label in enumerate(labels):
        alone = RegimeProcess.of_cycle([regime], len(labels))
        own = lyapunov(recursion, alone, observed.seed, RUNS_ALONE) if len(labels) > 1 else whole
        mean = _mean_growth(observed, alone)
        regimes.append(
            {
                "label": label,
                "frequency": observed.regime_process.frequencies[regime],
                "lyapunov": own.estimate,
                "lyapunov_std_error": own.std_error,
                "persistence": persistence[regime],
                "stable": all_hold(own.negative, mean.dies_out),
                **({"ar_root": mean.factor} if blueprint.mean.ar else {}),
            }
        )
    return regimes


def _conditions(observed: ObservedCase, mean: Growth) -> list[Json]:
    recursion, regime_process, found = observed.recursion, observed.regime_process, []
    if observed.blueprint.terms and not recursion.logarithmic:
        betas = recurrence_growth(recursion.betas, regime_process, observed.seed)
        found.append(condition("necessary", "Necessary: growth from the betas alone", betas.factor, betas.dies_out))
        if recursion.depth == 1:
            sides = expected_log(
                recursion, regime_process.pairs, lambda z: recursion.reactions(np.where(z > 0, 1.0, -1.0))
            )
            count = len(recursion.betas)
            sizes = expected_log(
                recursion, regime_process.pairs, lambda z: np.tile(np.abs(recursion.news(z)), (count, 1))
            )
            holds = Growth(sides.estimate + sizes.estimate, sizes.std_error).negative
            name = f"ARCH(1) bound on the alphas ({'necessary' if recursion.betas.any() else 'decisive'})"
            found.append(condition("arch_bound", name, sides.factor, holds, Growth(-sizes.estimate).factor))
    if observed.blueprint.mean.ar:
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


def _region(observed: ObservedCase) -> Json:
    blueprint, regime_process, seed = observed.blueprint, observed.regime_process, observed.seed

    def exponent(values: Floats) -> float:
        return _exponent_at(observed, values) if _is_model(observed, values) else math.nan

    def variance_rate(values: Floats) -> float:
        recursion = observed.recursion_at(values)
        if not (_is_model(observed, values) and tails_allow(recursion, regime_process, 2.0, seed)):
            return math.nan
        if blueprint.family.logarithmic:
            return _exponent_at(observed, values)
        return moment_growth(recursion, regime_process, 2.0, seed, runs=1).estimate

    return trace_region(observed.case, exponent, variance_rate, _groups(observed))


def _is_model(observed: ObservedCase, values: Floats) -> bool:
    table = observed.blueprint.table
    matrix = table.matrix(values)
    return all(
        np.min(sum(weight * matrix[table.row[name]] for name, weight in weights.items())) >= 0
        for weights, _ in observed.blueprint.family.inequalities()
    )


def _covariance(observed: ObservedCase, stable: bool | None, notices: list[Notice]) -> Json | None:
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


def _notices(observed: ObservedCase, body: Json) -> list[Notice]:
    case, bounds, notices = observed.case, body["lyapunov"]["interval"], []
    if body["stable"] and bounds and bounds["high"] > 0:
        message = "The estimates are stable, but the data cannot rule out an explosive model: see the interval."
        notices.append(Notice("stability_uncertain", message))
    if isinstance(case.spec.regimes, Breaks) and body["stable"] and body["regimes"][-1]["stable"] is False:
        message = "The sample as a whole is stable, but its last regime, which forecasts stay in, is explosive."
        notices.append(Notice("last_regime_explosive", message))
    if case.data is None and (names := observed.blueprint.structure.regressors):
        message = f"There is no data for {', '.join(names)}, so moments.csv is for a value of 0."
        notices.append(Notice("regressors_at_zero", message))
    return notices


def _notes(observed: ObservedCase, body: Json) -> list[str]:
    notes = []
    if "transition" in body and observed.regime_process.cycle is not None and body["moments"]:
        notes.append("The figures for hidden regimes take the driver as a Markov chain with the sample's transitions.")
    for name, method in body["moments_csv"].items():
        if method != "exact":
            how = (
                "is simulated, with its standard error" if method else "is left empty, as it is not known to be finite"
            )
            notes.append(f"In moments.csv the {name} {how}.")
    if observed.blueprint.mean.in_mean:
        notes.append("The moments are the shocks'. With an in-mean term, the series itself may have fewer.")
    return notes
