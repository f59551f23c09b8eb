"""The model's own keys of fit.json."""

import math

import numpy as np

from regimevol.arrays import Floats
from regimevol.data.dataset import Dataset
from regimevol.documents.common import Number
from regimevol.documents.fit import FitRegime, ModelDescription, Spillover
from regimevol.models.margin.persistence import factor_means, half_life, regressor_effects
from regimevol.models.protocol import Estimate, Filtered
from regimevol.models.several.correlations import constancy_test, sample_correlations
from regimevol.models.several.dynamics import Dynamics
from regimevol.models.several.table import SeveralTable

LEVEL = 0.05


def summary(table: SeveralTable, estimate: Estimate, data: Dataset, filtered: Filtered) -> ModelDescription:
    layout, matrix, regimes = table.layout, table.matrix(estimate.values), filtered.regimes
    dynamics, count, z = Dynamics.of(layout, matrix), table.regime_count, filtered.standardised
    factors, counts = layout.expected_features(matrix), np.bincount(regimes, minlength=count)
    arrays = {key: layout.array(matrix, key) for key, rows in layout.by_key.items() if _is_array(table, rows[0])}
    parts, shares = layout.parts(matrix), regimes == np.arange(count)[:, None]
    intercepts = np.transpose(
        [each.long_run(own)[1] + regressor_effects(each, own, data, shares) for each, own in parts]
    )

    owned = zip(parts, layout.names if layout.series > 1 else [None], strict=True)
    scales = np.array([m.scales(own) * factor_means(m, own, data, name) for (m, own), name in owned])

    def settled(regime: int) -> Floats:
        levels = zip(parts, dynamics.long_run(factors, intercepts, np.eye(count)[regime]).tolist(), strict=True)
        return scales[:, regime] * [m.family.variance_at(level, m.power(own)) for (m, own), level in levels]

    def by_series(values: Floats) -> dict[str, Number]:
        return {name: value if value > 0 else None for name, value in zip(layout.names, values.tolist(), strict=True)}

    entries: list[FitRegime] = []
    for regime, label in enumerate(data.rule.labels):
        persistence = math.exp(dynamics.rate(factors, np.array([regime])))
        entries.append(
            {
                "label": label,
                "n": int(counts[regime]),
                "frequency": float(counts[regime] / counts.sum()),
                "persistence": persistence,
                "half_life": half_life(persistence),
                "long_run_variance": by_series(settled(regime)),
                "mean_variance": by_series(filtered.variances @ (regimes == regime) / max(counts[regime], 1)),
                "matrices": {key: array[regime].tolist() for key, array in arrays.items()},
            }
        )
    whole = math.exp(dynamics.rate(factors, regimes))
    test = constancy_test(z, regimes, sample_correlations(z, regimes, count, "correlation" in table.switching))
    return {
        "regimes": entries,
        "persistence": whole,
        "half_life": half_life(whole),
        "spillovers": _spillovers(table, estimate),
        "diagnostics": {"constant_correlation": test} if test else {},
    }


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
