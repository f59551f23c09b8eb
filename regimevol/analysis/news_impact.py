"""News-impact curves: the next step's volatility as a function of this step's shock."""

import numpy as np

from regimevol.arrays import Floats
from regimevol.data.dataset import Dataset
from regimevol.data.factors import with_targets
from regimevol.models.protocol import Filtered, Model

SHOCKS = np.linspace(-4, 4, 41)
"""In standard deviations."""
HISTORY = 2000


def news_impact(
    model: Model, values: Floats, data: Dataset, filtered: Filtered, series: int, regimes: int
) -> tuple[Floats, Floats]:
    """The shocks, and the volatility after each, by the next step's observed regime.

    The model's own filter runs up to the day of median variance, with that day's value replaced. So every kind of
    model has a curve, and it starts from a state that occurred.
    """
    variances = filtered.variances[series, :-1]
    day = filtered.first + int(np.argpartition(variances, len(variances) // 2)[len(variances) // 2])
    window, name = data.rows(slice(max(day - HISTORY, 0), day + 2)), list(data.targets)[series]
    window = with_targets(window, window.targets)
    actual = model.filter(values, window, filtered.startup)
    shocks = SHOCKS * np.sqrt(actual.variances[series, -2])
    mean = window.targets[name][-2] - actual.residuals[series, -2]

    def after(shock: float, regime: int) -> float:
        changed, labels = window.targets[name].copy(), window.regimes.copy()
        changed[-2], labels[-1] = mean + shock, regime
        imagined = with_targets(window, {**window.targets, name: changed}).under(labels)
        return model.filter(values, imagined, filtered.startup).variances[series, -1]

    return shocks, np.sqrt([[after(shock, regime) for shock in shocks] for regime in range(regimes)])
