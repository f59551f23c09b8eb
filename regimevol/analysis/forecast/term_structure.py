"""Volatility in percent a year, to set beside the implied volatility of options."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from regimevol.arrays import Floats
from regimevol.data.dataset import Dataset
from regimevol.data.pace import observations_per_year
from regimevol.data.prices import PriceRule, quoted
from regimevol.data.series import Series
from regimevol.documents.forecast import ScenarioEntry, Tenor, VolatilityUnit
from regimevol.spec import Spec

MONTHS = (1, 3, 6, 12)
# A horizon of 250 trading days reaches a year of 253.
NEARLY = 0.98


def _sample_prices(data: Dataset, name: str) -> Series:
    prices = quoted(data, name)
    return prices.rows((prices.index >= data.index[0]) & (prices.index <= data.index[-1]))


def _has_percent(rule: PriceRule, data: Dataset, name: str) -> bool:
    """A share of a price means nothing where it crosses zero, as a spread does."""
    return rule.last_price > 0 and bool(rule.is_positive or _sample_prices(data, name).values.min() > 0)


@dataclass(frozen=True)
class Annualiser:
    per_year: float
    unit: VolatilityUnit
    factors: Floats
    """By target, what one unit of its value is in `unit`."""
    levels: bool
    """Whether the values are levels, so that the move up to a step is that step's value, and no sum."""

    @classmethod
    def of(cls, spec: Spec, data: Dataset | None) -> "Annualiser | None":
        """None without dates, or where some targets are levels and others changes."""
        if data is None or (per_year := observations_per_year(_sample_prices(data, spec.targets[0]).index)) is None:
            return None
        rules = [PriceRule.of(spec, data, name=name) for name in spec.targets]
        if len(kinds := {bool(rule and not rule.cumulates) for rule in rules}) > 1:
            return None
        named = zip(spec.targets, rules, strict=True)
        shares = [rule.slope / rule.last_price for name, rule in named if rule and _has_percent(rule, data, name)]
        if len(shares) < len(rules):
            return cls(per_year, "values", np.ones(len(rules)), kinds.pop())
        return cls(per_year, "percent", 100 * np.array(shares), kinds.pop())

    def _of(self, variances: Floats) -> list[float | None]:
        with np.errstate(invalid="ignore"):
            return list(np.sqrt(variances * self.per_year / np.arange(1, len(variances) + 1)).tolist())

    def add_to(self, scenario: ScenarioEntry, weights: Floats) -> None:
        if "covariance" in scenario:
            covariances = np.array(scenario["covariance" if self.levels else "cumulative_covariance"], dtype=float)
            for row, own in enumerate(scenario["series"].values()):
                own["annualised_volatility"] = self._of(covariances[:, row, row] * self.factors[row] ** 2)
        else:
            covariances = np.array(scenario["variance" if self.levels else "cumulative_variance"], float)[:, None, None]
        variances = covariances @ (weights * self.factors) @ (weights * self.factors)
        scenario["annualised_volatility"] = volatilities = self._of(variances)
        errors = scenario["std_error"]["variance" if self.levels else "cumulative_variance"]
        whole = np.array(scenario["variance" if self.levels else "cumulative_variance"], dtype=float)
        relative = np.divide(np.array(errors, dtype=float), 2 * whole, out=np.zeros(len(whole)), where=whole > 0)
        scenario["std_error"]["annualised_volatility"] = (relative * np.array(volatilities, dtype=float)).tolist()
        scenario["term_structure"] = self._tenors(volatilities, scenario)

    def _tenors(self, volatilities: Sequence[float | None], scenario: ScenarioEntry) -> dict[str, Tenor]:
        tenors: dict[str, Tenor] = {}
        for months in MONTHS:
            steps = self.per_year * months / 12
            if round(steps) >= 1 and len(volatilities) >= min(NEARLY * steps, round(steps)):
                step = min(round(steps), len(volatilities))
                tenors[f"{months}m"] = {
                    "step": step, "date": scenario["date"][step - 1], "annualised_volatility": volatilities[step - 1],
                }  # fmt: skip
        return tenors
