"""The positions that are held, and what they gain when prices move."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from regimevol.analysis.forecast.running import RunningPrice
from regimevol.arrays import Floats
from regimevol.data.dataset import Dataset
from regimevol.data.prices import PriceRule
from regimevol.documents.forecast import Holding
from regimevol.spec import Spec


@dataclass(frozen=True)
class Position:
    name: str
    row: int
    """Its place among the targets."""
    units: float
    rule: PriceRule

    def gain(self, prices: Floats) -> Floats:
        return self.units * (prices - self.rule.last_price)

    def first_gain(self, values: Floats) -> Floats:
        """From values of the first step."""
        return self.gain(self.rule.bounded_price(self.rule.terms(values)))


@dataclass(frozen=True)
class Book:
    """At one origin."""

    positions: tuple[Position, ...]
    """In the order of the targets, without those of 0 units."""
    rules: Mapping[str, PriceRule | None]
    """Of every target, held or not."""

    @classmethod
    def of(cls, spec: Spec, data: Dataset | None, row: int = -1) -> "Book | None":
        """At the prices of that row. None without positions."""
        if not spec.positions:
            return None
        rules = {name: PriceRule.of(spec, data, row, name) for name in spec.targets}
        held = [(at, name, rule) for at, (name, rule) in enumerate(rules.items()) if rule and spec.positions.get(name)]
        return cls(tuple(Position(name, at, spec.positions[name], rule) for at, name, rule in held), rules)

    def gains(self, values: Floats) -> Floats:
        """The book's gain since the origin, by step and path, from values by target, step and path."""
        return Revaluation(self).over(values)[1].sum(axis=0)

    def alone(self, position: Position) -> Floats:
        """The weights of the targets that pick out a position's series."""
        return np.eye(len(self.rules))[position.row]

    def holdings(self) -> dict[str, Holding]:
        return {
            each.name: {"units": each.units, "price": each.rule.last_price, "value": each.units * each.rule.last_price}
            for each in self.positions
        }

    def hedge_ratios(self, covariance: Floats) -> Iterator[tuple[str, dict[str, float]]]:
        """For each target A with a price, the units of each other B that leave one unit of A the least variance."""
        slopes = [(row, name, rule.slope) for row, (name, rule) in enumerate(self.rules.items()) if rule]
        for a, name, own in slopes if len(slopes) > 1 else ():
            yield (
                name,
                {other: -own * covariance[a, b] / (its * covariance[b, b]) for b, other, its in slopes if b != a},
            )


class Revaluation:
    """Follows the positions along paths that arrive a few steps at a time."""

    def __init__(self, book: Book) -> None:
        self._running = [(each, RunningPrice(each.rule)) for each in book.positions]

    def over(self, values: Floats) -> tuple[Floats, Floats]:
        """The prices and the gains, by position, step and path."""
        prices, gains = np.empty((2, len(self._running), *values.shape[1:]))
        for at, (position, running) in enumerate(self._running):
            prices[at] = running.over(values[position.row])
            gains[at] = position.gain(prices[at])
        return prices, gains
