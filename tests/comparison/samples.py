"""Series with a known truth, drawn in plain Python."""

import numpy as np
import pandas as pd

BANDS = {"kind": "bands", "by": "temp", "edges": [10]}


def weather_and_returns(n, seed, cold_factor=1.0):
    """A GARCH(1,1) with t(8) shocks. Below 10 degrees its intercept is `cold_factor` times as large."""
    rng = np.random.default_rng(seed)
    index = pd.date_range("2010-01-01", periods=n)
    temp = 12 - 9 * np.cos(2 * np.pi * np.arange(n) / 365.25) + 3 * rng.standard_normal(n)
    shocks, returns, variance, last = rng.standard_t(8, n) * np.sqrt(6 / 8), np.empty(n), 1.0, 0.0
    for t in range(n):
        variance = 0.2 * (cold_factor if temp[t] < 10 else 1) + 0.12 * last**2 + 0.65 * variance
        returns[t] = last = np.sqrt(variance) * shocks[t]
    return {"gas": pd.Series(returns, index), "temp": pd.Series(temp, index)}


def with_oil(data, seed):
    own = weather_and_returns(len(data["gas"]), seed)["gas"]
    return {**data, "oil": 0.5 * data["gas"] + own}
