"""The stability of one series under hidden regimes."""

import math
from dataclasses import replace

import numpy as np

from regimevol.analysis.stability.case import Assessment, Case, Columns
from regimevol.analysis.stability.figures import Growth, all_hold, condition, interval, order_key
from regimevol.analysis.stability.growth import BURN_IN, recurrence_growth
from regimevol.analysis.stability.hidden_growth import SHORT_RUN, STEPS, exact_degree, lyapunov, moment_growth
from regimevol.analysis.stability.hidden_moments import HiddenMoments, ar_coefficients
from regimevol.analysis.stability.regime_process import RegimeProcess
from regimevol.analysis.stability.region import region_table, trace_region
from regimevol.analysis.stability.verdict import verdict
from regimevol.arrays import Floats
from regimevol.data.dataset import Dataset
from regimevol.documents.stability import (
    ExponentInterval,
    FurtherCondition,
    MomentEntry,
    RegimeStability,
    StabilityFindings,
    StabilityRegion,
)
from regimevol.errors import Notice
from regimevol.models.hidden.blueprint import hidden_blueprint
from regimevol.models.hidden.expectation import state_probabilities
from regimevol.models.hidden.process import HiddenProcess
from regimevol.models.margin.bounds import meets_inequalities
from regimevol.models.parameters import ParameterError

COEFFICIENTS = ("alpha", "gamma", "beta", "phi", "kappa", "long_rho", "long_phi", "delta")
ROWS_WITHOUT_DATA = 1000


def _process(case: Case, values: Floats) -> HiddenProcess:
    process = case.model.process(values, case.residuals)
    assert isinstance(process, HiddenProcess)
    return _with_average_chain(process, case.data) if case.data and case.spec.transition_by else process


def _with_average_chain(process: HiddenProcess, data: Dataset) -> HiddenProcess:
    """With constant transitions, under which each move is as frequent as it is along the sample's drivers."""
    blueprint, daily = process.blueprint, process.blueprint.transitions(process.cells, data)[:-1]
    chances = state_probabilities(process.stationary, daily) + 1e-300
    moves = np.einsum("ti,tij->ij", chances, daily)
    cells = np.vstack([process.matrix, moves / moves.sum(axis=1, keepdims=True)])
    return HiddenProcess(hidden_blueprint(replace(blueprint.structure, drivers=(), fixed="{}")), cells, process.shocks)


def _growth_along_drivers(case: Case, process: HiddenProcess) -> float | None:
    """Of a large variance's mean, were the sample's drivers to repeat. Their runs lengthen the states' spells."""
    if not (case.data and case.spec.transition_by and process.margin.terms and exact_degree(process, 2) == 1):
        return None
    driven = case.model.process(case.values)
    assert isinstance(driven, HiddenProcess)
    steps, sizes = process.system.expected_powers(1, constant=False), []
    expected, daily = np.ones(steps.shape[:2]), driven.blueprint.transitions(driven.cells, case.data)[:-1]
    for transition in [*daily[-BURN_IN:], *daily]:
        expected = transition.T @ np.einsum("sij,sj->si", steps, expected)
        sizes.append(np.abs(expected).sum() + 1e-300)
        expected /= sizes[-1]
    return float(np.exp(np.log(sizes[-len(daily) :]).mean()))


def _mean_growth(process: HiddenProcess, regime_process: RegimeProcess, seed: int) -> Growth:
    return recurrence_growth(ar_coefficients(process), regime_process, seed)


def mean_growth(case: Case) -> Growth:
    process = _process(case, case.values)
    return _mean_growth(process, RegimeProcess.of_chain(process.transition), case.spec.seed)


def is_stable(case: Case) -> bool | None:
    return all_hold(lyapunov(_process(case, case.values), case.spec.seed).negative, mean_growth(case).dies_out)


def assess(case: Case) -> Assessment:
    process, keys, seed = _process(case, case.values), case.spec.stability, case.spec.seed
    if keys.asymptotic_covariance:
        cause = "`asymptotic_covariance` with hidden regimes is not supported. Fit a long simulated path instead."
        raise case.spec.error("stability.asymptotic_covariance", cause)
    if keys.region and not (process.margin.terms and exact_degree(process, 2)):
        cause = (
            "with hidden regimes, `region` needs a mean variance that follows a linear recursion, as in `swarch`, or "
            "under Haas's recursion with a power of 1 or 2. Remove it."
        )
        raise case.spec.error("stability.region", cause)
    chain, exponent = RegimeProcess.of_chain(process.transition), lyapunov(process, seed)
    mean = _mean_growth(process, chain, seed)
    stable = all_hold(exponent.negative, mean.dies_out)
    moments = HiddenMoments(process, seed, stable)
    entries = {order_key(order): moments.entry(order) for order in dict.fromkeys([*keys.moments, 2.0, 4.0])}
    bounds = _interval(case, process, exponent)
    body: StabilityFindings = {
        "stable": stable,
        "verdict": "",
        "lyapunov": {**exponent.entry(), "interval": bounds},
        "moments": {key: entries[key] for key in map(order_key, keys.moments)},
        "regimes": _states(process, seed),
        "transition": process.transition.tolist(),
        "conditions": _conditions(process, mean),
    }
    if (along := _growth_along_drivers(case, process)) is not None:
        name = "The mean variance's growth along the sample's drivers"
        body["conditions"].append(condition("drivers", name, along, along < 1))
        if along >= 1:
            for entry in (each for order, each in entries.items() if float(order) >= 2):
                entry["finite"], entry["note"] = False, "the drivers' runs keep a turbulent state for too long"
    if process.margin.mean.ar:
        body["mean"] = {"root": mean.factor, "stable": mean.dies_out}
    tables = {"moments.csv": _moment_table(case, moments, chain, entries, body)}
    if keys.region:
        body["region"] = _region(case)
        tables = {"region.csv": region_table(body["region"]), **tables}
    notices = []
    if stable and bounds and bounds["high"] > 0:
        message = "The estimates are stable, but the data cannot rule out an explosive model: see the interval."
        notices.append(Notice("stability_uncertain", message))
    body["verdict"] = verdict(body, noun="state")
    notes = _notes(process, body)
    if case.spec.transition_by:
        notes.append(
            "The transitions vary, and these figures are for a constant chain with the sample's average moves. Runs "
            "of the drivers make a state's spells more uneven than that, and the tails heavier."
        )
    return Assessment(body, notes, tables, tuple(notices))


def _at(case: Case, values: Floats) -> HiddenProcess | None:
    """None for values that are no model."""
    slots = [each.slot for each in case.model.table.parameters]
    if not all(
        slot.lower < value < slot.upper if slot.exclusive else slot.lower <= value <= slot.upper
        for slot, value in zip(slots, values.tolist(), strict=True)
    ):
        return None
    try:
        process = _process(case, values)
    except ParameterError:
        return None
    family = process.margin.family
    if family.signed:
        return process if meets_inequalities(process.margin, process.matrix) else None
    return process if family.logarithmic or np.min(process.system.reactions) >= 0 else None


def _interval(case: Case, process: HiddenProcess, exponent: Growth) -> ExponentInterval | None:
    """A small change of a probability changes few of the drawn states, so slopes are taken over a longer way."""
    seed, groups = case.spec.seed, {*COEFFICIENTS, "nu", "skew", "transition", "transition_by"}
    if case.estimate is None or not math.isfinite(exponent.estimate):
        return None
    here = lyapunov(process, seed, SHORT_RUN).estimate

    def nearby(values: Floats) -> float:
        for stretch in (500, 100, 20, 1):
            if moved := _at(case, case.values + stretch * (values - case.values)):
                return here + (lyapunov(moved, seed, SHORT_RUN).estimate - here) / stretch
        return here

    return interval(case, exponent, nearby, groups | ({"omega"} if process.margin.family.logarithmic else set()))


def _states(process: HiddenProcess, seed: int) -> list[RegimeStability]:
    """A state that lasts for ever is the one-regime model with its coefficients."""
    blueprint, count, states = process.blueprint, process.blueprint.count, list[RegimeStability]()
    persistence = process.margin.long_run(process.matrix, process.shocks)[0]
    for state in range(count):
        cells = process.cells.copy()
        cells[:-count] = cells[:-count, state, None]
        alone = RegimeProcess.of_cycle([state], count)
        if process.margin.family.logarithmic:
            own = recurrence_growth(process.margin.betas(cells).T, alone, seed)
        else:
            own = lyapunov(HiddenProcess(blueprint, cells, [process.shocks[state]] * count), seed, STEPS // 4)
        mean = _mean_growth(process, alone, seed)
        states.append(
            {
                "label": f"state {state + 1}",
                "frequency": process.stationary[state],
                "lyapunov": own.estimate,
                "lyapunov_std_error": own.std_error,
                "persistence": persistence[state],
                "stable": all_hold(own.negative, mean.dies_out),
            }
        )
        if process.margin.mean.ar:
            states[-1]["ar_root"] = mean.factor
    return states


def _conditions(process: HiddenProcess, mean: Growth) -> list[FurtherCondition]:
    blueprint, found = process.blueprint, []
    if blueprint.structure.garch_lags and blueprint.is_linear:
        largest = float(process.margin.betas(process.matrix).sum(axis=0).max())
        found.append(condition("necessary", "Necessary: the largest state's sum of betas", largest, largest < 1))
    if process.margin.mean.ar:
        found.append(condition("mean", "The mean's growth from its AR terms", mean.factor, mean.dies_out))
    return found


def _moment_table(
    case: Case, moments: HiddenMoments, chain: RegimeProcess, entries: dict[str, MomentEntry], body: StabilityFindings
) -> Columns:
    """Along the most probable states, or drawn ones. Each state's figures also go into the body."""
    figures: dict[str, Floats] = {}
    methods: dict[str, str | None] = {}
    for name, order in (("variance", 2), ("kurtosis", 4)):
        unknown = np.full(len(body["regimes"]), np.nan), None
        figures[name], methods[name] = moments.by_state(order) if entries[str(order)]["finite"] else unknown
    figures["kurtosis"] = figures["kurtosis"] / figures["variance"] ** 2
    body["moments_csv"] = {"variance": methods["variance"], "kurtosis": methods["kurtosis"]}
    for position, state in enumerate(body["regimes"]):
        state["variance"], state["kurtosis"] = (float(values[position]) for values in figures.values())
    if case.data is None:
        regimes, when = chain.path(ROWS_WITHOUT_DATA, case.spec.seed), {"t": np.arange(1, ROWS_WITHOUT_DATA + 1)}
    else:
        filtered = case.residuals or case.model.filter(case.values, case.data)
        regimes, when = filtered.regimes, {"date": case.data.index[filtered.first :]}
    return {**when, "regime": regimes + 1, **{name: values[regimes] for name, values in figures.items()}}


def _region(case: Case) -> StabilityRegion:
    def exponent(values: Floats) -> float:
        process = _at(case, values)
        return lyapunov(process, case.spec.seed, SHORT_RUN).estimate if process else math.nan

    def variance_rate(values: Floats) -> float:
        process = _at(case, values)
        return moment_growth(process, 2, case.spec.seed).estimate if process else math.nan

    return trace_region(case, exponent, variance_rate, COEFFICIENTS)


def _notes(process: HiddenProcess, body: StabilityFindings) -> list[str]:
    blueprint, notes = process.blueprint, []
    if process.margin.family.logarithmic:
        notes.append(
            "No stability condition is known for this recursion, so the figures are estimated by simulation. The "
            "exponent is the rate at which paths from nearby starts draw together, and infinite if any path "
            "overflowed; rarer explosions go unseen. A moment's coefficient is its order over the tail index of the "
            "simulated shocks, a rough guide."
        )
    elif not blueprint.is_linear:
        notes.append(
            f"No stability condition is known for {blueprint.structure.recursion.title()}'s recursion, so the "
            "figures are estimated by simulation: they are the growth rates of a very large variance, with the "
            "filter running along."
        )
    if blueprint.is_garch and "ar" in blueprint.table.switching:
        notes.append("Switching AR terms also feed the variance, through the surprise. The figures leave that out.")
    if process.margin.mean.in_mean:
        notes.append("The in-mean term also feeds the variance, through the surprise. The figures leave that out.")
    if process.margin.regressors:
        notes.append("The variance regressors are taken as 0.")
    notes.append("moments.csv gives the long-run variance and kurtosis of a shock, given that day's state.")
    for name, method in body["moments_csv"].items():
        if method != "exact":
            notes.append(
                f"Its {name} {'is simulated' if method else 'is left empty, as it is not known to be finite'}."
            )
    return notes
