"""Whether a stored result is about this fit and this data. Each method gives the objection, or None."""

from dataclasses import dataclass

import numpy as np

from regimevol.analysis.forecast.scenarios import scenario_inputs
from regimevol.arrays import Floats, Index
from regimevol.data.series import is_dated, span_of
from regimevol.documents.backtest import BacktestDocument
from regimevol.documents.changepoint import ChangepointDocument
from regimevol.documents.common import Number, Span
from regimevol.documents.describe import DescribeDocument
from regimevol.documents.forecast import ForecastDocument
from regimevol.documents.select import SelectDocument
from regimevol.documents.simulate import SimulateDocument
from regimevol.documents.stability import StabilityDocument
from regimevol.render.report_data import rows_where
from regimevol.spec import Spec
from regimevol.spec.commands.forecast import DeliveryDays
from regimevol.workflows.report.collector import Tables

OTHER_DATA = "it was made from other data"


@dataclass(frozen=True)
class Staleness:
    spec: Spec
    parameters_sha256: str
    origin: int | str
    modelled: tuple[Index, Floats] | None
    """The first target as the model sees it."""
    as_read: tuple[Index, Floats] | None
    """The same before outliers are replaced or a prefilter is applied."""
    changed: frozenset[str] = frozenset()
    """The spec's keys that differ from those of the stored fit, and `data` where the sample was revised."""
    last_price: float | None = None
    held_prices: dict[str, float] | None = None
    prices: tuple[Index, Floats] | None = None

    def simulate(self, document: SimulateDocument | StabilityDocument | ForecastDocument, tables: Tables) -> str | None:
        return None if document.get("parameters_sha256") == self.parameters_sha256 else "it is not from this fit"

    def stability(self, document: StabilityDocument | ForecastDocument, tables: Tables) -> str | None:
        return self.simulate(document, tables) or self._changes(document["command"])

    def forecast(self, document: ForecastDocument, tables: Tables) -> str | None:
        if objection := self.stability(document, tables):
            return objection
        if document["origin"] != self.origin:
            return f"it starts from {document['origin']}, and the data ends at {self.origin}"
        held = document.get("positions", {})
        if objection := self._other_book(
            {name: each["units"] for name, each in held.items()}, document.get("currency")
        ):
            return objection
        revised = any(held[name]["price"] != price for name, price in (self.held_prices or {}).items())
        if revised or (self.last_price is not None and document["last_price"] != self.last_price):
            return "the newest price has been revised"
        asked, made = self.spec.forecast.delivery, document.get("delivery")
        moved = made and isinstance(asked, DeliveryDays) and (asked.start, asked.end) != (made["start"], made["end"])
        if moved or bool(asked) != bool(made):
            return "`forecast.delivery` has changed"
        if document.get("price_limits", {}) != self.spec.price_limits:
            return "the `price_limits` have changed"
        for name, scenario in sorted(self.spec.forecast.scenarios.items()):
            if name not in document["scenarios"]:
                return f"it lacks the scenario `{name}`"
            inputs = document["scenarios"][name].get("inputs")
            if inputs and inputs != scenario_inputs(scenario, inputs.get("of"), document["horizon"]):
                return f"the scenario `{name}` has changed"
        return None

    def _other_book(self, units: dict[str, float], currency: str | None) -> str | None:
        if units != {name: own for name, own in self.spec.positions.items() if own}:
            return "the `positions` have changed"
        return "the `currency` has changed" if units and self.spec.currency not in (None, currency) else None

    def changepoint(self, document: ChangepointDocument, tables: Tables) -> str | None:
        same = all(_agrees(self.modelled, segment, segment["mean"]) for segment in document["segments"])
        return self._changes("changepoint") if same else OTHER_DATA

    def describe(self, document: DescribeDocument, tables: Tables) -> str | None:
        summary = document["series"].get(self.spec.targets[0])
        if not summary:
            return OTHER_DATA
        mean = None if "labels" in summary else summary["mean"]
        return None if _agrees(self.as_read, summary, mean) or _agrees(self.modelled, summary, mean) else OTHER_DATA

    def select(self, document: SelectDocument, tables: Tables) -> str | None:
        return None if _agrees(self.modelled, document["sample"]) else OTHER_DATA

    def backtest(self, document: BacktestDocument, tables: Tables) -> str | None:
        """It refits, so it is tied to the model by name, and to the data by its values."""
        if self.spec.name not in (names := [each["name"] for each in document["models"]]):
            return f"it does not hold the model {self.spec.name}"
        if self.changed & {
            "mean",
            "variance",
            "distribution",
            "regimes",
            "switching",
            "parameters",
            "correlation",
            "combine",
        }:
            return "the model has changed"
        if objection := self._other_book(document.get("positions", {}), document.get("currency")):
            return objection
        span = document["sample"]
        first = names.index(self.spec.name) * span["n"]
        own = rows_where(tables["backtest"], slice(first, first + span["n"]))
        if self.spec.data[self.spec.targets[0]].unit == "auto" and "price" in own:
            return None if _agrees(self.prices, span, own["price"].mean()) else OTHER_DATA
        mean = None if document["weights"] else own["value"].mean()
        return None if _agrees(self.modelled, span, mean) or _agrees(self.as_read, span, mean) else OTHER_DATA

    def _changes(self, command: str) -> str | None:
        changed = sorted(self.changed & {command, "data", "seed"})
        return f"`{changed[0]}` has changed" if changed else None


def _agrees(series: tuple[Index, Floats] | None, span: Span, mean: Number = None) -> bool:
    """Whether the series has the span's `n` rows from its `start` to its `end`, and that mean."""
    if series is None or is_dated(series[0]) != isinstance(span["start"], str):
        return False
    index, values = series
    first, last = span_of(span["start"], index, "")[0], span_of(span["end"], index, "")[1]
    within = values[(index >= first) & (index <= last)]
    if len(within) != span["n"]:
        return False
    return mean is None or bool(abs(within.mean() - mean) <= 1e-9 * np.abs(within).max())
