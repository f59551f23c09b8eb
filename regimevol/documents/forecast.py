"""forecast.json. Lists run over the steps."""

from typing import NotRequired, TypedDict

from regimevol.documents.common import ExtremeMove, Matrix, NamedHeader, Number, Provenance, Stamp

ByLevel = dict[str, list[Number]]


class StepMoments(TypedDict):
    mean: list[Number]
    variance: list[Number]


class StepFigures(StepMoments):
    cumulative_variance: list[Number]
    VaR: ByLevel
    ES: ByLevel
    cumulative_VaR: ByLevel
    cumulative_ES: ByLevel
    price: NotRequired[ByLevel]


class ScenarioFigures(StepFigures):
    series: NotRequired[dict[str, StepMoments]]
    covariance: NotRequired[list[Matrix]]
    cumulative_covariance: NotRequired[list[Matrix]]
    state_probabilities: NotRequired[list[list[float]]]


class ScenarioForecast(ScenarioFigures):
    exact_steps: int
    std_error: StepFigures


class RegimeShares(TypedDict, total=False):
    regime_probabilities: list[list[float]]


class ScenarioEntry(ScenarioForecast, RegimeShares):
    source: str
    members: int
    date: list[Stamp]


class ForecastDocument(NamedHeader, Provenance):
    model: str
    models: NotRequired[list[str]]
    """The members of a mixture."""
    targets: list[str]
    weights: NotRequired[dict[str, float]]
    origin: Stamp
    last_price: Number
    extreme_moves: NotRequired[list[ExtremeMove]]
    """Among the newest observations, and all since the fit."""
    horizon: int
    levels: list[float]
    paths: int
    shocks: str
    seed: int
    scenarios: dict[str, ScenarioEntry]
