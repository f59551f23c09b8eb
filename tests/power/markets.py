"""Simulated power prices, and specs for them."""

import numpy as np
import pandas as pd

LEVELS = {"data": {"power": {"transform": "asinh"}}, "mean": {"ar": [1, 7], "seasonal": "weekday"}, "distribution": "t"}


def daily(n=900, seed=0, start="2021-01-01"):
    rng, days = np.random.default_rng(seed), pd.date_range(start, periods=n)
    gap, shocks = np.zeros(n), 0.15 * rng.standard_t(4, n)
    for t in range(1, n):
        gap[t] = 0.7 * gap[t - 1] + shocks[t]
    return pd.Series(50 * np.sinh(0.8 - 0.3 * (days.day_of_week >= 5) + gap), days, name="power")


def within_days(first, last, step="h", zone="Europe/Berlin", seed=0):
    times = pd.date_range(first, last, freq=step, tz=zone, inclusive="left")
    days = daily((times[-1] - times[0]).days + 2, seed, first[:10])[times.tz_localize(None).normalize()].to_numpy()
    noise = np.random.default_rng(seed).standard_normal(len(times))
    return pd.Series(days + 10 * np.sin(times.hour.to_numpy() / 4) + 3 * noise, times, name="power").round(2)


def written(series, path, local=False):
    (series.tz_localize(None) if local else series).rename_axis("time").to_csv(path)
    return str(path)


def with_series(spec, **keys):
    return {**spec, "data": {"power": {**spec["data"]["power"], **keys}}}
