"""Whether a true model's ten-day VaR is hit at its rate, and how often the backtest's tests reject it.

Returns follow a GARCH(1,1) with t(6) shocks. Its ten-day tails depend on the next variance alone, so they are tabulated
once, and thousands of samples then go through the backtest's own tests. Diebold-Mariano compares two GJR models that
mirror each other, and so have the same expected loss.

    python -m studies.overlap [SAMPLES]
"""

import sys

import numpy as np

from regimevol.analysis.backtest.coverage import judge_level, tail_depths
from regimevol.analysis.backtest.exceptions import with_exceptions
from regimevol.analysis.backtest.losses import daily_losses, diebold_mariano
from regimevol.analysis.forecast.money import gain_figures
from regimevol.analysis.forecast.tails import QUANTILE, SHORTFALL, tail_figures
from regimevol.arrays import Floats

OMEGA, ALPHA, BETA, NU = 0.2, 0.08, 0.87, 6
HORIZON, BURN_IN, LEVELS = 10, 200, (0.01, 0.05)
GRID = np.geomspace(1.5, 400, 14)


def simulate(first: float, steps: int, paths: int, seed: int) -> tuple[Floats, Floats]:
    """Returns and their variances, by step and path."""
    returns = np.random.default_rng(seed).standard_t(NU, (steps, paths)) * np.sqrt((NU - 2) / NU)
    variances = np.full((steps + 1, paths), first)
    for t in range(steps):
        returns[t] *= np.sqrt(variances[t])
        variances[t + 1] = OMEGA + ALPHA * returns[t] ** 2 + BETA * variances[t]
    return returns, variances[:-1]


def summed_variance(first: Floats) -> Floats:
    persistence = ALPHA + BETA
    usual = OMEGA / (1 - persistence)
    return HORIZON * usual + (first - usual) * (1 - persistence**HORIZON) / (1 - persistence)


def short_gain(sums: Floats) -> Floats:
    """Of one unit sold at a price of 1: the side on which the loss has no bound."""
    return -np.expm1(sums / 100)


def rival(returns: Floats, sign: int) -> Floats:
    variances = np.full(returns.shape, 4.0)
    for t, own in enumerate(returns[:-1]):
        variances[t + 1] = OMEGA + ALPHA * (1 + 0.5 * sign * np.sign(own)) * own**2 + BETA * variances[t]
    return variances


def rates(samples: int, days: int, paths: int = 200_000) -> dict[str, dict[str, float]]:
    """By case: the rate of hits, and the share of samples that each test rejects at 5%."""
    returns, variances = simulate(4.0, BURN_IN + days + HORIZON - 1, samples, 1)
    scored = slice(BURN_IN, BURN_IN + days)
    sums, first = sum(returns[BURN_IN + step :][:days] for step in range(HORIZON)).T, variances[scored].T
    drawn = np.array([simulate(each, HORIZON, paths, 2)[0].sum(axis=0) for each in GRID])
    tables = {"sum": tail_figures(drawn, LEVELS), "gain": gain_figures(short_gain(drawn)[None], LEVELS)[:, 0]}
    found = {}
    for kind, table in tables.items():
        for at, level in enumerate(LEVELS):
            quantiles, shortfalls = (
                -np.exp(np.interp(np.log(first), np.log(GRID), np.log(-table[row, at])))
                for row in (QUANTILE, SHORTFALL)
            )
            values = sums if kind == "sum" else short_gain(sums)
            scales = np.sqrt(summed_variance(first)) if kind == "sum" else tail_depths(quantiles, shortfalls)
            rows = [_judged(*each, level) for each in zip(values, quantiles, shortfalls, scales, strict=True)]
            found[f"{kind}, {level:.0%}"] = {key: float(np.mean([row[key] for row in rows])) for key in rows[0]}
    losses = [daily_losses(sums, summed_variance(rival(returns, sign)[scored].T)) for sign in (1, -1)]
    found["Diebold-Mariano"] = {}
    for loss in losses[0]:
        tests = [diebold_mariano(*pair, HORIZON) for pair in zip(losses[0][loss], losses[1][loss], strict=True)]
        found["Diebold-Mariano"][loss] = float(np.mean([_rejects(test["p_value"]) for test in tests]))
    return found


def _rejects(p_value: float | None) -> bool:
    return p_value is not None and p_value <= 0.05


def _judged(values: Floats, quantiles: Floats, shortfalls: Floats, scales: Floats, level: float) -> dict[str, float]:
    risk, shortfall = judge_level(values, quantiles, shortfalls, scales, level, HORIZON)
    zone = with_exceptions(risk, range(len(values)), values, quantiles, level, HORIZON)["traffic_light"]["zone"]
    return {
        "hits": risk["rate"],
        "Kupiec": _rejects(risk["kupiec"]["p_value"]),
        "independence": _rejects(risk["independence"]["p_value"]),
        "Christoffersen": _rejects(risk["christoffersen"]["p_value"]),
        "ES": _rejects(shortfall["p_value"]),
        "not green": zone != "green",
    }


def main(samples: int = 1000) -> None:
    for days in (500, 2500):
        for case, own in rates(samples, days).items():
            print(
                f"| {days:,} | {case} |",
                " | ".join(f"{key} {share:.2%}" for key, share in own.items()),
                "|",
                flush=True,
            )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
