"""From an optimum to an Estimate, with the warnings that hold for every kind of model."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from regimevol.arrays import Floats
from regimevol.documents.fit import SearchSummary
from regimevol.errors import Notice
from regimevol.estimation.problem import Optimum
from regimevol.estimation.search import SAME
from regimevol.models.margin.prior import Shrinkage
from regimevol.models.parameters import ParameterTable
from regimevol.models.protocol import Estimate


def fixed_estimate(
    table: ParameterTable, loglik: float, n: int, notices: Sequence[Notice] = (), penalty: float | None = None
) -> Estimate:
    """For a model with nothing left to estimate."""
    size = len(table.names)
    nothing = np.zeros(size, dtype=bool)
    unknown = np.full((size, size), np.nan)
    return Estimate(
        table.fixed_values,
        loglik,
        n,
        True,
        nothing,
        nothing,
        unknown,
        {},
        tuple(notices),
        penalty,
        None if penalty is None else 0.0,
    )


def to_estimate(
    table: ParameterTable,
    optimum: Optimum,
    values: Floats,
    covariance: Floats | None,
    loglik: float,
    n: int,
    search: SearchSummary,
    notices: list[Notice],
    shrinkage: Shrinkage | None,
) -> Estimate:
    """`values` and `covariance` are those of the free parameters, in the user's units. `loglik` has any penalty."""
    size, free = len(table.names), table.free
    whole, at_bound, unidentified = table.fixed_values.copy(), np.zeros(size, dtype=bool), np.zeros(size, dtype=bool)
    whole[free], at_bound[free], unidentified[free] = values, optimum.at_bound, optimum.unidentified
    matrix = np.full((size, size), np.nan)
    if covariance is not None:
        matrix[free[:, None], free] = covariance
    general = []
    if names := [table.names[p] for p in np.flatnonzero(at_bound & ~unidentified)]:
        message = f"On a bound, so without a standard error: {', '.join(names)}. The others' errors hold "
        message += "them fixed." if names[1:] else "it fixed."
        general.append(Notice("at_bound", message))
    if names := [table.names[p] for p in np.flatnonzero(unidentified)]:
        message = f"Not identified by the data, so without a standard error: {', '.join(names)}. Try a simpler model."
        general.append(Notice("unidentified", message))
    lacking = np.isnan(matrix.diagonal()) & ~at_bound & ~unidentified
    if covariance is not None and (names := [table.names[p] for p in free if lacking[p]]):
        message = (
            f"The curvature at the estimates gives no standard error for {', '.join(names)}, so they may be no true "
            "optimum. Try a simpler model, or a longer sample."
        )
        general.append(Notice("no_std_error", message))
    if optimum.converged and (search["passed_over"] or 0) > 10 * SAME:
        message = (
            f"The likelihood is {search['passed_over']:.3g} higher at a point that is no regular optimum, which "
            "was passed over. Spikes, exact zeros or a short sample cause this; treat the fit with care."
        )
        general.append(Notice("irregular_optimum", message))
    found = Estimate(whole, loglik, n, optimum.converged, at_bound, unidentified, matrix, search, (*general, *notices))
    if shrinkage is None:
        return found
    penalty, effective, _ = shrinkage
    return replace(found, loglik=loglik + penalty, penalty=penalty, effective_parameters=effective)
