"""The model's own keys of fit.json."""

import math

import numpy as np

from regimevol.arrays import Floats, Regimes
from regimevol.data.dataset import Dataset
from regimevol.documents.common import Number
from regimevol.documents.fit import FitRegime, ModelDescription, Spillover
from regimevol.models.margin.persistence import factor_means, half_life, regressor_effects
from regimevol.models.protocol import Estimate, Filtered
from regimevol.models.several.correlations import constancy_test, sample_correlations
from regimevol.models.several.dynamics import Dynamics
from regimevol.models.several.layout import Layout
from regimevol.models.several.table import SeveralTable

LEVEL = 0.05


def summary(table: SeveralTable, estimate: Estimate, data: Dataset, filtered: Filtered) -> ModelDescription:
    layout, matrix, regimes = table.layout, table.matrix(estimate.values), filtered.regimes
    count, z = table.regime_count, filtered.internals.z
    counts = np.bincount(regimes, minlength=count)
    arrays = {
        key: layout.array(matrix, key)
        for key, rows in layout.by_key.items()
        if any(_is_array(table, row) for row in rows)
    }
    parts, shares = layout.parts(matrix), regimes == np.arange(count)[:, None]
    intercepts = np.transpose(
        [each.long_run(own)[1] + regressor_effects(each, own, data, shares) for each, own in parts]
    )

    owned = zip(parts, layout.names if layout.series > 1 else [None], strict=True)
    scales = np.array([m.scales(own) * factor_means(m, own, data, name) for (m, own), name in owned])

    persistences, whole, resting = (_of_system if layout.sums_squares else _of_each)(
        layout, matrix, intercepts, regimes
    )

    def settled(regime: int) -> Floats:
        levels = zip(parts, resting[regime].tolist(), strict=True)
        return scales[:, regime] * [m.family.variance_at(level, m.power(own)) for (m, own), level in levels]

    def by_series(values: Floats) -> dict[str, Number]:
        return {name: value if value > 0 else None for name, value in zip(layout.names, values.tolist(), strict=True)}

    entries: list[FitRegime] = []
    for regime, label in enumerate(data.rule.labels):
        persistence = float(persistences[regime])
        entries.append(
            {
                "label": label,
                "n": int(counts[regime]),
                "frequency": float(counts[regime] / counts.sum()),
                "persistence": persistence,
                "half_life": half_life(persistence, *layout.margins),
                "long_run_variance": by_series(settled(regime)),
                "mean_variance": by_series(filtered.variances @ (regimes == regime) / max(counts[regime], 1)),
                "matrices": {key: array[regime].tolist() for key, array in arrays.items()},
            }
        )
    test = constancy_test(z, regimes, sample_correlations(z, regimes, count, "correlation" in table.switching))
    return {
        "regimes": entries,
        "persistence": whole,
        "half_life": half_life(whole, *layout.margins),
        "spillovers": _spillovers(table, estimate),
        "diagnostics": {"constant_correlation": test} if test else {},
    }


def _of_system(layout: Layout, matrix: Floats, intercepts: Floats, regimes: Regimes) -> tuple[Floats, float, Floats]:
    """The persistence in each regime and along them all, and by regime and series the level that each settles at."""
    dynamics, factors, alone = Dynamics.of(layout, matrix), layout.expected_features(matrix), np.eye(len(intercepts))
    persistences = np.exp([dynamics.rate(factors, np.array([regime])) for regime in range(len(alone))])
    levels = np.array([dynamics.long_run(factors, intercepts, each) for each in alone])
    return persistences, math.exp(dynamics.rate(factors, regimes)), levels


def _of_each(layout: Layout, matrix: Floats, intercepts: Floats, regimes: Regimes) -> tuple[Floats, float, Floats]:
    """The same for series that each follow their own equation. The most persistent speaks for all."""
    own = np.transpose([margin.long_run(part)[0] for margin, part in layout.parts(matrix)])
    shares = np.bincount(regimes, minlength=len(own))[:, None] / len(regimes)
    levels = intercepts / np.where(np.abs(own) < 1, 1 - own, np.nan)
    return np.abs(own).max(axis=1), float(np.prod(np.abs(own) ** shares, axis=0).max()), levels


def _is_array(table: SeveralTable, row: int) -> bool:
    return bool(table.layout.cells[row].place) and not table.slots[row].implied


def _spillovers(table: SeveralTable, estimate: Estimate) -> list[Spillover]:
    """The free ones, with one-sided p-values, and with Holm's correction for how many there are."""
    layout, found = table.layout, list[Spillover]()
    for position in table.free.tolist():
        cell, regime = layout.cells[table.cell_rows[position]], table.parameters[position].regime
        if cell.is_spillover:
            value, variance = float(estimate.values[position]), estimate.covariance[position, position]
            p_value = 0.5 * math.erfc(value / math.sqrt(2 * variance)) if variance > 0 else None
            found.append(
                {
                    "name": table.names[position],
                    "from": layout.names[cell.place[1]],
                    "to": layout.names[cell.place[0]],
                    "matrix": cell.key,
                    "regime": None if regime is None else int(regime) + 1,
                    "estimate": value,
                    "p_value": p_value,
                    "holm_p_value": None,
                    "significant": p_value is not None and p_value < LEVEL,
                }
            )
    highest = 0.0
    tested = sorted((each["p_value"], position) for position, each in enumerate(found) if each["p_value"] is not None)
    for place, (p_value, position) in enumerate(tested):
        found[position]["holm_p_value"] = highest = min(max(highest, (len(found) - place) * p_value), 1.0)
    return found
