"""The `forecast` block."""

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from regimevol.spec.commands.common import DEFAULT_LEVELS, Horizon, Levels, Shocks
from regimevol.spec.limits import MAX_FORECAST_DRAWS
from regimevol.spec.types import Block, Count, Moment, Number, Text, is_before


class Scenario(Block):
    values: list[Number] | None = None
    """The driver's value at each step."""
    regimes: list[Count] | None = None
    """The regime of each step."""
    file: Text | None = None
    """An ensemble of the driver: a date column, then one equally likely member per column."""
    regressors: dict[Text, list[Number]] = {}
    """The values of other regressors at each step."""
    shock: dict[Text, Annotated[Number, Field(ge=-1000, le=1000)]] = {}
    """By target, the share by which its price moves on the first step: 0.3 is a rise of 30%."""

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        given = sum(source is not None for source in (self.values, self.regimes, self.file))
        if given > 1 or not (given or self.regressors or self.shock):
            raise ValueError("give one of `values`, `regimes` and `file`, or a `shock`")
        return self


class DeliveryDays(Block):
    start: Moment
    """The first day of delivery."""
    end: Moment
    """The last day, inclusive."""

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if not (isinstance(self.start, str) and isinstance(self.end, str)):
            raise ValueError("`start` and `end` are dates, as in 2024-01-31")
        if is_before(self.end, self.start):
            raise ValueError(f"`end`, {self.end}, is before `start`, {self.start}; swap or change them")
        return self


class Forecast(Block):
    horizon: Horizon = 10
    """The number of steps ahead."""
    levels: Levels = DEFAULT_LEVELS
    """The probabilities at which VaR and ES are given. Those above 0.5 are the upper tail."""
    paths: Annotated[Count, Field(ge=100)] = 10_000
    """The number of simulated paths."""
    scenarios: Annotated[dict[Text, Scenario], BeforeValidator(lambda own: {} if own is None else own)] = {}
    """What the driver, the regimes or the prices do, by name."""
    holidays: list[Moment] = []
    """Dates on which no step falls."""
    delivery: DeliveryDays | Literal["next_week", "next_month", "next_quarter"] | None = None
    """A period whose average price is forecast too: its first and last day, or the one after the newest price."""
    shocks: Shocks | None = None
    """The model's distribution, or the fit's residuals, which a Gaussian fit without hidden regimes takes."""
    weights: list[Number] | dict[Text, Number] | None = None
    """With several targets: the portfolio; equal by default."""

    @model_validator(mode="after")
    def _within_limit(self) -> Self:
        if self.horizon * self.paths > MAX_FORECAST_DRAWS:
            raise ValueError(f"paths × horizon is above the limit of {MAX_FORECAST_DRAWS:,}; lower one")
        return self
