"""Replaces the target by its residual in the VECM."""

from dataclasses import replace

import numpy as np

from regimevol.analysis.vecm.estimation import doubts, estimate_vecm
from regimevol.analysis.vecm.system import System, level_column
from regimevol.data.dataset import Dataset
from regimevol.errors import DataError
from regimevol.spec import Spec


def prefiltered(spec: Spec, data: Dataset) -> Dataset:
    """The first rows only start the lags, and are cut off. A VECM among the learned values is used as it is."""
    keys, target = spec.prefilter, spec.targets[0]
    assert keys is not None
    if keys.rank != "auto" and keys.rank > len(keys.series):
        raise spec.error("prefilter.rank", f"{len(keys.series)} series have at most as many relations. Lower it.")
    if labelled := [name for name in keys.series if data.sources[name].labels is not None]:
        raise spec.error("prefilter.series", f"`{labelled[0]}` holds labels, not numbers. Remove it.")
    levels = np.column_stack([data.y if name == target else data.columns[name] for name in keys.series])
    record, notices = data.learned.get("prefilter"), data.notices
    if record is None:
        record = estimate_vecm(keys, target, levels)
        notices = (*notices, *doubts(record))
    system = System.of(record)
    if system.series != list(keys.series):
        raise spec.error("prefilter.series", f"the fit was made with {', '.join(system.series)}. Refit to change them.")
    if len(data) <= system.lags + 1:
        raise DataError(f"The prefilter's lags take {system.lags + 1} rows, and leave none. Use a longer sample.")
    rest = data.rows(slice(system.lags + 1, None))
    return replace(
        rest,
        targets={target: np.ascontiguousarray(system.residuals(levels)[:, system.series.index(target)])},
        columns={**rest.columns, level_column(target): rest.y},
        learned={**data.learned, "prefilter": record},
        notices=notices,
    )
