"""One scenario's forecast: exact where that is known, and simulated beyond."""

from collections.abc import Iterable, Sequence

import numpy as np

from regimevol.analysis.forecast.book import Book
from regimevol.analysis.forecast.book_forecast import BookTally, hedge_ratios
from regimevol.analysis.forecast.exact import Component, exact_moments, exact_next_step
from regimevol.analysis.forecast.simulated import simulate_forecast
from regimevol.analysis.forecast.tails import QUANTILE, QUANTILE_ERROR, SHORTFALL, SHORTFALL_ERROR
from regimevol.arrays import Floats
from regimevol.data.prices import PriceRule
from regimevol.documents.forecast import ByLevel, ScenarioFigures, ScenarioForecast, StepErrors, StepFigures
from regimevol.models.predictive import expected_shortfall


def forecast_scenario(
    components: Sequence[Component],
    weights: Floats,
    levels: Sequence[float],
    paths: int,
    seed: np.random.SeedSequence,
    prices: PriceRule | None = None,
    series: Sequence[str] = (),
    book: Book | None = None,
) -> ScenarioForecast:
    """The equal-weight mixture of the components. With `series`, each target's own moments are added."""
    horizon = len(components[0].future.regimes)
    exact = exact_moments(components)
    steps = min(exact.exact_steps, horizon) if exact else 0
    tally = BookTally(book, levels) if book else None
    drawn = simulate_forecast(components, weights, levels, paths, seed, steps < horizon, prices, tally)
    if exact and steps == horizon:
        mean, covariance, cumulative = exact.mean, exact.covariance, exact.cumulative_covariance
        errors = np.zeros((horizon, 3))
    else:
        mean, covariance, cumulative, errors = drawn.mean, drawn.covariance, drawn.cumulative_covariance, drawn.errors
        for row, value in components[0].shock.items():
            mean[0, row] = value
            covariance[0, row] = covariance[0, :, row] = cumulative[0, row] = cumulative[0, :, row] = 0
        if exact:
            known = max(steps, exact.exact_means)
            mean[:known], errors[:known, 0], errors[:steps] = exact.mean[:known], 0, 0
            for simulated, own in ((covariance, exact.covariance), (cumulative, exact.cumulative_covariance)):
                _use_exact(simulated, own, steps, exact.exact_variances)
    if first := exact_next_step(components, weights):
        for position, level in enumerate([*levels, 0.5]):
            quantile = first.quantile(level)
            own_figures = quantile, expected_shortfall(first, level, quantile, float(mean[0] @ weights)), 0, 0
            drawn.tails[:, position, 0] = drawn.cumulative_tails[:, position, 0] = own_figures
            if prices and drawn.price_tails is not None:
                # A negative scale turns the value's upper tail into the price's lower one.
                term = prices.terms(np.array([quantile if prices.keys.scale > 0 else first.quantile(1 - level)]))
                drawn.price_tails[[QUANTILE, QUANTILE_ERROR], position, 0] = term[0], 0

    def by_level(rows: Floats) -> ByLevel:
        return {str(level): row for level, row in zip(levels, rows.tolist(), strict=False)}

    def step_figures(moments: Iterable[Floats], quantile: int, shortfall: int) -> StepFigures:
        means, variances, cumulated = (each.tolist() for each in moments)
        return {
            "mean": means,
            "variance": variances,
            "cumulative_variance": cumulated,
            "median": drawn.tails[quantile, -1].tolist(),
            "cumulative_median": drawn.cumulative_tails[quantile, -1].tolist(),
            "VaR": by_level(drawn.tails[quantile]),
            "ES": by_level(drawn.tails[shortfall]),
            "cumulative_VaR": by_level(drawn.cumulative_tails[quantile]),
            "cumulative_ES": by_level(drawn.cumulative_tails[shortfall]),
        }

    portfolio = mean @ weights, covariance @ weights @ weights, cumulative @ weights @ weights
    result: ScenarioFigures = {**step_figures(portfolio, QUANTILE, SHORTFALL)}
    std_error: StepErrors = {**step_figures(errors.T, QUANTILE_ERROR, SHORTFALL_ERROR)}
    if prices:
        own = drawn.cumulative_tails if prices.cumulates else drawn.tails
        tails = own if drawn.price_tails is None else drawn.price_tails
        quantiles, spread = tails[QUANTILE], tails[QUANTILE_ERROR]
        for figures, rows in ((result, prices.price(quantiles)), (std_error, prices.price_error(quantiles, spread))):
            figures["price"], figures["median_price"] = by_level(rows), rows[-1].tolist()
    if series:
        result["series"] = {
            name: {"mean": mean[:, i].tolist(), "variance": covariance[:, i, i].tolist()}
            for i, name in enumerate(series)
        }
        result["covariance"], result["cumulative_covariance"] = covariance.tolist(), cumulative.tolist()
    if tally:
        tally.finish(components)
        _add_book(result, std_error, tally, components)
    if exact and exact.state_probabilities is not None:
        result["state_probabilities"] = exact.state_probabilities.tolist()
    return {**result, "exact_steps": steps, "std_error": std_error}


def _add_book(result: ScenarioFigures, errors: StepErrors, tally: BookTally, components: Sequence[Component]) -> None:
    for figures, own in ((result, tally.figures()), (errors, tally.figures(errors=True))):
        figures["pnl"], figures["contributions"] = own["pnl"], own["contributions"]
    if "series" in result:
        for name, prices in tally.prices().items():
            result["series"][name]["price"] = prices["price"]
            result["series"][name]["median_price"] = prices["median_price"]
        errors["series"] = tally.prices(errors=True)
        result["hedge_ratios"] = hedge_ratios(tally.book, components)


def _use_exact(simulated: Floats, exact: Floats, steps: int, diagonal_steps: int) -> None:
    """Where only the variances are exact, the simulated correlations go with them."""
    scale = np.sqrt(np.einsum("tii->ti", exact[:diagonal_steps]) / np.einsum("tii->ti", simulated[:diagonal_steps]))
    simulated[:diagonal_steps] *= scale[:, :, None] * scale[:, None, :]
    simulated[:steps] = exact[:steps]
