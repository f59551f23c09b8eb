"""Start-up rules other than the kernel's own means over the sample.

Each gives what the time before the sample adds to the first levels. Values may be complex, for derivatives.
"""

from typing import Any

import numpy as np

from regimevol.models.observed.blueprint import Blueprint
from regimevol.models.observed.sample import ScaledSample

BACKCAST_LENGTH = 75
BACKCAST_DECAY = 0.94


def first_levels(blueprint: Blueprint, sample: ScaledSample, inner: Any) -> Any:
    """`inner` holds values by slot and regime, with nu inverted. The result has the days on its last axis."""
    rule = {"backcast": _backcast, "unconditional": _unconditional, "sample": _least_squares_means}
    terms, level = rule[blueprint.structure.presample](blueprint, sample, inner)
    betas = blueprint.part(inner, blueprint.betas) * level
    lags = np.array([lag for *_, lag in blueprint.terms], dtype=int)
    regimes = np.resize(sample.regimes, blueprint.depth) if inner.shape[-1] > 1 else [0] * blueprint.depth
    return np.stack(
        [
            terms[..., lags > day, own].sum(axis=-1) + betas[..., day:, own].sum(axis=-1)
            for day, own in enumerate(regimes)
        ],
        axis=-1,
    )


def _backcast(blueprint: Blueprint, sample: ScaledSample, inner: Any) -> tuple[Any, Any]:
    residuals = sample.least_squares[1][:BACKCAST_LENGTH]
    weights = BACKCAST_DECAY ** np.arange(len(residuals))
    shock = blueprint.part(inner, blueprint.shock)
    return blueprint.family.backcast(residuals, weights / weights.sum(), shock, blueprint.power_of(inner))


def _unconditional(blueprint: Blueprint, sample: ScaledSample, inner: Any) -> tuple[Any, Any]:
    """The first day's regime at its own long-run level; NaN where it has none."""
    expected = _with_derivative(
        lambda at: blueprint.expected_terms(blueprint.with_nu_inverted(at)),
        inner,
        [*blueprint.power, *blueprint.shapes],
    )
    persistence, intercept = blueprint.long_run(inner, expected)
    own = sample.regimes[0] if inner.shape[-1] > 1 else 0
    gap = 1 - persistence[..., own, None, None]
    level = np.where(gap.real > 0, intercept[..., own, None, None] / np.where(gap == 0, 1, gap), np.nan)
    terms = blueprint.part(blueprint.kernel_table(inner), blueprint.shock) * expected
    return terms if blueprint.family.logarithmic else terms * level, level


def _least_squares_means(blueprint: Blueprint, sample: ScaledSample, inner: Any) -> tuple[Any, Any]:
    """The `sample` rule under an in-mean term: means of the least-squares residuals, which do not move."""
    family, residuals = blueprint.family, sample.least_squares[1]
    variance = residuals @ residuals / len(residuals)
    terms = blueprint.part(blueprint.kernel_table(inner), blueprint.shock)
    if family.logarithmic:
        return 0 * terms, np.log(variance)

    def means(at: Any) -> Any:
        power = float(at[blueprint.power.start, 0]) if blueprint.power else 2.0
        return family.mean_features(residuals, power)[[[feature] for _, feature, _ in blueprint.terms]]

    return terms * _with_derivative(means, inner, list(blueprint.power)), variance ** (blueprint.power_of(inner) / 2)


def _with_derivative(function: Any, inner: Any, rows: list[int]) -> Any:
    """A real function of some rows, whose result carries the imaginary steps of those rows to first order."""
    at = inner.real.reshape(-1, *inner.shape[-2:])[0]
    result = function(at)
    for row in rows if np.iscomplexobj(inner) else ():
        step = np.zeros_like(at)
        step[row] = 5e-6
        slope = (function(at + step) - function(at - step)) / 1e-5
        result = result + 1j * slope * inner.imag[..., row : row + 1, :]
    return result
