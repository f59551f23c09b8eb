"""The warning for AR terms that do not die out."""

import numpy as np

from regimevol.arrays import Floats
from regimevol.data.dataset import Dataset
from regimevol.errors import Notice
from regimevol.models.protocol import Model

# A root held on the limit of `estimation.stationary` is a unit root too.
UNIT_ROOT = -1e-5


def flag_explosive_mean(model: Model, values: Floats, data: Dataset) -> list[Notice]:
    if not model.spec.mean.ar or np.abs(model.table.matrix(values)[model.table.rows("ar")]).sum(axis=0).max() < 0.999:
        return []
    from regimevol.analysis.stability import Case, mean_growth

    growth = mean_growth(Case(model, values, data=data))
    if growth.estimate - growth.std_error < UNIT_ROOT:
        return []
    remedy = (
        "Remove the AR and MA terms, which may only cancel" if model.spec.mean.ma else "Model returns or differences"
    )
    if not model.spec.estimation.stationary and growth.estimate > 0:
        remedy += ", or set `estimation.stationary: true`"
    message = f"The AR terms have a root of {growth.factor:.4f}, so the mean's forecasts drift without limit. {remedy}."
    return [Notice("explosive_mean", message)]
