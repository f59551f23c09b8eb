"""The weights that make one series of several targets."""

import numpy as np

from regimevol.arrays import Floats
from regimevol.spec import Spec


def portfolio_weights(spec: Spec) -> Floats:
    given, targets = spec.forecast.weights, spec.targets
    if given is None:
        return np.full(len(targets), 1 / len(targets))
    if len(targets) == 1:
        raise spec.error("forecast.weights", "a portfolio needs several series. Give `target` as a list.")
    if (set(given) != set(targets)) if isinstance(given, dict) else len(given) != len(targets):
        raise spec.error("forecast.weights", f"give one weight for each of: {', '.join(targets)}.")
    weights = np.array([given[name] for name in targets] if isinstance(given, dict) else given)
    if not weights.any():
        raise spec.error("forecast.weights", "all weights are 0. Give at least one that is not.")
    return weights
