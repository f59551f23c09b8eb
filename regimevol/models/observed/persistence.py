"""How long a shock lasts, and where the variance settles, in each regime."""

import math

import numpy as np

from regimevol.arrays import Floats, Json
from regimevol.data.dataset import Dataset
from regimevol.models.observed.blueprint import Blueprint
from regimevol.models.protocol import Filtered


def half_life(persistence: float) -> float | None:
    return math.log(0.5) / math.log(persistence) if 0 < persistence < 1 else None


def persistence_summary(blueprint: Blueprint, values: Floats, data: Dataset, filtered: Filtered) -> Json:
    """Each regime's figures are those of that regime lasting for ever. The whole's is their geometric mean."""
    matrix, family = blueprint.table.matrix(values), blueprint.family
    persistence, intercept = blueprint.long_run(matrix, blueprint.expected_terms(matrix))
    counts = np.bincount(filtered.regimes, minlength=matrix.shape[1])
    power = float(matrix[blueprint.power.start, 0]) if blueprint.power else 2.0
    regimes = []
    for j, label in enumerate(data.rule.labels):
        own, level = float(persistence[j]), float(intercept[j])
        for row, name in zip(blueprint.intercepts[1:], blueprint.structure.regressors, strict=True):
            level += matrix[row, j] * data.columns[name][data.regimes == j].sum() / max(data.regime_counts[j], 1)
        variance = None
        if abs(own) < 1 and (family.logarithmic or level > 0):
            scale = float(matrix[blueprint.scale.start, j]) if blueprint.scale else 1.0
            variance = scale * family.variance_at(level / (1 - own), power)
        regimes.append(
            {
                "label": label,
                "n": int(counts[j]),
                "frequency": float(counts[j] / counts.sum()),
                "persistence": own,
                "half_life": half_life(own),
                "long_run_variance": variance,
                "mean_variance": float(filtered.variances[0, filtered.regimes == j].mean()) if counts[j] else None,
            }
        )
    whole = float(np.prod(np.abs(persistence) ** (counts / counts.sum())))
    return {"regimes": regimes, "persistence": whole, "half_life": half_life(whole)}
