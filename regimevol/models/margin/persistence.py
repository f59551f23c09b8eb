"""How long a shock lasts, and where the variance settles, were one regime to last for ever."""

import math

import numpy as np

from regimevol.arrays import Floats
from regimevol.data.dataset import Dataset
from regimevol.models.margin.margin import Margin


def half_life(persistence: float, *margins: Margin) -> float | None:
    """A long memory fades more slowly than at any one rate, and so has none."""
    geometric = not any(each.long_memory for each in margins)
    return math.log(0.5) / math.log(persistence) if geometric and 0 < persistence < 1 else None


def regressor_effects(margin: Margin, matrix: Floats, data: Dataset, shares: Floats) -> Floats:
    """By regime, what the variance regressors add to the intercept on average. `shares` weigh the data's last days."""
    effects, days = np.zeros(matrix.shape[1]), shares.shape[1]
    for weights, name in zip(
        margin.part(margin.coefficients(matrix), "intercepts")[1:], margin.regressors, strict=True
    ):
        effects += weights * (shares @ data.columns[name][-days:]) / np.maximum(shares.sum(axis=1), 1e-300)
    return effects


def factor_means(margin: Margin, matrix: Floats, data: Dataset, target: str | None = None) -> Floats:
    """By regime, what the factors multiply the variance by on the sample's average day."""
    if not margin.factors:
        return np.ones(matrix.shape[1])
    columns = np.array([data.columns[name] for name in margin.factor_columns(target)])
    return np.asarray(np.exp(matrix[margin.factor_rows].T @ columns).mean(axis=1))


def long_run_variances(
    margin: Margin, matrix: Floats, persistence: Floats, intercepts: Floats, factors: Floats
) -> list[float | None]:
    """By regime; None where the level does not settle."""
    power, family = margin.power(matrix), margin.family
    return [
        scale * family.variance_at(level / (1 - own), power)
        if abs(own) < 1 and (family.logarithmic or level > 0)
        else None
        for scale, own, level in zip(
            (margin.scales(matrix) * factors).tolist(), persistence.tolist(), intercepts.tolist(), strict=True
        )
    ]
