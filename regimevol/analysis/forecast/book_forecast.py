"""A book's part of one scenario's forecast: exact for one series on the first step, and simulated beyond."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from regimevol.analysis.forecast.book import Book, Revaluation
from regimevol.analysis.forecast.exact import Component, exact_moments, exact_next_step
from regimevol.analysis.forecast.money import exact_quantile, exact_shortfall, gain_figures
from regimevol.analysis.forecast.tails import QUANTILE, QUANTILE_ERROR, SHORTFALL, SHORTFALL_ERROR, quantile_figures
from regimevol.arrays import Floats
from regimevol.documents.forecast import BookFigures, ByLevel, PriceFigures


class BookTally:
    """Takes the paths' values a few steps at a time."""

    def __init__(self, book: Book, levels: Sequence[float]) -> None:
        self.book, self.levels, self._revaluation = book, levels, Revaluation(book)
        self._gains: list[Floats] = []
        self._prices: list[Floats] = []

    def add(self, values: Floats) -> None:
        prices, gains = self._revaluation.over(values)
        figures, own = gain_figures(gains, self.levels), []
        prices.sort(axis=-1)
        for row, (position, ordered) in enumerate(zip(self.book.positions, prices, strict=True), 1):
            own.append(quantile_figures(ordered, [*self.levels, 0.5]))
            quantiles, errors = quantile_figures(ordered[:, :: 1 if position.units > 0 else -1], self.levels)
            figures[[QUANTILE, QUANTILE_ERROR], row, :-1] = position.gain(quantiles), abs(position.units) * errors
        self._gains.append(figures)
        self._prices.append(np.stack(own, axis=1))

    def finish(self, components: Sequence[Component]) -> None:
        """Puts the first step's exact figures in place of the simulated ones."""
        self._gains, self._prices = [np.concatenate(self._gains, axis=-1)], [np.concatenate(self._prices, axis=-1)]
        gains, prices, levels = self._gains[0][..., 0], self._prices[0][..., 0], [*self.levels, 0.5]
        for row, position in enumerate(self.book.positions, 1):
            if not (first := exact_next_step(components, self.book.alone(position))):
                return
            gains[QUANTILE, row] = [exact_quantile(first, position, level) for level in levels]
            long = replace(position, units=1)
            prices[0, row - 1] = [position.rule.last_price + exact_quantile(first, long, level) for level in levels]
            gains[QUANTILE_ERROR, row] = prices[1, row - 1] = 0
            if len(self.book.positions) == 1:
                gains[SHORTFALL, row, :-1] = [exact_shortfall(first, position, level) for level in self.levels]
                gains[SHORTFALL_ERROR, row] = 0
                gains[:, 0] = gains[:, row]

    def _by_level(self, rows: Floats) -> ByLevel:
        return {str(level): row for level, row in zip(self.levels, rows.tolist(), strict=False)}

    def figures(self, errors: bool = False) -> BookFigures:
        quantiles, shortfalls = self._gains[0][[QUANTILE_ERROR, SHORTFALL_ERROR] if errors else [QUANTILE, SHORTFALL]]
        return {
            "pnl": {
                "VaR": self._by_level(quantiles[0]),
                "ES": self._by_level(shortfalls[0]),
                "median": quantiles[0, -1].tolist(),
            },
            "contributions": {
                each.name: {"standalone_VaR": self._by_level(quantiles[row]), "ES": self._by_level(shortfalls[row])}
                for row, each in enumerate(self.book.positions, 1)
            },
        }

    def prices(self, errors: bool = False) -> dict[str, PriceFigures]:
        return {
            each.name: {"price": self._by_level(own), "median_price": own[-1].tolist()}
            for each, own in zip(self.book.positions, self._prices[0][int(errors)], strict=True)
        }


def hedge_ratios(book: Book, components: Sequence[Component]) -> dict[str, dict[str, float]]:
    """A hedge is put on before any shock."""
    first = [Component(each.process, each.state, each.future.at(slice(None), slice(1))) for each in components]
    # With too many members for an exact mixture, the first few stand for all.
    moments = exact_moments(first) or exact_moments(
        [replace(each, future=each.future.at(slice(100))) for each in first]
    )
    assert moments is not None
    return dict(book.hedge_ratios(moments.covariance[0]))
