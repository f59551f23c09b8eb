"""The stability of one series under observed regimes."""

import math
from dataclasses import replace

import numpy as np

from regimevol.analysis.stability.case import Assessment, Case
from regimevol.analysis.stability.exponent import expected_log, lyapunov, smooth_lyapunov
from regimevol.analysis.stability.figures import Growth, all_hold, condition, interval, order_key
from regimevol.analysis.stability.growth import recurrence_growth
from regimevol.analysis.stability.moments import hidden_moment_entry, moment_entry, moment_growth, tails_allow
from regimevol.analysis.stability.region import region_table, trace_region
from regimevol.analysis.stability.subject import Subject
from regimevol.analysis.stability.succession import Succession
from regimevol.analysis.stability.trajectory import trajectory
from regimevol.analysis.stability.verdict import verdict
from regimevol.arrays import Floats, Json
from regimevol.data.regimes import learn_rule
from regimevol.errors import Notice
from regimevol.spec.regimes import Bands, Breaks, Column

RUNS_ALONE = 8


@np.errstate(over="ignore", invalid="ignore")
def is_stable(case: Case) -> bool | None:
    subject = Subject(case)
    exponent = lyapunov(subject.recursion, subject.succession, subject.seed)
    return all_hold(exponent.negative, _mean_growth(subject, subject.succession).dies_out)


# Explosive models overflow, and their figures are then reported as infinite.
@np.errstate(over="ignore", invalid="ignore")
def assess(case: Case) -> Assessment:
    subject, keys = Subject(case), case.spec.stability
    exponent = lyapunov(subject.recursion, subject.succession, subject.seed)
    bounds = exponent_interval(subject, exponent)
    entries = _moments(subject, [*keys.moments, 2.0, 4.0], exponent)
    mean, chain = _mean_growth(subject, subject.succession), _chain(subject)
    body: Json = {
        "stable": all_hold(exponent.negative, mean.dies_out),
        "verdict": None,
        "lyapunov": {**exponent._asdict(), "stable": exponent.negative, "interval": bounds},
        "moments": {key: entries[key] for key in map(order_key, keys.moments)},
        "regimes": _regimes(subject, exponent),
        "conditions": _conditions(subject, mean),
    }
    if subject.blueprint.mean.ar:
        body["mean"] = {"root": mean.factor, "stable": mean.dies_out}
    if chain is not None:
        body["transition"] = chain.transition
        for order in keys.moments:
            entries[order_key(order)]["hidden"] = hidden_moment_entry(subject.recursion, chain, order, subject.seed)
    if case.residuals is not None:
        body["model_shocks"] = _with_model_shocks(Subject(replace(case, residuals=None)))
    table, body["moments_csv"] = trajectory(subject, entries["2"], entries["4"])
    tables, notices = {"moments.csv": table}, _notices(subject, body)
    if keys.region:
        body["region"] = _region(subject)
        tables = {"region.csv": region_table(body["region"]), **tables}
    if keys.asymptotic_covariance:
        body["asymptotic_covariance"] = _covariance(subject, body["stable"], notices)
    body |= {"verdict": verdict(body), "notes": _notes(subject, body)}
    return Assessment(body, tables, tuple(notices))


def exponent_interval(subject: Subject, exponent: Growth) -> Json | None:
    return interval(subject.case, exponent, lambda values: _exponent_at(subject, values), _groups(subject))


def _groups(subject: Subject) -> set[str]:
    """The parameter groups that the exponent depends on."""
    blueprint = subject.blueprint
    rows = [*blueprint.betas]
    if blueprint.terms and not blueprint.family.logarithmic:
        rows += [*blueprint.shock, *blueprint.power, *(blueprint.shapes if subject.case.residuals is None else ())]
    # A coefficient with a unit belongs to a term of lower degree, which large variances leave behind.
    return {blueprint.table.slots[row].group for row in rows if not blueprint.table.slots[row].unit}


def _exponent_at(subject: Subject, values: Floats) -> float:
    return smooth_lyapunov(subject.recursion_at(values), subject.succession, subject.seed)


def _mean_growth(subject: Subject, succession: Succession) -> Growth:
    lags = subject.blueprint.mean.ar
    coefficients = np.zeros((subject.matrix.shape[1], max(lags, default=0)))
    coefficients[:, [lag - 1 for lag in lags]] = subject.matrix[subject.blueprint.table.rows("ar")].T
    return recurrence_growth(coefficients, succession, subject.seed)


def _moments(subject: Subject, orders: list[float], exponent: Growth) -> Json:
    entries = {}
    for order in dict.fromkeys(orders):
        entry = moment_entry(subject.recursion, subject.succession, order, subject.seed)
        entries[order_key(order)] = entry | ({"finite": False} if exponent.negative is False else {})
    return entries


def _with_model_shocks(subject: Subject) -> Json:
    exponent = lyapunov(subject.recursion, subject.succession, subject.seed)
    moments = _moments(subject, subject.case.spec.stability.moments, exponent)
    return {"lyapunov": {**exponent._asdict(), "stable": exponent.negative}, "moments": moments}


def _regimes(subject: Subject, whole: Growth) -> list[Json]:
    case, blueprint, recursion = subject.case, subject.blueprint, subject.recursion
    labels = (case.data.rule if case.data else learn_rule(case.spec)).labels
    persistence, _ = blueprint.long_run(subject.matrix, blueprint.expected_terms(subject.matrix, recursion.shocks))
    regimes = []
    for regime, label in enumerate(labels):
        alone = Succession.of_cycle([regime], len(labels))
        own = lyapunov(recursion, alone, subject.seed, RUNS_ALONE) if len(labels) > 1 else whole
        mean = _mean_growth(subject, alone)
        regimes.append(
            {
                "label": label,
                "frequency": subject.succession.frequencies[regime],
                "lyapunov": own.estimate,
                "lyapunov_std_error": own.std_error,
                "persistence": persistence[regime],
                "stable": all_hold(own.negative, mean.dies_out),
                **({"ar_root": mean.factor} if blueprint.mean.ar else {}),
            }
        )
    return regimes


def _conditions(subject: Subject, mean: Growth) -> list[Json]:
    recursion, succession, found = subject.recursion, subject.succession, []
    if subject.blueprint.terms and not recursion.logarithmic:
        betas = recurrence_growth(recursion.betas, succession, subject.seed)
        found.append(condition("necessary", "Necessary: growth from the betas alone", betas.factor, betas.dies_out))
        if recursion.depth == 1:
            sides = expected_log(recursion, succession.pairs, lambda z: recursion.reactions(np.where(z > 0, 1.0, -1.0)))
            count = len(recursion.betas)
            sizes = expected_log(recursion, succession.pairs, lambda z: np.tile(np.abs(recursion.news(z)), (count, 1)))
            holds = Growth(sides.estimate + sizes.estimate, sizes.std_error).negative
            name = f"ARCH(1) bound on the alphas ({'necessary' if recursion.betas.any() else 'decisive'})"
            found.append(condition("arch_bound", name, sides.factor, holds, Growth(-sizes.estimate).factor))
    if subject.blueprint.mean.ar:
        found.append(condition("mean", "The mean's largest inverse AR root", mean.factor, mean.dies_out))
    return found


def _chain(subject: Subject) -> Succession | None:
    """The driver as a Markov chain: the spec's own, or the one with the sample's transitions."""
    succession = subject.succession
    if len(succession.pairs) == 1:
        return None
    if not isinstance(subject.case.spec.regimes, Bands | Column):
        return succession if succession.cycle is None else None
    rows = succession.pairs + np.outer(succession.frequencies == 0, succession.frequencies)
    return Succession.of_chain(rows)


def _region(subject: Subject) -> Json:
    blueprint, succession, seed = subject.blueprint, subject.succession, subject.seed

    def exponent(values: Floats) -> float:
        return _exponent_at(subject, values) if _is_model(subject, values) else math.nan

    def variance_rate(values: Floats) -> float:
        recursion = subject.recursion_at(values)
        if not (_is_model(subject, values) and tails_allow(recursion, succession, 2.0, seed)):
            return math.nan
        if blueprint.family.logarithmic:
            return _exponent_at(subject, values)
        return moment_growth(recursion, succession, 2.0, seed, runs=1).estimate

    return trace_region(subject.case, exponent, variance_rate, _groups(subject))


def _is_model(subject: Subject, values: Floats) -> bool:
    table = subject.blueprint.table
    matrix = table.matrix(values)
    return all(
        np.min(sum(weight * matrix[table.row[name]] for name, weight in weights.items())) >= 0
        for weights, _ in subject.blueprint.family.inequalities()
    )


def _covariance(subject: Subject, stable: bool | None, notices: list[Notice]) -> Json | None:
    from regimevol.analysis.stability.asymptotics import UndefinedError, asymptotic_covariance

    try:
        if not stable:
            raise UndefinedError("the model is not known to be stable")
        if subject.process.regressors and subject.case.data is None:
            raise UndefinedError("it depends on the regressors, and there is no `data` for them")
        return asymptotic_covariance(subject)
    except UndefinedError as cause:
        notices.append(Notice("no_asymptotic_covariance", f"There is no asymptotic covariance: {cause}."))
        return None


def _notices(subject: Subject, body: Json) -> list[Notice]:
    case, bounds, notices = subject.case, body["lyapunov"]["interval"], []
    if body["stable"] and bounds and bounds["high"] > 0:
        message = "The estimates are stable, but the data cannot rule out an explosive model: see the interval."
        notices.append(Notice("stability_uncertain", message))
    if isinstance(case.spec.regimes, Breaks) and body["stable"] and body["regimes"][-1]["stable"] is False:
        message = "The sample as a whole is stable, but its last regime, which forecasts stay in, is explosive."
        notices.append(Notice("last_regime_explosive", message))
    if case.data is None and (names := subject.blueprint.structure.regressors):
        message = f"There is no data for {', '.join(names)}, so moments.csv is for a value of 0."
        notices.append(Notice("regressors_at_zero", message))
    return notices


def _notes(subject: Subject, body: Json) -> list[str]:
    notes = []
    if "transition" in body and subject.succession.cycle is not None and body["moments"]:
        notes.append("The figures for hidden regimes take the driver as a Markov chain with the sample's transitions.")
    for name, method in body["moments_csv"].items():
        if method != "exact":
            how = (
                "is simulated, with its standard error" if method else "is left empty, as it is not known to be finite"
            )
            notes.append(f"In moments.csv the {name} {how}.")
    if subject.blueprint.mean.in_mean:
        notes.append("The moments are the shocks'. With an in-mean term, the series itself may have fewer.")
    return notes
