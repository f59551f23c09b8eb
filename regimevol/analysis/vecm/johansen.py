"""Johansen's reduced-rank regression, his trace test, and the choice of lags. `levels` is (rows, series)."""

import math
from dataclasses import dataclass

import numpy as np

from regimevol.analysis.linear import triangle_of
from regimevol.arrays import Floats
from regimevol.documents.prefilter import LagCriterion, TraceTest

# Doornik (1998) matches a gamma distribution to the trace statistic's limit. With m common trends, its mean and
# variance are these weights on m^2, m, 1, [m = 1] and [m = 2].
_MOMENTS = {
    "restricted": ((2, 2.01, 0, 0.06, 0.05), (3, 3.60, 0.75, -0.40, -0.30)),
    "unrestricted": ((2, 1.05, -1.55, -0.50, -0.23), (3, 1.80, 0, -2.80, -1.10)),
}


@dataclass(frozen=True)
class Terms:
    """The sides of the model's equations, for the rows that have all their lags."""

    changes: Floats
    previous: Floats
    """The levels of the row before."""
    lagged: Floats
    """Every series' change one row before, then two rows before, and so on."""

    @classmethod
    def of(cls, levels: Floats, lags: int) -> "Terms":
        changes = np.diff(levels, axis=0)
        rows = len(changes) - lags
        lagged = [changes[lags - lag : lags - lag + rows] for lag in range(1, lags + 1)]
        return cls(changes[lags:], levels[lags:-1], np.hstack([np.empty((rows, 0)), *lagged]))


@dataclass(frozen=True)
class ReducedRank:
    eigenvalues: Floats
    """The squared canonical correlations of changes and levels, falling."""
    vectors: Floats
    """One column per eigenvalue. A restricted constant is the last row."""
    n: int

    @property
    def traces(self) -> Floats:
        """The statistics against a rank of at most 0, 1, ..."""
        return -self.n * np.cumsum(np.log1p(-self.eigenvalues)[::-1])[::-1]

    def relations(self, rank: int) -> Floats:
        """One row each, scaled so that the first `rank` series form an identity matrix."""
        relations = np.linalg.solve(self.vectors[:rank, :rank].T, self.vectors[:, :rank].T).astype(float)
        relations[:, :rank] = np.eye(rank)
        return relations


def reduced_rank(terms: Terms, constant: str) -> ReducedRank:
    """By orthogonal factors, which keep twice the digits that moment matrices would."""
    n, count = terms.changes.shape
    ones = np.ones((n, 1))
    short_run, long_run = [terms.lagged], [terms.previous]
    (long_run if constant == "restricted" else short_run).append(ones)
    first = sum(block.shape[1] for block in short_run)
    triangle = triangle_of(np.hstack([*short_run, *long_run, terms.changes]))[first:, first:]
    basis, _ = np.linalg.qr(triangle[:, -count:])
    directions, correlations, _ = np.linalg.svd(basis[:-count], full_matrices=False)
    return ReducedRank(correlations**2, np.linalg.solve(triangle[:-count, :-count], directions), n)


def trace_p_value(statistic: float, trends: int, constant: str) -> float:
    from scipy.special import gammaincc

    shape, scale = _gamma(trends, constant)
    return float(gammaincc(shape, statistic / scale))


def trace_critical_value(level: float, trends: int, constant: str) -> float:
    from scipy.special import gammainccinv

    shape, scale = _gamma(trends, constant)
    return float(gammainccinv(shape, level)) * scale


def _gamma(trends: int, constant: str) -> tuple[float, float]:
    mean, variance = np.array(_MOMENTS[constant]) @ [trends**2, trends, 1, trends == 1, trends == 2]
    return mean**2 / variance, variance / mean


def trace_tests(solution: ReducedRank, constant: str, level: float) -> list[TraceTest]:
    count = len(solution.eigenvalues)
    return [
        {
            "rank": rank,
            "eigenvalue": float(solution.eigenvalues[rank]),
            "statistic": statistic,
            "critical_value": trace_critical_value(level, count - rank, constant),
            "p_value": trace_p_value(statistic, count - rank, constant),
        }
        for rank, statistic in enumerate(solution.traces.tolist())
    ]


def first_accepted(tests: list[TraceTest], level: float) -> int:
    """The lowest rank that is not rejected."""
    return next((test["rank"] for test in tests if test["p_value"] >= level), len(tests))


def lag_criteria(levels: Floats, most: int) -> dict[LagCriterion, list[float]]:
    """For 0 to `most` lagged differences, on the same rows and with the rank left free."""
    terms = Terms.of(levels, most)
    n, count = terms.changes.shape
    triangle = triangle_of(np.hstack([np.ones((n, 1)), terms.previous, terms.lagged, terms.changes]))
    sizes = 1 + count * np.arange(1, most + 2)
    rests = [triangle[size:, -count:] for size in sizes]
    fit = np.array([np.linalg.slogdet(rest.T @ rest / n)[1] for rest in rests])
    weights: dict[LagCriterion, float] = {"aic": 2.0, "hqic": 2 * math.log(math.log(n)), "bic": math.log(n)}
    return {name: (fit + weight * count * sizes / n).tolist() for name, weight in weights.items()}
