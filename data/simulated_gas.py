"""Draws simulated_gas.csv: a gas price that follows Regnard and Zakoïan's fitted model.

The mean is their VECM's gas equation and the variance their three-regime GARCH, driven here by real WTI prices of
91 days before and by Chicago's real temperature. The relation's constant only sets the price's unit, and is ours.
"""

from pathlib import Path

import numpy as np
import pandas as pd

HERE = Path(__file__).parent
START, END, SEED = "2001-02-01", "2016-08-26", 0
LOADING, OIL, TEMPERATURE, CONSTANT = -0.077, -1.080, 0.019, 1.0
GAS_LAGS = {1: 0.056, 5: -0.103, 6: -0.091, 8: -0.087}
TEMPERATURE_LAGS = {4: -0.010, 8: -0.003}
EDGES = [9, 14]
GARCH = [(0.0003, 0.13, 0.80), (0.0011, 0.37, 0.36), (0.0004, 0.14, 0.76)]
FREEDOM = 6


def read(name: str) -> pd.Series:
    return pd.read_csv(HERE / name, index_col="date", parse_dates=True).iloc[:, 0]


def draw() -> pd.Series:
    wti = read("wti.csv")
    dates = wti[START:END].index
    oil = np.log(wti.asof(dates - pd.Timedelta(days=91)).to_numpy())
    temperature = read("chicago_temperature.csv").asof(dates).to_numpy()
    shocks = np.random.default_rng(SEED).standard_t(FREEDOM, len(dates)) * np.sqrt(1 - 2 / FREEDOM)
    equilibrium = -(OIL * oil + TEMPERATURE * temperature + CONSTANT)
    gas, variance, residual = np.full(len(dates), equilibrium[0]), 0.004, 0.0
    for t in range(max(GAS_LAGS) + 1, len(dates)):
        omega, alpha, beta = GARCH[np.searchsorted(EDGES, temperature[t], side="right")]
        variance = omega + alpha * residual**2 + beta * variance
        residual = np.sqrt(variance) * shocks[t]
        gas[t] = gas[t - 1] + LOADING * (gas[t - 1] - equilibrium[t - 1]) + residual
        for levels, weights in ((gas, GAS_LAGS), (temperature, TEMPERATURE_LAGS)):
            gas[t] += sum(weight * (levels[t - lag] - levels[t - lag - 1]) for lag, weight in weights.items())
    return pd.Series(np.exp(gas), dates, name="gas")


if __name__ == "__main__":
    draw().to_csv(HERE / "simulated_gas.csv", float_format="%.3f")
