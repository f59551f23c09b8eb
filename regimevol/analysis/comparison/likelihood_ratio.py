"""Likelihood ratios and Wald tests, and the distributions that they really have."""

import math
from dataclasses import dataclass

import numpy as np

from regimevol.analysis.tails import chi_square_tail
from regimevol.arrays import Floats
from regimevol.models.nesting import Restrictions
from regimevol.models.protocol import Estimate, Filtered, Model

HIGH_KURTOSIS = 10.0
WEIGHT_DRAWS = 20_000


def kurtosis_of(filtered: Filtered) -> float:
    squares = filtered.standardised**2
    return float(np.mean(squares * squares))


def kurtosis_scale(kurtosis: float) -> float:
    """What a Gaussian quasi-likelihood ratio is too large by, for restrictions on the variance equation."""
    return max(kurtosis - 1, 1e-6) / 2


@dataclass(frozen=True)
class Reference:
    """A mixture of chi-squares: `weights[i]` is that of `df - i` degrees of freedom."""

    df: int
    weights: tuple[float, ...] = (1.0,)
    exact: bool = True
    """Otherwise the p-value is an upper bound."""

    def tail(self, statistic: float) -> float:
        if statistic < 1e-6:
            return 1.0
        return sum(w * chi_square_tail(statistic, self.df - i) for i, w in enumerate(self.weights) if i < self.df)


def reference(df: int, on_bound: list[int], covariance: Floats) -> Reference:
    """An estimate that cannot cross the null's value stays on it in some samples, and then adds nothing."""
    if not on_bound:
        return Reference(df)
    among = covariance[np.ix_(on_bound, on_bound)]
    if len(on_bound) == 1 or not np.isfinite(among).all() or np.linalg.eigvalsh(among)[0] <= 0:
        # Exact for one bound, and the heaviest tail that any number of them can have.
        return Reference(df, (0.5, 0.5), exact=len(on_bound) == 1)
    return Reference(df, tuple(bound_weights(among)))


def bound_weights(covariance: Floats) -> list[float]:
    """The chances that 0, 1, 2, ... of some normal estimates end on 0, when none may be negative."""
    from scipy.optimize import nnls

    errors = np.sqrt(covariance.diagonal())
    whitening = np.linalg.inv(np.linalg.cholesky(covariance / np.outer(errors, errors)))
    draws = np.random.default_rng(0).standard_normal((WEIGHT_DRAWS, len(errors)))
    held = [np.count_nonzero(nnls(whitening, draw)[0] == 0) for draw in draws]
    return (np.bincount(held, minlength=len(errors) + 1) / WEIGHT_DRAWS).tolist()


def contrasts(found: Restrictions, known: Floats) -> tuple[Floats, list[int | None]]:
    """Rows that the null makes constant, with the pinned position of each. They use only `known` parameters."""
    unit = np.eye(len(known))
    pinned = [position for position in found.pinned if known[position]]
    ties = [[position for position in tie if known[position]] for tie in found.tied]
    rows = [*(unit[p] for p in pinned), *(unit[other] - unit[tie[0]] for tie in ties for other in tie[1:])]
    return np.array(rows).reshape(-1, len(known)), [*pinned, *[None] * (len(rows) - len(pinned))]


def wald_test(model: Model, estimate: Estimate, found: Restrictions) -> tuple[float, int, float] | None:
    """The statistic, its degrees of freedom and its p-value. Estimates without a standard error drop out."""
    values, covariance, pinned = estimate.values.copy(), estimate.covariance.copy(), dict(found.pinned)
    for position in found.on_bound:
        if model.table.parameters[position].slot.inverted:
            values[position], pinned[position] = 1 / values[position], 0.0
            covariance[position] *= -(values[position] ** 2)
            covariance[:, position] *= -(values[position] ** 2)
    known = np.isfinite(covariance.diagonal())
    rows, owners = contrasts(found, known)
    # An estimate that ends on the null's own bound agrees with the null, and keeps its degree of freedom.
    resting = [p for p in found.on_bound if not known[p] and abs(values[p] - pinned[p]) < 1e-4]
    if not len(rows):
        return (0.0, len(resting), 1.0) if resting else None
    gaps = rows @ values - np.array([0.0 if owner is None else pinned[owner] for owner in owners])
    spread = rows @ np.nan_to_num(covariance) @ rows.T
    errors = np.sqrt(np.maximum(spread.diagonal(), 1e-300))
    correlation = spread / np.outer(errors, errors)
    if np.linalg.eigvalsh(correlation)[0] < 1e-12:
        return None
    statistic, df = float((gaps / errors) @ np.linalg.solve(correlation, gaps / errors)), len(rows) + len(resting)
    bounded = [position for position in found.on_bound if known[position] or position in resting]
    return statistic, df, reference(df, bounded, covariance).tail(statistic)


def sandwich_weights(found: Restrictions, robust: Floats, plain: Floats) -> Floats | None:
    """A quasi-likelihood ratio is a sum of chi-squares of one degree of freedom, with these weights."""
    rows, _ = contrasts(found, np.isfinite(robust.diagonal() + plain.diagonal()))
    if not len(rows):
        return None
    robust, plain = (rows @ np.nan_to_num(covariance) @ rows.T for covariance in (robust, plain))
    try:
        weights = np.linalg.eigvals(np.linalg.solve(plain, robust)).real
    except np.linalg.LinAlgError:
        return None
    return weights if weights.min() > 0 else None


def weighted_tail(statistic: float, weights: Floats, df: int) -> float:
    """For `df` terms weighted like these, by the scaled chi-square of the same mean and variance."""
    from scipy.special import chdtrc

    scale = float(weights @ weights / weights.sum())
    return float(chdtrc(df * weights.mean() / scale, statistic / scale))


def evidence(statistic: float, df: int) -> float:
    """A chi-square as a normal deviate (Wilson and Hilferty), so that different degrees of freedom compare."""
    variance = 2 / (9 * df)
    return ((max(statistic, 0.0) / df) ** (1 / 3) - 1 + variance) / math.sqrt(variance)
