"""The series of `regimes.transition_by`, standardised, so that p[i,j] are the chances on an average day."""

from collections.abc import Mapping, Sequence

import numpy as np

from regimevol.arrays import Floats
from regimevol.documents.learned import Standardised
from regimevol.errors import DataError


def driver_column(name: str) -> str:
    """It is named after its coefficients."""
    return f"p.{name}"


def learn_drivers(names: Sequence[str], values: Mapping[str, Floats]) -> dict[str, Standardised]:
    for name in names:
        if not np.ptp(values[name]) > 0:
            raise DataError(f"`regimes.transition_by`: `{name}` is constant in this sample. Remove it.")
    return {name: {"mean": float(values[name].mean()), "sd": float(values[name].std())} for name in names}


def driver_columns(learned: Mapping[str, Standardised], values: Mapping[str, Floats]) -> dict[str, Floats]:
    return {driver_column(name): (values[name] - own["mean"]) / own["sd"] for name, own in learned.items()}
