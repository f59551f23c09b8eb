"""forecast.json. Lists run over the steps."""

from typing import Literal, NotRequired, TypedDict

from regimevol.documents.common import ExtremeMove, Matrix, NamedHeader, Number, Provenance, Stamp

ByLevel = dict[str, list[Number]]


VolatilityUnit = Literal["percent", "values"]


class StepMoments(TypedDict):
    mean: list[Number]
    variance: list[Number]
    annualised_volatility: NotRequired[list[Number]]
    price: NotRequired[ByLevel]
    median_price: NotRequired[list[Number]]


class PriceFigures(TypedDict):
    price: ByLevel
    median_price: list[Number]


class Gain(TypedDict):
    """Of the positions since the origin, so negative for a loss."""

    VaR: ByLevel
    ES: ByLevel
    median: list[Number]


class Contribution(TypedDict):
    standalone_VaR: ByLevel
    ES: ByLevel
    """Its part of the book's."""


class BookFigures(TypedDict):
    pnl: Gain
    contributions: dict[str, Contribution]


class StepFigures(StepMoments):
    cumulative_variance: list[Number]
    median: NotRequired[list[Number]]
    cumulative_median: NotRequired[list[Number]]
    VaR: ByLevel
    ES: ByLevel
    cumulative_VaR: ByLevel
    cumulative_ES: ByLevel
    pnl: NotRequired[Gain]
    contributions: NotRequired[dict[str, Contribution]]


class StepErrors(StepFigures):
    series: NotRequired[dict[str, PriceFigures]]


class ScenarioFigures(StepFigures):
    series: NotRequired[dict[str, StepMoments]]
    covariance: NotRequired[list[Matrix]]
    cumulative_covariance: NotRequired[list[Matrix]]
    state_probabilities: NotRequired[list[list[float]]]
    hedge_ratios: NotRequired[dict[str, dict[str, float]]]


class ScenarioForecast(ScenarioFigures):
    exact_steps: int
    std_error: StepErrors


class Tenor(TypedDict):
    step: int
    date: Stamp
    annualised_volatility: Number


class ScenarioInputs(TypedDict, total=False):
    """What the spec gives, up to the horizon. `values` and `file` are those of the series `of`."""

    of: str
    values: list[float]
    file: str
    regimes: list[int]
    regressors: dict[str, list[float]]
    shock: dict[str, float]


class Holding(TypedDict):
    units: float
    price: float
    value: float


class Modelled(TypedDict):
    """How a target's values come from its file."""

    transform: str
    scale: float
    unit: NotRequired[float]
    """Under `asinh`."""


class AveragePrice(TypedDict):
    median: Number
    price: dict[str, Number]


class Delivery(AveragePrice):
    start: Stamp
    end: Stamp
    steps: int
    """The number of prices in the average, of which `known` were set at the origin."""
    known: int
    std_error: AveragePrice


class RegimeShares(TypedDict, total=False):
    regime_probabilities: list[list[float]]


class ScenarioEntry(ScenarioForecast, RegimeShares):
    source: str
    members: int
    date: list[Stamp]
    inputs: NotRequired[ScenarioInputs]
    term_structure: NotRequired[dict[str, Tenor]]
    delivery: NotRequired[Delivery]


class ForecastDocument(NamedHeader, Provenance):
    model: str
    models: NotRequired[list[str]]
    """The members of a mixture."""
    targets: list[str]
    weights: NotRequired[dict[str, float]]
    transforms: NotRequired[dict[str, Modelled]]
    price_limits: NotRequired[dict[str, list[float]]]
    positions: NotRequired[dict[str, Holding]]
    currency: NotRequired[str | None]
    step: NotRequired[str]
    """What one step is called, as in `day`."""
    observations_per_year: NotRequired[float]
    volatility_unit: NotRequired[VolatilityUnit]
    origin: Stamp
    last_price: Number
    extreme_moves: NotRequired[list[ExtremeMove]]
    """Among the newest observations, and all since the fit."""
    horizon: int
    levels: list[float]
    paths: int
    shocks: str
    posterior_draws: NotRequired[int]
    """How many draws of the parameters the figures average over."""
    seed: int
    delivery: NotRequired[Delivery]
    """That of the scenario `base`, or else of the first that has one."""
    scenarios: dict[str, ScenarioEntry]
