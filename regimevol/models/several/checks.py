"""The samples that the model of several series refuses, or warns about."""

import numpy as np

from regimevol.arrays import Floats
from regimevol.data.dataset import Dataset
from regimevol.data.quality import require_observations
from regimevol.errors import DataError, Notice
from regimevol.models.margin.doubts import require_distinct_regressors
from regimevol.models.margin.mean import least_squares
from regimevol.models.several.table import SeveralTable

# The share of a series' variance that the others must leave unexplained. A copy rounded to four digits has less.
COLLINEAR = 1e-7
NEARLY_COLLINEAR = 1e-3


def check_sample(table: SeveralTable, data: Dataset) -> list[Notice]:
    layout, mean = table.layout, table.layout.margin.mean
    free = [(table.parameters[each].regime, layout.cells[table.cell_rows[each]].place) for each in table.free.tolist()]
    if len(free) > (n := len(data) - mean.lost) * layout.series / 10 and layout.series > 1:
        raise DataError(
            f"The model has too many parameters for the sample: {len(free)}, on {max(n, 0)} observations of "
            f"{layout.series} series. Use fewer series, spillovers or switching groups, or a longer sample."
        )
    # Each day brings a value of every series, so it is the largest equation that needs the observations.
    equations = [[regime for regime, place in free if not place or place[0] == i] for i in range(layout.series)]
    per_regime = max(own.count(regime) for own in equations for regime in range(table.regime_count))
    notices = require_observations(data, max(map(len, equations)), per_regime, mean.lost)
    if table.regime_count > 1 and not table.switching:
        notices.append(Notice("nothing_switches", "No parameter group switches, so the regimes have no effect."))
    regimes, residuals = data.regimes[mean.lost :], []
    for margin, rows, name in zip(layout.margins, layout.rows, layout.names, strict=True):
        require_distinct_regressors(margin, table, rows.tolist(), data, y := data.targets[name])
        residuals.append(least_squares(y[mean.lost :], mean.columns(y, data))[1])
        if not residuals[-1] @ residuals[-1] > 1e-24 * (y @ y):
            raise DataError(f"The mean equation explains `{name}` exactly, so no volatility is left. Simplify it.")
    stacked = np.array(residuals)
    notices += _require_distinct(layout.names, stacked, "")
    for regime in range(table.regime_count if table.regime_count > 1 and "correlation" in table.switching else 0):
        if (days := regimes == regime).sum() > layout.series:
            _require_distinct(layout.names, stacked[:, days], f" in regime {regime + 1}")
    return notices


def _require_distinct(names: tuple[str, ...], residuals: Floats, where: str) -> list[Notice]:
    """Names the first series that those before it explain."""
    sums = residuals.sum(axis=1)
    products = residuals @ residuals.T
    sizes, products = products.diagonal(), products - np.outer(sums, sums) / residuals.shape[1]
    for flat in np.flatnonzero(products.diagonal() <= 1e-12 * sizes)[:1]:
        raise DataError(
            f"`{names[flat]}` is constant{where}, so it has no correlation. Merge that regime with another."
        )
    roots = np.sqrt(products.diagonal())
    correlation, notices = products / np.outer(roots, roots), []
    for i in range(1, len(names)):
        weights = np.linalg.solve(correlation[:i, :i], correlation[:i, i])
        left = 1 - weights @ correlation[:i, i]
        if left < NEARLY_COLLINEAR:
            sources = np.flatnonzero(np.abs(weights) > 0.01 * np.abs(weights).max())
            others = " and ".join(f"`{names[j]}`" for j in sources)
            if left < COLLINEAR:
                relation = "identical to" if np.array_equal(residuals[i], residuals[sources[0]]) else "collinear with"
                raise DataError(
                    f"`{names[i]}` is {relation} {others}{where}, so their correlation matrix is singular. "
                    "Remove one from `target`, or check their `file` and `column`."
                )
            message = f"{others} explain {1 - left:.3%} of `{names[i]}`, so the estimates are fragile. Model a spread."
            notices.append(Notice("nearly_collinear", message))
    return notices
