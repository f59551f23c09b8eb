"""A fitted VECM as matrices, read from the `prefilter` of a fit."""

from dataclasses import dataclass

import numpy as np

from regimevol.analysis.vecm.johansen import Terms
from regimevol.arrays import Floats
from regimevol.documents.prefilter import VecmEstimates


def term_names(series: list[str], rank: int, lags: int) -> list[str]:
    """In the order of the columns of `regressors`."""
    lagged = [f"d{lag}.{name}" for lag in range(1, lags + 1) for name in series]
    return [*(f"relation{number + 1}" for number in range(rank)), *lagged, "constant"]


def regressors(terms: Terms, relations: Floats) -> Floats:
    """`relations` has a row for each, with its constant last."""
    gaps = terms.previous @ relations[:, :-1].T + relations[:, -1]
    return np.hstack([gaps, terms.lagged, np.ones((len(gaps), 1))])


def level_column(target: str) -> str:
    """Where a prefiltered Dataset keeps the target itself, among its columns."""
    return f"{target} before the prefilter"


@dataclass(frozen=True)
class System:
    series: list[str]
    lags: int
    relations: Floats
    coefficients: Floats
    """One row per series and one column per term; zero where a term was pruned."""

    @classmethod
    def of(cls, record: VecmEstimates) -> "System":
        series, lags = record["series"], record["lags"]
        rows = [[*(each["coefficients"][name] for name in series), each["constant"]] for each in record["relations"]]
        column = {term: position for position, term in enumerate(term_names(series, len(rows), lags))}
        coefficients = np.zeros((len(series), len(column)))
        for row, name in enumerate(series):
            for term, entry in record["equations"][name].items():
                coefficients[row, column[term]] = float(entry["estimate"])
        relations = np.array([float(value) for row in rows for value in row]).reshape(len(rows), len(series) + 1)
        return cls(series, lags, relations, coefficients)

    def residuals(self, levels: Floats) -> Floats:
        """For all rows but the first `lags` + 1."""
        terms = Terms.of(levels, self.lags)
        return terms.changes - regressors(terms, self.relations) @ self.coefficients.T

    def in_levels(self) -> tuple[Floats, Floats]:
        """The same model as a VAR: the intercepts, and the weights on the last `lags` + 1 rows, oldest first."""
        count, rank = len(self.series), len(self.relations)
        long_run = self.coefficients[:, :rank] @ self.relations
        short_run = self.coefficients[:, rank:-1].reshape(count, self.lags, count)
        weights = np.zeros((count, self.lags + 1, count))
        weights[:, 0] = np.eye(count) + long_run[:, :-1]
        weights[:, :-1] += short_run
        weights[:, 1:] -= short_run
        return long_run[:, -1] + self.coefficients[:, -1], weights[:, ::-1].reshape(count, -1)

    def largest_root(self) -> float:
        """Above 1, forecasts explode."""
        _, weights = self.in_levels()
        count, size = weights.shape
        return float(np.abs(np.linalg.eigvals(np.vstack([np.eye(size)[count:], weights]))).max())
