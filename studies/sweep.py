"""Default fits of hard simulated series, against a slow search with another optimiser.

    python -m studies.sweep [SERIES [SERIES_PER_FAMILY]]

The first table row is Gaussian GARCH; the others are each family, with the distributions in turn.
"""

import sys
import warnings
from collections import Counter
from typing import Any

import numpy as np
from scipy.optimize import minimize

import regimevol
from regimevol.models.observed.problem import ObservedProblem
from regimevol.parallel.workers import workers

FAMILIES = ("garch", "gjr", "aparch", "parch", "tarch", "taylor_schwert", "qgarch", "egarch")
DISTRIBUTIONS = ("normal", "t", "ged", "skew_t")
SIMPLER = {"gjr": "garch", "qgarch": "garch", "parch": "garch", "aparch": "gjr", "tarch": "taylor_schwert"}
OUTCOMES = ("fits", "no optimum", "false converged", "below a nested model", "missed by 0.01", "missed by 1")
TOLERANCE = 0.01
SLOW_STARTS = 10


def hard_series(seed: int) -> dict[str, Any]:
    """Short, spiky or nearly integrated, with 1 to 5 regimes, in units from 1e-8 to 1e8."""
    rng = np.random.default_rng([7, seed])
    count = int(rng.integers(1, 6))
    n = int(rng.choice([120, 250, 500, 1000, 2500])) + 60 * (count - 1)
    alpha = rng.uniform(0.02, 0.3, count)
    persistence = rng.uniform(0.97, 1.005, count) if rng.random() < 0.35 else rng.uniform(0.4, 0.97, count)
    omega, beta = rng.uniform(0.02, 0.3, count), np.maximum(persistence - alpha, 0)
    regimes = (np.arange(n) // int(rng.choice([1, 5, 20]))) % count
    z = rng.standard_normal(n) if rng.random() < 0.5 else rng.standard_t(5, n) * np.sqrt(3 / 5)
    y, variance, last = np.empty(n), 1.0, 0.0
    for t, j in enumerate(regimes):
        variance = omega[j] + alpha[j] * last**2 + beta[j] * variance
        y[t] = last = np.sqrt(variance) * z[t]
    if rng.random() < 0.3:
        days = rng.choice(n, int(rng.integers(1, 4)), replace=False)
        y[days] += rng.choice([-1, 1], len(days)) * rng.uniform(5, 25, len(days)) * y.std()
    return {"y": (y + 0.05) * 10 ** rng.uniform(-8, 8), "s": regimes}


def fitted(keys: dict[str, Any], data: dict[str, Any]) -> regimevol.FitResult:
    try:
        return regimevol.fit(keys, data)
    except regimevol.ConvergenceError as error:
        return error.attempt


def climb(problem: ObservedProblem, start: Any, radius: float = np.inf) -> float:
    """scipy's SLSQP from the start, within `radius` conditional standard errors. It shares only the likelihood."""
    scale = np.minimum(1 / np.sqrt(np.maximum(problem.objective.information(start).diagonal(), 1e-12)), 1)
    linear = problem.inequalities

    def objective(offset: Any) -> tuple[float, Any]:
        x = np.clip(start + offset * scale, problem.lower, problem.upper)
        value, gradient = problem.objective.value_and_gradient(x)
        if np.isfinite(value) and (linear.rows @ x >= linear.limits - 1e-10).all():
            visited.append((value, x))
        return (value, gradient * scale) if np.isfinite(value) else (1e9, np.zeros(len(x)))

    visited: list[tuple[float, Any]] = []
    low, high = (
        np.maximum((problem.lower - start) / scale, -radius),
        np.minimum((problem.upper - start) / scale, radius),
    )
    constraint = {
        "type": "ineq",
        "fun": lambda offset: linear.rows @ (start + offset * scale) - linear.limits,
        "jac": lambda offset: linear.rows * scale,
    }
    with warnings.catch_warnings(action="ignore"):
        minimize(
            objective, np.zeros(len(start)), jac=True, method="SLSQP", bounds=list(zip(low, high, strict=True)),
            constraints=[constraint] * bool(linear.owners), options={"maxiter": 100, "ftol": 1e-7},
        )  # fmt: skip
    allowed = (
        value
        for value, x in sorted(visited, key=lambda each: each[0])
        if problem.is_regular(x) and all(margin >= -1e-10 for margin, _ in problem.slacks(x))
    )
    return problem.loglik(next(allowed, np.inf))


def examine(task: tuple[int, str, str]) -> list[str]:
    seed, family, distribution = task
    data, rng = hard_series(seed), np.random.default_rng([8, seed])
    keys = {"variance": family, "distribution": distribution, "regimes": {"kind": "column", "by": "s"}}
    result = fitted(keys, data)
    if not result.converged:
        return ["fits", "no optimum"]
    blueprint = result._model.blueprint  # type: ignore[attr-defined]
    problem = ObservedProblem(blueprint, blueprint.sample(result._data))
    ours = problem.start_from(
        dict(zip(blueprint.table.row, blueprint.table.matrix(result._estimate.values), strict=True))
    )
    nested = [{"regimes": None}] if data["s"].any() else []
    nested += [{"variance": SIMPLER[family]}] if family in SIMPLER else []
    nested += [{"distribution": "t" if distribution == "skew_t" else "normal"}] if distribution != "normal" else []
    rivals = [fitted(keys | change, data) for change in nested]
    best, count = -np.inf, blueprint.table.regime_count
    for _ in range(SLOW_STARTS):
        alpha = rng.choice([0.02, 0.1, 0.3, 1.0]) * rng.uniform(0.3, 1.5, count)
        guess = blueprint.margin.family.guess(alpha, rng.random(count), rng.uniform(-0.5, 0.5), data["y"].var())
        nu = rng.uniform(1, 2) if distribution == "ged" else rng.uniform(3, 15)
        best = max(best, climb(problem, problem.start_from({**guess, "mu": data["y"].mean(), "nu": nu})))
    verdicts = {
        "fits": True,
        "false converged": climb(problem, ours, radius=0.05) > result.loglik + TOLERANCE,
        "below a nested model": any(each.converged and each.loglik > result.loglik + TOLERANCE for each in rivals),
        "missed by 0.01": best > result.loglik + TOLERANCE,
        "missed by 1": best > result.loglik + 1,
    }
    return [outcome for outcome, holds in verdicts.items() if holds]


def main(series: int = 1000, per_family: int = 24) -> None:
    rows = {"garch, normal": [(seed, "garch", "normal") for seed in range(series)]}
    for number, family in enumerate(FAMILIES, 1):
        rows[f"{family}, all four"] = [(10_000 * number + i, family, DISTRIBUTIONS[i % 4]) for i in range(per_family)]
    print("| model | " + " | ".join(OUTCOMES) + " |\n" + "|---" * (len(OUTCOMES) + 1) + "|")
    with workers(2) as pool:
        for label, tasks in rows.items():
            counts = Counter(outcome for found in pool.map(examine, tasks) for outcome in found)
            print(f"| {label} | " + " | ".join(str(counts[outcome]) for outcome in OUTCOMES) + " |", flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
