"""A Gaussian GARCH(1,1) as a yardstick for a series, whatever model its spec has."""

from dataclasses import dataclass

import numpy as np

from regimevol.arrays import Floats
from regimevol.data.dataset import Dataset
from regimevol.data.regimes import learn_rule
from regimevol.models import build_model
from regimevol.spec import load_spec

SHORTEST = 50


@dataclass(frozen=True)
class PlainGarch:
    """For the series divided by its standard deviation."""

    omega: float
    alpha: float
    beta: float
    shocks: Floats
    """The standardised residuals, with mean 0 and variance 1."""


def fit_plain_garch(x: Floats) -> PlainGarch | None:
    """With alpha + beta below 1. None where the series is too short or constant, or no optimum is reached."""
    if len(x) < SHORTEST or x.min() == x.max():
        return None
    spec = load_spec({"mean": "zero", "estimation": {"stationary": True}})
    targets, regimes = {"value": (x - x.mean()) / x.std()}, np.zeros(len(x), dtype=np.int32)
    data = Dataset(np.arange(1, len(x) + 1), targets, {}, regimes, learn_rule(spec), {}, {})
    model = build_model(spec, data)
    found = model.estimate(data)
    if not found.converged:
        return None
    values, shocks = model.table.named(found.values), model.filter(found.values, data).standardised[0]
    return PlainGarch(values["omega"], values["alpha1"], values["beta1"], (shocks - shocks.mean()) / shocks.std())
