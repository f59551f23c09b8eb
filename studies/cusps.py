"""How often the 95% interval of the mean covers the truth, where the likelihood has cusps in it.

python -m studies.cusps [SAMPLES]
"""

import sys
from typing import Any

import numpy as np

import regimevol
from regimevol.parallel.workers import workers

MU = 0.05
EGARCH = {"omega": 0.02, "alpha1": 0.12, "gamma1": -0.08, "beta1": 0.97}
POWER = {"omega": 0.05, "alpha1": 0.08, "gamma1": 0.4, "beta1": 0.88}
MODELS: dict[str, tuple[dict[str, str], dict[str, float]]] = {
    "EGARCH": ({"variance": "egarch"}, EGARCH),
    "EGARCH, skew t": ({"variance": "egarch", "distribution": "skew_t"}, EGARCH | {"nu": 6, "skew": -0.1}),
    "TARCH": ({"variance": "tarch"}, POWER),
    "APARCH, δ = 0.8": ({"variance": "aparch"}, POWER | {"delta": 0.8}),
    "APARCH, δ = 1.3, t": ({"variance": "aparch", "distribution": "t"}, POWER | {"delta": 1.3, "nu": 6}),
    "GARCH, GED of shape 1.1": ({"distribution": "ged"}, {"omega": 0.05, "alpha1": 0.08, "beta1": 0.88, "nu": 1.1}),
}


def estimate_of_mu(task: tuple[str, int, int]) -> tuple[float, float]:
    name, days, seed = task
    keys, values = MODELS[name]
    truth: dict[str, Any] = {**keys, "parameters": {"mu": MU, **values}, "simulate": {"n": days}, "seed": seed}
    try:
        mu = regimevol.fit(keys, regimevol.simulate(truth).table()["value"].to_numpy()).parameters["mu"]
    except regimevol.ConvergenceError:
        return np.nan, np.nan
    return mu.estimate, mu.std_error or np.nan


def main(samples: int = 1000) -> None:
    print("| model | days | coverage | no interval | error below half the spread | above twice |\n" + "|---" * 6 + "|")
    with workers(2) as pool:
        for name in MODELS:
            for days in (500, 2000):
                estimates, errors = np.transpose(
                    list(pool.map(estimate_of_mu, [(name, days, i) for i in range(samples)]))
                )
                covered, ratio = np.abs(estimates - MU) <= 1.96 * errors, errors / np.nanstd(estimates)
                counts = np.isnan(errors).sum(), (ratio < 0.5).sum(), (ratio > 2).sum()
                print(f"| {name} | {days:,} | {covered.mean():.1%} | {' | '.join(map(str, counts))} |", flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
