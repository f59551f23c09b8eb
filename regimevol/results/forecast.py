"""The result of `forecast`, whose figures can be had as pandas objects by date."""

from __future__ import annotations

from typing import TYPE_CHECKING, Literal

from regimevol.errors import SpecError, listed, suggestion
from regimevol.results.levels import spelling
from regimevol.results.record import Result

if TYPE_CHECKING:
    import pandas as pd

    from regimevol.documents import forecast
    from regimevol.documents.common import ExtremeMove, Number, Stamp

Quantity = Literal["value", "sum", "pnl"]
_PREFIXES = {"value": "", "sum": "cumulative_", "pnl": "pnl."}


class ForecastResult(Result["forecast.ForecastDocument"]):
    """A forecast. Where no scenario is named, its figures are those of `base`, or of the only one."""

    model: str
    parameters_sha256: str
    models: list[str]
    targets: list[str]
    weights: dict[str, float]
    transforms: dict[str, forecast.Modelled]
    price_limits: dict[str, list[float]]
    positions: dict[str, forecast.Holding]
    currency: str | None
    step: str
    observations_per_year: float
    volatility_unit: forecast.VolatilityUnit
    origin: Stamp
    last_price: Number
    extreme_moves: list[ExtremeMove]
    horizon: int
    levels: list[float]
    paths: int
    shocks: str
    posterior_draws: int
    seed: int
    delivery: forecast.Delivery
    scenarios: dict[str, forecast.ScenarioEntry]

    def frame(self, scenario: str | None = None) -> pd.DataFrame:
        """One scenario's rows of forecast.csv, indexed by the date that is forecast."""
        names, table = list(self._body["scenarios"]), self.table()
        name = scenario or (names[0] if len(names) == 1 else "base")
        if name not in names:
            raise SpecError(f"This forecast has no scenario `{name}`. {suggestion(name, names)}")
        return table[table["scenario"] == name].drop(columns=["scenario", "origin"]).set_index("date")

    @property
    def mean(self) -> pd.Series[float]:
        """The mean of each step's value."""
        return self.frame()["mean"]

    @property
    def variance(self) -> pd.Series[float]:
        """The variance of each step's value."""
        return self.frame()["variance"]

    @property
    def volatility(self) -> pd.Series[float]:
        """The standard deviation of each step's value, in the values' own unit."""
        return self.variance.pow(0.5).rename("volatility")

    def VaR(self, level: float, of: Quantity = "value", scenario: str | None = None) -> pd.Series[float]:
        """The quantile at that level: of each step's `value`, of the `sum` of the values up to it, or of the `pnl`
        of the positions. It is negative for a loss."""
        return self._tail("VaR", level, of, scenario)

    def ES(self, level: float, of: Quantity = "value", scenario: str | None = None) -> pd.Series[float]:
        """The mean beyond `VaR`, which takes the same arguments."""
        return self._tail("ES", level, of, scenario)

    def price(self, level: float = 0.5, series: str | None = None, scenario: str | None = None) -> pd.Series[float]:
        """The price's quantile at that level, and by default its median. With several series, name one."""
        frame, stem = self.frame(scenario), "median_price"
        own = f".{series}" if series and self._body["targets"] != [series] else ""
        if stem + own not in frame:
            priced = [column.removeprefix(f"{stem}.") for column in frame.columns if column.startswith(stem)]
            names = self._body["targets"] if priced == [stem] else priced
            cause = (
                f"Give `series` as one of: {', '.join(names)}." if names else "It needs a `transform` or a position."
            )
            lacking = f"price of `{series}`" if series else "single price" if names else "price"
            raise SpecError(f"This forecast has no {lacking}. {cause}")
        return frame[stem + own if level == 0.5 else f"price{own}.{self._spelt(level)}"]

    def _tail(self, figure: str, level: float, of: Quantity, scenario: str | None) -> pd.Series[float]:
        if of not in _PREFIXES:
            raise SpecError(f"`of` cannot be `{of}`. {suggestion(of, _PREFIXES)}")
        if of == "pnl" and "positions" not in self._body:
            raise SpecError("This forecast has no `pnl`. Give the spec `positions`.")
        return self.frame(scenario)[f"{_PREFIXES[of]}{figure}.{self._spelt(level)}"]

    def _spelt(self, level: float) -> str:
        keys = list(next(iter(self._body["scenarios"].values()))["VaR"])
        if (spelt := spelling(level, keys)) in keys:
            return str(spelt)
        raise SpecError(f"This forecast has the levels {listed(keys)}, and not {level}. Choose others with `levels=`.")
