"""What a fit says about its states: fit.json's own keys, and the warnings."""

import numpy as np

from regimevol.arrays import Floats
from regimevol.data.dataset import Dataset
from regimevol.data.series import stamp
from regimevol.documents.fit import DrivenChain, FitRegime, ModelDescription, SearchSummary, StateSwitch
from regimevol.errors import DataError, Notice, listed
from regimevol.models.hidden.blueprint import HiddenBlueprint
from regimevol.models.hidden.problem import HiddenProblem
from regimevol.models.hidden.table import driven_transitions, stationary_distribution
from regimevol.models.margin.persistence import factor_means, half_life, long_run_variances, regressor_effects
from regimevol.models.protocol import Estimate, Filtered

# A state of outliers is this rare, and lasts no longer than this on average.
RARE, BRIEF = 0.1, 1.25
FEW_DAYS = 10


def describe_states(
    blueprint: HiddenBlueprint, estimate: Estimate, data: Dataset, filtered: Filtered
) -> ModelDescription:
    table, trace, states = blueprint.table, filtered.internals, filtered.regimes
    cells = table.cells(estimate.values)
    margin, matrix, transition = blueprint.margin, blueprint.matrix(cells), blueprint.transition(cells)
    errors = np.sqrt(estimate.covariance.diagonal())[table.cell_index[-blueprint.count :]]
    persistence, intercepts = margin.long_run(matrix)
    intercepts = intercepts + regressor_effects(margin, matrix, data, trace.by_state(trace.smoothed))
    variances = long_run_variances(margin, matrix, persistence, intercepts, factor_means(margin, matrix, data))
    counts, stationary = np.bincount(states, minlength=blueprint.count), stationary_distribution(transition)
    days, mean_variances = trace.by_state(trace.smoothed).sum(axis=1), trace.mean_variances()
    assert stationary is not None
    regimes: list[FitRegime] = []
    for j, label in enumerate(data.rule.labels):
        own, leaving = float(persistence[j]), 1 - float(transition[j, j])
        regimes.append(
            {
                "label": label,
                "n": int(counts[j]),
                "frequency": float(counts[j] / len(states)),
                "expected_n": float(days[j]),
                "stationary_probability": float(stationary[j]),
                "duration": 1 / leaving if leaving > 0 else None,
                "duration_std_error": float(errors[j, j]) / leaving**2 if errors[j, j] > 0 else None,
                "persistence": own,
                "half_life": half_life(own),
                "long_run_variance": variances[j],
                "mean_variance": float(mean_variances[j]),
            }
        )
    switches: list[StateSwitch] = [
        {"date": stamp(data.index[filtered.first + day]), "from": int(states[day - 1]) + 1, "to": int(states[day]) + 1}
        for day in (np.flatnonzero(np.diff(states)) + 1).tolist()
    ]
    last = trace.by_state(trace.filtered[:, -1:])[:, 0]
    description: ModelDescription = {
        "regimes": regimes,
        "transition": transition.tolist(),
        "transition_std_errors": [[error if error > 0 else None for error in row] for row in errors.tolist()],
        "last_probabilities": last.tolist(),
        "switches": switches,
        "persistence": None,
        "half_life": None,
    }
    if blueprint.structure.drivers:
        description["transition_by"] = _driver_effects(blueprint, cells, data)
    return description


def _driver_effects(blueprint: HiddenBlueprint, cells: Floats, data: Dataset) -> dict[str, list[DrivenChain]]:
    """At a low, the mean and a high value of each driver, with the others at their means."""
    found = {}
    for (name, own), slopes in zip(data.learned["transition_by"].items(), blueprint.slopes(cells), strict=True):
        values = np.insert(np.quantile(data.columns[name], [0.05, 0.95]), 1, own["mean"])
        matrices = driven_transitions(
            blueprint.transition(cells), slopes[None], (values[None] - own["mean"]) / own["sd"]
        )
        found[name] = [_driven_chain(value, matrix) for value, matrix in zip(values.tolist(), matrices, strict=True)]
    return found


def _driven_chain(value: float, transition: Floats) -> DrivenChain:
    shares = stationary_distribution(transition)
    return {
        "value": value,
        "transition": transition.tolist(),
        "stationary": None if shares is None else shares.tolist(),
    }


def require_distinct_drivers(blueprint: HiddenBlueprint, data: Dataset) -> None:
    names = blueprint.structure.drivers
    if len(names) > 1 and np.linalg.eigvalsh(np.corrcoef(blueprint.drivers(data)))[0] < 1e-10:
        raise DataError(
            f"`regimes.transition_by`: {listed(names)} are collinear in this sample, so their effects cannot be told "
            "apart. Remove one."
        )


def search_notices(summary: SearchSummary) -> list[Notice]:
    if summary["reached_best"] > 1:
        return []
    reached = f"Only one of {summary['starts']} starts reached this optimum"
    message = (
        f"{reached if summary['starts'] > 1 else 'Only one start was tried'}, so a better one may exist. "
        "Raise `estimation.starts`, or try another `seed`."
    )
    return [Notice("single_start", message)]


def state_notices(problem: HiddenProblem, x: Floats) -> list[Notice]:
    blueprint, cells, notices = problem.blueprint, problem.cells(x), []
    transition, collapsed = blueprint.transition(cells), problem.collapsed_states(x)
    stationary = stationary_distribution(transition)
    assert stationary is not None
    days = stationary * problem.n
    if days.min() < 5 * FEW_DAYS:
        trace = problem.trace(x)
        days = trace.by_state(trace.smoothed).sum(axis=1)
    calmest = problem.state_order(x)[0] if transition.diagonal().min() < 1 - 1 / BRIEF else None
    for j in range(blueprint.count):
        if j in collapsed:
            message = (
                f"State {j + 1} has collapsed: its variance falls to almost nothing on repeated values, as stale "
                "prices give, so the likelihood has no true maximum and AIC and BIC mean nothing. No start found a "
                "regular optimum. Use `resample` for a longer period, fewer states, or a sample without them."
            )
            notices.append(Notice("collapsed_state", message))
        elif transition[j, j] < 1 - 1 / BRIEF and 1 <= days[j] < RARE * problem.n and j != calmest:
            advice = "fewer states" if blueprint.margin.density.slots else "`distribution: t`"
            message = (
                f"State {j + 1} is nothing but single outliers: it lasts {1 / (1 - transition[j, j]):.2f} steps on "
                f"average and holds {days[j] / problem.n:.1%} of the sample. It is a heavy tail rather than a "
                f"regime; try {advice}."
            )
            notices.append(Notice("outlier_state", message))
        elif days[j] < FEW_DAYS:
            message = (
                f"State {j + 1} holds only about {days[j]:.0f} observations, so its estimates mean little. "
                "Try fewer states."
            )
            notices.append(Notice("rare_state", message))
    if problem.ordered(x) is None:
        message = "The fixed parameters tie the states to their numbers, which here are not in order of variance."
        notices.append(Notice("states_unordered", message))
    if blueprint.recursion == "haas":
        for j in np.flatnonzero(np.abs(blueprint.margin.betas(cells).sum(axis=0)) >= 1).tolist():
            message = (
                f"State {j + 1} has a beta of 1 or more, so in Haas's recursion its variance grows without limit, "
                "whichever state holds. Do not forecast far with this fit."
            )
            notices.append(Notice("growing_state", message))
    return notices
