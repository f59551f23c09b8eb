"""Prices, and specs that hold positions in them."""

import numpy as np
import pandas as pd

from tests.support import shipped

WTI = pd.read_csv(shipped("wti.csv"), index_col="date", parse_dates=True)["wti"][-1500:]
LOG = {"transform": "log_return", "scale": 100}
GARCH = {"mu": 0.05, "omega": 0.1, "alpha1": 0.1, "beta1": 0.87}


def one_position(units=1000, series=LOG, **keys):
    return {"data": {"oil": series}, "positions": {"oil": units}, **keys}


def prices_of_three():
    """Simulated, with heavy tails and correlations of 0.6."""
    rng = np.random.default_rng(3)
    shocks = rng.multivariate_normal(np.zeros(3), 0.6 + 0.4 * np.eye(3), 900) / np.sqrt(rng.chisquare(6, (900, 1)) / 6)
    prices = np.array([30.0, 80, 55]) * np.exp((shocks * [0.02, 0.012, 0.015]).cumsum(axis=0))
    days = pd.bdate_range("2020-01-01", periods=900)
    return {name: pd.Series(own, days) for name, own in zip(("gas", "oil", "coal"), prices.T, strict=True)}


THREE = prices_of_three()


def book(positions=None, **keys):
    return {
        "data": dict.fromkeys(THREE, LOG),
        "target": list(THREE),
        "distribution": "t",
        "parameters": {**GARCH, "nu": 6, "correlation": 0.6},
        "positions": positions or {"gas": 5000, "oil": -1200, "coal": 400},
        **keys,
    }
