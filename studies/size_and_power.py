"""How often the tests for regimes reject, at the size of Regnard and Zakoïan's gas sample.

Returns follow their estimates, with t(6) shocks, and Chicago's temperature is the driver. A band search's own
bootstrap in every replication would take hours. So each replication draws one bootstrap sample, as `select` draws
its 499, and the pooled draws give the critical value.

    python -m studies.size_and_power [REPLICATIONS [JOBS]]
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import sys
from pathlib import Path

import numpy as np

import regimevol
from regimevol.analysis.comparison.bootstrap import BootstrapTask, NullModel, run_task
from regimevol.analysis.tails import chi_square_tail
from regimevol.arrays import Floats
from regimevol.fitting.preparation import spec_and_data
from regimevol.parallel.workers import workers
from regimevol.workflows.select.band_search import plan_search

N, BURN_IN, NU, LEVEL = 1192, 500, 6, 0.05
EDGES = [9, 14]
# omega, alpha and beta in each band.
TRUTHS = {
    "no regimes (size)": [(0.0003, 0.13, 0.79)] * 3,
    "the paper's bands (power)": [(0.0003, 0.13, 0.8), (0.0011, 0.37, 0.36), (0.0004, 0.14, 0.76)],
    "omega tripled below 9 °C (power)": [(0.0009, 0.13, 0.79), *[(0.0003, 0.13, 0.79)] * 2],
}
PLAIN = {"mean": "zero"}
BANDS = {"mean": "zero", "regimes": {"kind": "bands", "by": "temp", "edges": EDGES}}
SEARCH = {"mean": "zero", "regimes": {"kind": "bands", "by": "temp", "count": 1}, "select": {"bands": {}}}


def simulate(truth: list[tuple[float, float, float]], temp: Floats, rng: np.random.Generator) -> Floats:
    shocks = rng.standard_t(NU, len(temp)) * np.sqrt((NU - 2) / NU)
    returns, variance = [0.0], 0.004
    for band, shock in zip(np.digitize(temp, EDGES).tolist(), shocks.tolist(), strict=True):
        omega, alpha, beta = truth[band]
        variance = omega + alpha * returns[-1] ** 2 + beta * variance
        returns.append(variance**0.5 * shock)
    return np.array(returns[-N:])


def replicate(task: tuple[str, Floats, np.random.SeedSequence]) -> list[float]:
    """The plain and the corrected ratio's p-values; the search's statistic, and that of one bootstrap sample."""
    name, temp, seed = task
    data = {"gas": simulate(TRUTHS[name], temp, np.random.default_rng(seed)), "temp": temp[-N:]}
    try:
        null = regimevol.fit(PLAIN, data)
        (test,) = regimevol.compare([null, regimevol.fit(BANDS, data)]).tests
        spec, dataset = spec_and_data(SEARCH, data, None)
        search, values = plan_search(spec, dataset), np.array([each.estimate for each in null.parameters.values()])
        drawn = run_task(BootstrapTask(NullModel(spec, dataset, values, empirical=True), search, seed.spawn(1)[0], 1))
        return [chi_square_tail(test["lr"], test["df"]), test["p_value"], search(dataset), *drawn]
    except regimevol.ConvergenceError:
        return [np.nan] * 4


def main(replications: int = 2400, jobs: int = 1) -> None:
    file = Path(__file__).parents[1] / "data" / "chicago_temperature.csv"
    temp = np.loadtxt(file, delimiter=",", skiprows=1, usecols=1)[: N + BURN_IN]
    print("| truth | samples | plain LR | corrected LR | search, by its χ² | search, by the bootstrap |")
    print("|---|---|---|---|---|---|")
    with workers(jobs) as pool:
        for number, name in enumerate(TRUTHS):
            seeds = np.random.SeedSequence(number).spawn(replications if number == 0 else replications // 24)
            found = np.array(list(pool.map(replicate, [(name, temp, seed) for seed in seeds])))
            plain, corrected, searched, drawn = found[np.isfinite(found).all(axis=1)].T
            # The search's statistic is its best count's corrected ratio as a normal deviate.
            rejected = (plain <= LEVEL, corrected <= LEVEL, searched > 1.645, searched > np.quantile(drawn, 1 - LEVEL))
            print(f"| {name} | {len(plain)} |", " | ".join(f"{each.mean():.1%}" for each in rejected), "|", flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
