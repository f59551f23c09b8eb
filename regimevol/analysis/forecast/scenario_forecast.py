"""One scenario's forecast: exact where that is known, and simulated beyond."""

from collections.abc import Sequence

import numpy as np

from regimevol.analysis.forecast.exact import Component, exact_moments, exact_next_step
from regimevol.analysis.forecast.simulated import simulate_forecast
from regimevol.analysis.forecast.tails import QUANTILE, QUANTILE_ERROR, SHORTFALL, SHORTFALL_ERROR
from regimevol.arrays import Floats, Json
from regimevol.data.prices import PriceRule
from regimevol.models.predictive import expected_shortfall


def forecast_scenario(
    components: Sequence[Component],
    weights: Floats,
    levels: Sequence[float],
    paths: int,
    seed: np.random.SeedSequence,
    prices: PriceRule | None = None,
    series: Sequence[str] = (),
) -> Json:
    """The equal-weight mixture of the components. With `series`, each target's own moments are added."""
    horizon = len(components[0].future.regimes)
    exact = exact_moments(components)
    steps = min(exact.exact_steps, horizon) if exact else 0
    drawn = simulate_forecast(components, weights, levels, paths, seed, steps < horizon, prices)
    if exact and steps == horizon:
        mean, covariance, cumulative = exact.mean, exact.covariance, exact.cumulative_covariance
        errors = np.zeros((horizon, 3))
    else:
        mean, covariance, cumulative, errors = drawn.mean, drawn.covariance, drawn.cumulative_covariance, drawn.errors
        if exact:
            known = max(steps, exact.exact_means)
            mean[:known], errors[:known, 0], errors[:steps] = exact.mean[:known], 0, 0
            for simulated, own in ((covariance, exact.covariance), (cumulative, exact.cumulative_covariance)):
                _use_exact(simulated, own, steps, exact.exact_variances)
    if first := exact_next_step(components, weights):
        for position, level in enumerate(levels):
            quantile = first.quantile(level)
            figures = quantile, expected_shortfall(first, level, quantile, float(mean[0] @ weights)), 0, 0
            drawn.tails[:, position, 0] = drawn.cumulative_tails[:, position, 0] = figures

    def by_level(rows: Floats) -> Json:
        return {str(level): row for level, row in zip(levels, rows, strict=True)}

    def risk(quantile: int, shortfall: int) -> Json:
        return {
            f"{prefix}{name}": by_level(tails[figure])
            for prefix, tails in (("", drawn.tails), ("cumulative_", drawn.cumulative_tails))
            for name, figure in (("VaR", quantile), ("ES", shortfall))
        }

    result: Json = {
        "mean": mean @ weights,
        "variance": covariance @ weights @ weights,
        "cumulative_variance": cumulative @ weights @ weights,
        **risk(QUANTILE, SHORTFALL),
    }
    std_error = dict(zip(result, errors.T, strict=False)) | risk(QUANTILE_ERROR, SHORTFALL_ERROR)
    if prices:
        own = drawn.cumulative_tails if prices.cumulates else drawn.tails
        tails = own if drawn.price_tails is None else drawn.price_tails
        quantiles, spread = tails[QUANTILE], tails[QUANTILE_ERROR]
        result["price"] = by_level(prices.price(quantiles))
        with np.errstate(invalid="ignore"):
            std_error["price"] = by_level((prices.price(quantiles + spread) - prices.price(quantiles - spread)) / 2)
    if series:
        result["series"] = {
            name: {"mean": mean[:, i], "variance": covariance[:, i, i]} for i, name in enumerate(series)
        }
        result["covariance"], result["cumulative_covariance"] = covariance, cumulative
    return {**result, **(exact.extras if exact else {}), "exact_steps": steps, "std_error": std_error}


def _use_exact(simulated: Floats, exact: Floats, steps: int, diagonal_steps: int) -> None:
    """Where only the variances are exact, the simulated correlations go with them."""
    scale = np.sqrt(np.einsum("tii->ti", exact[:diagonal_steps]) / np.einsum("tii->ti", simulated[:diagonal_steps]))
    simulated[:diagonal_steps] *= scale[:, :, None] * scale[:, None, :]
    simulated[:steps] = exact[:steps]
