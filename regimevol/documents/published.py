"""forecasts.jsonl: what each published forecast said, and how the earlier ones have fared."""

from typing import NotRequired, TypedDict

from regimevol.documents.backtest import TrafficLight
from regimevol.documents.common import Number, Stamp, WarningEntry
from regimevol.documents.forecast import Holding, Modelled

AtLevels = dict[str, Number]


class GainAtStep(TypedDict):
    VaR: AtLevels
    ES: AtLevels


class AtStep(GainAtStep):
    step: int
    date: Stamp
    mean: Number
    variance: Number
    cumulative_VaR: AtLevels
    cumulative_ES: AtLevels
    price: NotRequired[AtLevels]
    pnl: NotRequired[GainAtStep]


class Publication(TypedDict):
    name: str
    origin: Stamp
    parameters_sha256: str
    transforms: dict[str, Modelled]
    weights: list[float]
    positions: dict[str, Holding]
    currency: str | None
    scenario: str
    """`base`, or the first where there is none. Only `base` is scored."""
    first: AtStep
    last: AtStep


class LevelRecord(TypedDict):
    n: int
    hits: int
    expected: float
    exceptions: list[Stamp]
    traffic_light: NotRequired[TrafficLight]
    """For the first step, since longer sums overlap."""


class TrackRecord(TypedDict):
    """By level, for the first step and for the sum or gain up to the last. Empty until something can be scored."""

    first: dict[str, LevelRecord]
    last: dict[str, LevelRecord]


class PublishedLine(Publication):
    time: str
    format: int
    command: str
    regimevol: str
    warnings: list[WarningEntry]


class Standing(TypedDict):
    """A forecast beside those published before it. It depends on earlier runs, so it is no part of forecast.json."""

    previous: PublishedLine | None
    """The newest that said something else."""
    record: TrackRecord
