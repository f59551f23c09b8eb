"""One scenario's forecast: exact where that is known, and simulated beyond."""

from collections.abc import Iterable, Sequence

import numpy as np

from regimevol.analysis.forecast.exact import Component, exact_moments, exact_next_step
from regimevol.analysis.forecast.simulated import simulate_forecast
from regimevol.analysis.forecast.tails import QUANTILE, QUANTILE_ERROR, SHORTFALL, SHORTFALL_ERROR
from regimevol.arrays import Floats
from regimevol.data.prices import PriceRule
from regimevol.documents.forecast import ByLevel, ScenarioFigures, ScenarioForecast, StepFigures
from regimevol.models.predictive import expected_shortfall


def forecast_scenario(
    components: Sequence[Component],
    weights: Floats,
    levels: Sequence[float],
    paths: int,
    seed: np.random.SeedSequence,
    prices: PriceRule | None = None,
    series: Sequence[str] = (),
) -> ScenarioForecast:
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
            if prices and drawn.price_tails is not None:
                # A negative scale turns the value's upper tail into the price's lower one.
                term = prices.terms(np.array([quantile if prices.keys.scale > 0 else first.quantile(1 - level)]))
                drawn.price_tails[[QUANTILE, QUANTILE_ERROR], position, 0] = term[0], 0

    def by_level(rows: Floats) -> ByLevel:
        return {str(level): row for level, row in zip(levels, rows.tolist(), strict=True)}

    def step_figures(moments: Iterable[Floats], quantile: int, shortfall: int) -> StepFigures:
        means, variances, cumulated = (each.tolist() for each in moments)
        return {
            "mean": means,
            "variance": variances,
            "cumulative_variance": cumulated,
            "VaR": by_level(drawn.tails[quantile]),
            "ES": by_level(drawn.tails[shortfall]),
            "cumulative_VaR": by_level(drawn.cumulative_tails[quantile]),
            "cumulative_ES": by_level(drawn.cumulative_tails[shortfall]),
        }

    portfolio = mean @ weights, covariance @ weights @ weights, cumulative @ weights @ weights
    result: ScenarioFigures = {**step_figures(portfolio, QUANTILE, SHORTFALL)}
    std_error = step_figures(errors.T, QUANTILE_ERROR, SHORTFALL_ERROR)
    if prices:
        own = drawn.cumulative_tails if prices.cumulates else drawn.tails
        tails = own if drawn.price_tails is None else drawn.price_tails
        quantiles, spread = tails[QUANTILE], tails[QUANTILE_ERROR]
        result["price"] = by_level(prices.price(quantiles))
        std_error["price"] = by_level(prices.price_error(quantiles, spread))
    if series:
        result["series"] = {
            name: {"mean": mean[:, i].tolist(), "variance": covariance[:, i, i].tolist()}
            for i, name in enumerate(series)
        }
        result["covariance"], result["cumulative_covariance"] = covariance.tolist(), cumulative.tolist()
    if exact and exact.state_probabilities is not None:
        result["state_probabilities"] = exact.state_probabilities.tolist()
    return {**result, "exact_steps": steps, "std_error": std_error}


def _use_exact(simulated: Floats, exact: Floats, steps: int, diagonal_steps: int) -> None:
    """Where only the variances are exact, the simulated correlations go with them."""
    scale = np.sqrt(np.einsum("tii->ti", exact[:diagonal_steps]) / np.einsum("tii->ti", simulated[:diagonal_steps]))
    simulated[:diagonal_steps] *= scale[:, :, None] * scale[:, None, :]
    simulated[:steps] = exact[:steps]
