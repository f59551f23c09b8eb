"""report.json."""

from typing import Final, Literal, NotRequired, TypedDict

from regimevol.documents.backtest import BacktestDocument, Zone
from regimevol.documents.changepoint import ChangepointDocument
from regimevol.documents.check import CheckDocument
from regimevol.documents.common import Header, Number, RawSpec, Stamp
from regimevol.documents.compare import CompareDocument
from regimevol.documents.describe import DescribeDocument
from regimevol.documents.fit import ReportedFit
from regimevol.documents.forecast import ForecastDocument
from regimevol.documents.inputs import InputDigest
from regimevol.documents.published import Standing
from regimevol.documents.select import SelectDocument
from regimevol.documents.simulate import SimulateDocument
from regimevol.documents.stability import StabilityDocument

COMMANDS: Final = ("forecast", "stability", "changepoint", "describe", "select", "simulate", "compare", "backtest")
"""Those besides `fit` whose results a report takes in."""
PartStatus = Literal["stored", "computed", "stale", "missing"]


class CommandResults(TypedDict, total=False):
    fit: ReportedFit
    forecast: ForecastDocument
    stability: StabilityDocument
    changepoint: ChangepointDocument
    describe: DescribeDocument
    select: SelectDocument
    simulate: SimulateDocument
    compare: CompareDocument
    backtest: BacktestDocument
    check: CheckDocument
    """Only for a single figure. It is never stored, so no report has it."""


class PartSource(TypedDict):
    part: str
    status: PartStatus
    note: str


class SeriesUnit(TypedDict):
    quantity: str
    unit: str
    """That of a volatility. It is % for returns × 100, though only a simple return is a change in percent."""
    transform: str
    scale: float
    column: str | None


class RepeatRecipe(TypedDict):
    spec: RawSpec
    seed: int
    passed: list[str]
    """The series that came from Python."""
    inputs: list[InputDigest]


class LatestVolatility(TypedDict):
    volatility: float
    median_volatility: float
    share_below: float
    price: NotRequired[float]
    previous_price: NotRequired[float]


class LatestRow(TypedDict):
    date: Stamp
    regime: int
    regime_since: Stamp
    probability: Number
    driver: Number
    series: dict[str, LatestVolatility]


class Pace(TypedDict, total=False):
    step: str
    steps_per_year: Number


class ModelIdentity(Pace, total=False):
    """A comparison has none of these, and a folder without a fit only `name`."""

    name: str | None
    model: str
    description: str | None
    targets: list[str]
    driver: str | None
    edges: list[float]
    labels: list[str]
    hidden: bool
    units: dict[str, SeriesUnit]
    in_levels: bool
    repeat: RepeatRecipe


class ReportFacts(ModelIdentity):
    results: CommandResults
    sources: list[PartSource]
    latest: NotRequired[LatestRow]
    standing: NotRequired[Standing]
    models: NotRequired[list["ReportFacts"]]
    """Those that are compared."""


class Finding(TypedDict):
    topic: str
    text: str


class Answer(TypedDict):
    question: str
    headline: str
    details: list[str]
    light: Zone | None


class FigureEntry(TypedDict):
    file: str
    chapter: str
    title: str
    caption: str


class ReportDocument(Header, ReportFacts):
    answers: list[Answer]
    findings: list[Finding]
    figures: list[FigureEntry]
    ignore_warnings: list[str]
