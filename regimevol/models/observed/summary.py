"""The model's own keys of fit.json."""

import numpy as np

from regimevol.arrays import Floats
from regimevol.data.dataset import Dataset
from regimevol.documents.fit import FitRegime, ModelDescription
from regimevol.models.margin.margin import Margin
from regimevol.models.margin.persistence import factor_means, half_life, long_run_variances, regressor_effects
from regimevol.models.protocol import Filtered


def persistence_summary(margin: Margin, matrix: Floats, data: Dataset, filtered: Filtered) -> ModelDescription:
    """Each regime's figures are those of that regime lasting for ever. The whole's is their geometric mean."""
    (persistence, intercepts), count = margin.long_run(matrix), matrix.shape[1]
    if margin.regressors:
        intercepts = intercepts + regressor_effects(margin, matrix, data, data.regimes == np.arange(count)[:, None])
    variances = long_run_variances(margin, matrix, persistence, intercepts, factor_means(margin, matrix, data))
    counts = np.bincount(filtered.regimes, minlength=count)
    regimes: list[FitRegime] = [
        {
            "label": label,
            "n": int(counts[j]),
            "frequency": float(counts[j] / counts.sum()),
            "persistence": float(persistence[j]),
            "half_life": half_life(float(persistence[j]), margin),
            "long_run_variance": variances[j],
            "mean_variance": float(filtered.variances[0, filtered.regimes == j].mean()) if counts[j] else None,
        }
        for j, label in enumerate(data.rule.labels)
    ]
    whole = float(np.prod(np.abs(persistence) ** (counts / counts.sum())))
    return {"regimes": regimes, "persistence": whole, "half_life": half_life(whole, margin)}
