"""What a margin's estimates and variances may show, under any engine: the warnings and the errors."""

import math
from collections.abc import Sequence

import numpy as np

from regimevol.arrays import Floats
from regimevol.data.dataset import Dataset
from regimevol.data.series import stamp
from regimevol.errors import DataError, Notice
from regimevol.estimation.problem import Optimum
from regimevol.models.densities.base import INFINITE_SHAPE
from regimevol.models.margin.margin import Margin
from regimevol.models.margin.mean import require_independent
from regimevol.models.parameters import ParameterTable

# A floor from here up is one that the spec chose, and at it the variances still mean something.
FINITE_ENOUGH = 2.5


def require_distinct_regressors(
    margin: Margin, table: ParameterTable, rows: Sequence[int], data: Dataset, y: Floats, by_regime: bool = True
) -> None:
    """In the mean and in the variance. `rows` are the margin's in the table."""
    lost, columns = margin.mean.lost, margin.mean.columns(y, data)
    regimes, n = data.regimes[lost:] if by_regime else None, len(y) - lost
    require_independent(table, list(rows[: len(columns)]), columns, regimes, n)
    if not margin.regressors:
        return
    in_variance = [None, *(data.columns[name][lost:] for name in margin.regressors)]
    require_independent(table, [rows[row] for row in margin.rows["intercepts"]], in_variance, regimes, n)


def flag_shapes(table: ParameterTable, optimum: Optimum) -> list[Notice]:
    """Also marks a shape that runs to infinity as not identified."""
    notices = []
    for position, free in enumerate(table.free.tolist()):
        name, slot = table.names[free], table.parameters[free].slot
        if slot.group not in ("nu", "copula_nu") or not slot.searched:
            continue
        nu = 1 / optimum.x[position] if slot.inverted else optimum.x[position]
        if slot.inverted and nu > INFINITE_SHAPE:
            optimum.unidentified[position] = True
            finding = "the tails are no heavier than the normal's"
            if slot.group == "copula_nu":
                finding = "extremes coincide no more often than under `copula: normal`"
            notices.append(Notice("thin_tails", f"{name} runs to infinity: {finding}."))
        elif nu <= 1.001 * slot.searched[0] < FINITE_ENOUGH:
            message = (
                f"{name} is on its floor, so the variances mean little. Exact zeros or extreme "
                "spikes cause this; use another distribution, or a longer period."
            )
            notices.append(Notice("shape_on_floor", message))
    return notices


def negative_intercepts(margin: Margin, matrix: Floats, data: Dataset, whose: str = "") -> str | None:
    """Says where a regressor makes the intercept negative. `whose` is as in ` of gas`."""
    if not margin.regressors or margin.family.logarithmic:
        return None
    omega, *weights = margin.part(matrix, "intercepts")[:, data.regimes]
    effects = np.array([weight * data.columns[name] for name, weight in zip(margin.regressors, weights, strict=True)])
    if not (days := np.flatnonzero(omega + effects.sum(axis=0) < 0)).size:
        return None
    name = margin.regressors[int(effects[:, days[0]].argmin())]
    return (
        f"The regressor `{name}` makes the variance equation's intercept{whose} negative on {len(days)} days, "
        f"first on {stamp(data.index[days[0]])}"
    )


def flag_variance_equation(margin: Margin, matrix: Floats, data: Dataset, whose: str = "") -> list[Notice]:
    return _flag_intercepts(margin, matrix, data, whose) + _flag_trend(margin, matrix, data, whose)


def _flag_trend(margin: Margin, matrix: Floats, data: Dataset, whose: str) -> list[Notice]:
    """Where the sample is over before that level has come half of its way."""
    if (1 - min(map(margin.family.idle_memory, margin.by_regime(matrix)))) * len(data) > math.log(2):
        return []
    message = (
        f"The variance{whose} follows a trend in time that no price moves. Its long-run figures, simulations and "
        "forecasts far ahead carry that trend on, and mean nothing. Use `variance: garch` or `figarch`."
    )
    return [Notice("variance_trend", message)]


def _flag_intercepts(margin: Margin, matrix: Floats, data: Dataset, whose: str = "") -> list[Notice]:
    if not (negative := negative_intercepts(margin, matrix, data, whose)):
        return []
    message = (
        f"{negative}. The variance stayed positive in the sample, but may not after it. "
        "Use a regressor that is never negative, or `variance: egarch`."
    )
    return [Notice("negative_intercept", message)]


def require_variances(variances: Floats, margin: Margin, matrix: Floats, data: Dataset, whose: str = "") -> None:
    """The variances are those of the data's last days, on their last axis."""
    if variances.min() > 0 and variances.max() < 1e300:
        return
    usable = np.ravel(np.atleast_2d((variances > 0) & (variances < 1e300)).all(axis=0))
    cause = negative_intercepts(margin, matrix, data) or "The parameters do not suit the data"
    raise DataError(
        f"The variance{whose} is not positive and finite on {stamp(data.index[usable.argmin() - len(usable)])}. "
        f"{cause}. Change them, or refit."
    )


def no_long_run() -> DataError:
    return DataError(
        "The filter cannot start: there is no long-run variance for `presample: unconditional` to start from. "
        "Change the parameters, or `presample`."
    )
