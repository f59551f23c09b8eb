"""Whether differences in forecast loss are more than noise."""

import math
from collections.abc import Sequence

import numpy as np

from regimevol.analysis.tails import normal_tail
from regimevol.arrays import Floats
from regimevol.documents.backtest import DieboldMariano, Loss

SET_DRAWS = 5000
CELLS_AT_ONCE = 1_000_000


def daily_losses(errors: Floats, variances: Floats) -> dict[Loss, Floats]:
    squares = errors * errors
    return {"mse": (squares - variances) ** 2, "qlike": np.log(variances) + squares / variances}


def pinball(realised: Floats, quantiles: Floats, level: float) -> Floats:
    """The loss that the true quantile makes least, in the unit of what is forecast."""
    return (level - (realised < quantiles)) * (realised - quantiles)


def summed_pinball(realised: Floats, quantiles: Floats, levels: Sequence[float]) -> Floats:
    """Summed over the levels, which are the next-to-last axis of the quantiles."""
    return np.sum([pinball(realised, quantiles[..., at, :], level) for at, level in enumerate(levels)], axis=0)


def hac_lags(n: int, horizon: int) -> int:
    """Newey and West's rule, widened so that Bartlett's weights leave most of the forecasts' overlap in."""
    return min(int(4 * (n / 100) ** (2 / 9)) + 2 * (horizon - 1), n - 1)


def diebold_mariano(first: Floats, second: Floats, horizon: int) -> DieboldMariano:
    """Two-sided. The difference and the statistic are negative where the first model has the lower loss."""
    differences, n = first - second, len(first)
    mean, lags = float(differences.mean()), hac_lags(n, horizon)
    centred = differences - mean
    products = [2 * (1 - lag / (lags + 1)) * (centred[lag:] @ centred[:-lag]) for lag in range(1, lags + 1)]
    error = math.sqrt(max(float(centred @ centred + sum(products)), 0.0)) / n
    if not error > 1e-12 * float(np.abs(first).mean()):
        return {"difference": mean, "statistic": None, "p_value": None, "lags": lags}
    return {"difference": mean, "statistic": mean / error, "p_value": 2 * normal_tail(abs(mean) / error), "lags": lags}


def block_length(n: int, horizon: int) -> int:
    return min(max(int(math.sqrt(n)), 2 * horizon), n)


def resampled_means(losses: Floats, block: int, seed: int) -> Floats:
    """Each model's mean loss in each sample of the stationary bootstrap. `losses` is by model and day."""
    rng, n = np.random.default_rng([seed, 3]), losses.shape[1]
    days, stride, means = np.arange(n), max(CELLS_AT_ONCE // n, 1), []
    for done in range(0, SET_DRAWS, stride):
        shape = (min(stride, SET_DRAWS - done), n)
        began = np.maximum.accumulate(np.where(rng.random(shape) < 1 / block, days, 0), axis=1)
        drawn = (np.take_along_axis(rng.integers(n, size=shape), began, axis=1) + days - began) % n
        means.append(np.column_stack([own[drawn].mean(axis=1) for own in losses]))
    return np.concatenate(means)


def confidence_p_values(means: Floats, resampled: Floats) -> Floats:
    """Hansen, Lunde and Nason's model confidence set, by the range statistic: each model's p-value.

    The worst model is dropped again and again. A model's p-value is the largest met until it was dropped.
    """
    gaps, noise = means[:, None] - means, resampled - means
    spread = np.array([np.sqrt(((noise[:, [i]] - noise) ** 2).mean(axis=0)) for i in range(len(means))])
    # Models whose losses differ only by rounding are one model.
    spread = np.where(np.maximum(spread, np.abs(gaps)) > 1e-12 * np.abs(means).max(), spread + 1e-300, np.inf)
    left, p_values, highest = list(range(len(means))), np.ones(len(means)), 0.0
    while len(left) > 1:
        excess = (gaps / spread)[np.ix_(left, left)]
        drawn = np.max([((noise[:, [i]] - noise[:, left]) / spread[i, left]).max(axis=1) for i in left], axis=0)
        highest = max(highest, float((drawn >= excess.max()).mean()))
        p_values[left.pop(int(excess.max(axis=1).argmax()))] = highest
    return p_values
