"""FIGARCH, varying transitions and MCMC, each against the package that a user would otherwise take."""

import time
import warnings
from collections.abc import Iterator

import numpy as np
import pandas as pd
from arch import arch_model
from statsmodels.tsa.regime_switching.markov_regression import MarkovRegression

import regimevol
from benchmarks.energy import REFERENCE_DATA, returns_of
from benchmarks.harness import ROOT, Row, duration, run_python, speedup, timed, wti_returns
from regimevol.estimation.convergence import bulk_ess
from regimevol.fitting.preparation import spec_and_data
from regimevol.models import build_model

WALKERS, STEPS, SEEDS = 24, 1500, range(5)


def rows() -> Iterator[Row]:
    oil, gas = wti_returns(), returns_of("henry_hub")
    for name, y in (("WTI", oil), ("Henry Hub", gas), ("Henry Hub's last 1,000 days", gas)):
        if y is not None:
            yield figarch(name, y[-1000:] if "1,000" in name else y)
    weather = REFERENCE_DATA / "new_york_temperature.csv" if gas is not None else ROOT / "data/chicago_temperature.csv"
    temperature = pd.read_csv(weather, index_col=0, parse_dates=True).iloc[:, 0]
    yield transitions(pd.DataFrame({"y": oil if gas is None else gas, "temp": temperature}).dropna())
    yield from sampling(oil[-2000:])


def figarch(name: str, y: pd.Series) -> Row:
    def ours() -> regimevol.FitResult:
        return regimevol.fit({"variance": "figarch", "estimation": {"presample": "backcast"}}, y)

    peer = arch_model(y, vol="FIGARCH")
    if ours().loglik < peer.fit(disp="off").loglikelihood - 1e-3:
        raise AssertionError(f"arch reached a higher likelihood on {name}")
    own, theirs = timed(ours, lambda: peer.fit(disp="off").std_err, rounds=5)
    return speedup(f"FIGARCH on {name}", own, "arch", theirs, 5)


def transitions(data: pd.DataFrame) -> Row:
    spec = {
        "variance": "constant",
        "switching": ["mu", "omega"],
        "regimes": {"kind": "markov", "transition_by": "temp"},
    }
    drivers = np.column_stack([np.ones(len(data)), data["temp"]])

    def theirs() -> float:
        with warnings.catch_warnings(action="ignore"):
            return float(
                MarkovRegression(data["y"].to_numpy(), 2, exog_tvtp=drivers, switching_variance=True).fit().llf
            )

    if regimevol.fit(spec, data).loglik < theirs() - 1e-3:
        raise AssertionError("statsmodels reached a higher likelihood with varying transitions")
    own, peer = timed(lambda: regimevol.fit(spec, data), theirs, rounds=3)
    return speedup("Transitions by temperature, our whole multistart", own, "one start of statsmodels", peer, 20)


def sampling(y: pd.Series) -> Iterator[Row]:
    """Effective draws are those of the parameter that has fewest. Our time takes in the optimum and the warm-up."""
    spec = {"distribution": "t", "estimation": {"method": "mcmc"}}
    seconds = timed(lambda: regimevol.fit(spec, y), rounds=3)[0]
    # One run's effective size is itself a rough estimate, so both samplers give the median of several seeds.
    found = [regimevol.fit(spec, y, seed=seed).to_dict()["posterior"]["parameters"].values() for seed in SEEDS]
    ours = float(np.median([min(each["ess"] for each in entries) for entries in found]) / np.median(seconds))
    theirs = float(np.median([_emcee_rate(y, seed) for seed in SEEDS]))
    measured = f"{ours:,.0f} effective draws a second against {theirs:,.0f} for emcee on our kernel"
    yield Row(f"MCMC of GARCH-t on {len(y):,} days", measured, ours / theirs)
    loading = run_python(["-c", "import arviz"])[0]
    yield Row(
        "that whole fit, against loading ArviZ",
        f"{duration(seconds)} against {duration(loading)} to import ArviZ",
        loading / seconds,
    )


def _emcee_rate(y: pd.Series, seed: int) -> float:
    import emcee

    spec, data = spec_and_data({"distribution": "t"}, y, None)
    problem, rng = build_model(spec, data).problem(data), np.random.default_rng(seed)
    mode = problem.point_at(np.array([each.estimate for each in regimevol.fit(spec, y).parameters.values()]))  # type: ignore[attr-defined]

    def log_densities(points: np.ndarray) -> np.ndarray:
        inside, found = ((problem.lower < points) & (points < problem.upper)).all(axis=1), np.full(len(points), -np.inf)
        found[inside] = -problem.objective.values(points[inside])
        return found

    start, sampler = time.perf_counter(), emcee.EnsembleSampler(WALKERS, len(mode), log_densities, vectorize=True)
    sampler.run_mcmc(mode * (1 + 0.003 * rng.standard_normal((WALKERS, len(mode)))), STEPS)
    seconds = time.perf_counter() - start
    return min(map(bulk_ess, sampler.get_chain(discard=STEPS // 5).T)) / seconds
