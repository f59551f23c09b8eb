"""Gathers all that is known about one model."""

import hashlib
import os
from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, cast

import numpy as np

from regimevol.analysis.backtest.published import Outcomes
from regimevol.analysis.forecast.book import Book
from regimevol.data.in_memory import InMemory
from regimevol.data.prices import quoted
from regimevol.data.series import stamp
from regimevol.data.sources import input_files
from regimevol.documents.backtest import BacktestDocument
from regimevol.documents.changepoint import ChangepointDocument
from regimevol.documents.forecast import ForecastDocument
from regimevol.documents.inputs import InputFile, digest_of
from regimevol.documents.learned import LearnedRegimes
from regimevol.documents.report import ModelIdentity
from regimevol.errors import DataError, Notice, SpecError
from regimevol.fitting.fitted import Fitted, is_stored, resolve
from regimevol.fitting.guards import check_age, check_move, quote_dates, shrinkage
from regimevol.fitting.moves import move_notices
from regimevol.fitting.spec_file import spec_changes
from regimevol.fitting.stored_fit import StoredFit
from regimevol.models.traits import Traits
from regimevol.render import as_text
from regimevol.results.fit import FitResult
from regimevol.results.reading import damaged, read_alone, read_runs
from regimevol.results.record import Result
from regimevol.spec import Overrides, Spec, to_mapping
from regimevol.spec.paths import relocate
from regimevol.spec.series import LEVELS
from regimevol.workflows.changepoint import changepoint
from regimevol.workflows.forecast import forecast_one
from regimevol.workflows.forecast.published import standing
from regimevol.workflows.forecast.storing import Seen
from regimevol.workflows.report import derived
from regimevol.workflows.report.collector import Collector, holds, new_collector, no_objection
from regimevol.workflows.report.staleness import Staleness
from regimevol.workflows.stability import stability_of

# Beyond this, the bootstrap of `changepoint` is not cheap.
LONGEST_FOR_BREAKS = 20_000


@dataclass(frozen=True)
class ReportedModel:
    """A MODEL as it was given, and as it was resolved."""

    source: Any
    in_memory: InMemory
    overrides: Overrides | None
    spec: Spec
    folder: str | None
    """Where its results lie."""
    fitted: Fitted | None
    """None for a stored fit whose data cannot be read any more."""
    stored: StoredFit | None
    trouble: DataError | None = None
    member: str | None = None
    """The column or hour of a `for_each` that it stands for."""

    @classmethod
    def of(cls, source: Any, in_memory: InMemory, overrides: Overrides | None, out: str | None) -> "ReportedModel":
        if not (isinstance(source, str) and is_stored(source)):
            fitted = resolve(source, in_memory, overrides)
            folder = None if out is None else os.path.join(out, fitted.spec.name)
            return cls(source, in_memory, overrides, fitted.spec, folder, fitted, None)
        stored = StoredFit.read(source, overrides, in_memory)
        try:
            as_text(stored.document)
        except (ArithmeticError, AttributeError, LookupError, TypeError, ValueError) as error:
            raise damaged(stored.path, "fit", f"its figures do not fit together ({error!r})") from None
        folder = os.path.dirname(stored.path) or "."
        try:
            return cls(source, in_memory, overrides, stored.spec, folder, resolve(source, in_memory, overrides), stored)
        except DataError as error:
            if os.path.basename(stored.path) != "fit.json" or not os.path.isfile(os.path.join(folder, "fitted.csv")):
                raise
            return cls(source, in_memory, overrides, stored.spec, folder, None, stored, error)

    @property
    def estimates(self) -> dict[str, float]:
        if self.fitted:
            return self.fitted.model.table.named(self.fitted.values)
        return self.stored.estimates if self.stored else {}

    def forecast(self) -> Result[ForecastDocument]:
        if self.fitted and self.fitted.result and not isinstance(self.source, FitResult):
            return forecast_one(self.fitted.result)
        return forecast_one(self.source, self.overrides, self.in_memory)


def gather(reported: ReportedModel, brief: bool = False) -> tuple[Collector, Staleness]:
    """With `brief`, only what a comparison shows."""
    spec, fitted, folder = reported.spec, reported.fitted, reported.folder
    collector = _collector_with_fit(reported)
    contents = collector.contents
    if "fitted" in contents.tables:
        check_age(spec, quote_dates(spec, fitted.data) if fitted and fitted.data else contents.tables["fitted"]["date"])
    staleness = _staleness(reported, collector)
    collector.take("forecast", folder, staleness.forecast, reported.forecast if fitted else None)
    _vet_data(collector, reported)
    if folder is not None and "forecast" in contents.results:
        outcomes = Outcomes.of(spec, fitted.data) if fitted and fitted.data else None
        if found := standing(contents.results["forecast"], outcomes, folder):
            contents.facts["standing"] = found
    collector.take("stability", folder, staleness.stability, (lambda: stability_of(fitted)) if fitted else None)
    if folder is not None and holds(folder, "backtest"):
        collector.take("backtest", folder, staleness.backtest)
    if brief:
        return collector, staleness
    cheap = bool(fitted and fitted.estimate and 100 <= fitted.fitted_rows <= LONGEST_FOR_BREAKS)
    search = (lambda: _breaks(reported)) if cheap else None
    if not Traits(spec).series:
        collector.take("changepoint", folder, staleness.changepoint, search)
    collector.take("describe", folder, staleness.describe)
    collector.take("select", folder, staleness.select)
    collector.take("simulate", folder, staleness.simulate)
    if folder is not None:
        # A spec that was never stored has no folder to go up from.
        shared = os.path.join(folder, os.pardir) if os.path.isdir(folder) else os.path.dirname(folder) or "."
        if not holds(folder, "backtest") and was_backtested([spec.name], shared):
            collector.take("backtest", shared, staleness.backtest)
        _take_history(collector, folder)
    _examine_fit(collector, reported)
    return collector, staleness


def gather_fit(reported: ReportedModel) -> Collector:
    """Only what follows from the fit itself."""
    collector = _collector_with_fit(reported)
    _examine_fit(collector, reported)
    return collector


def _collector_with_fit(reported: ReportedModel) -> Collector:
    collector = new_collector(identity_of(reported))
    contents = collector.contents
    _take_fit(collector, reported)
    if "fitted" in contents.tables:
        contents.facts.update(derived.pace_of(contents.tables["fitted"]["date"]))
        contents.facts["latest"] = derived.latest(contents)
    return collector


def _examine_fit(collector: Collector, reported: ReportedModel) -> None:
    contents, fitted = collector.contents, reported.fitted
    if "fitted" in contents.tables:
        contents.tables |= derived.residual_tables(contents, reported.spec, reported.estimates)
    if fitted and fitted.data:
        try:
            contents.tables |= derived.news_tables(fitted)
        except DataError as error:
            collector.lacks("news-impact curve", error)


def _vet_data(collector: Collector, reported: ReportedModel) -> None:
    """A report shows a forecast, so it is held to what `forecast` is. A move that was stored has been accepted."""
    spec, stored = reported.spec, reported.stored
    collector.notices += spec_changes(stored, reported.overrides) if stored else []
    if not (forecast := collector.contents.results.get("forecast")) or not (origin := forecast["origin"]):
        return
    seen = Seen.of(reported.folder, stored)
    if not {"sample", "sample.end"} & set(reported.overrides or ()):
        ends = seen.forecast_origin, seen.fit_end
        collector.notices += [notice for end in ends for notice in shrinkage(spec, origin, end)][:1]
    moves = seen.new_moves(forecast, collector.notices)
    collector.notices += move_notices(spec, [move for move in moves if move["date"] != origin])
    check_move(spec, moves, None, "first run `regimevol forecast` with")


def _breaks(reported: ReportedModel) -> Result[ChangepointDocument]:
    """In the fit's own sample, without the refits, which are not cheap."""
    assert reported.fitted
    sample = reported.fitted.sample
    span = {"start": sample.learned["start"], "end": stamp(sample.index[-1])}
    return changepoint(reported.spec, reported.in_memory, overrides={"sample": span, "changepoint.refit": False})


def identity_of(reported: ReportedModel) -> ModelIdentity:
    spec, fitted, stored = reported.spec, reported.fitted, reported.stored
    rule: LearnedRegimes = {"labels": []}
    inputs: list[InputFile] = []
    if stored:
        rule, folder = stored.document["derived"]["regimes"], reported.folder or "."
        inputs = [{**each, "file": relocate(each["file"], folder, ".")} for each in stored.document.get("inputs", [])]
    if fitted and fitted.data:
        rule, inputs = fitted.data.rule.learned, input_files(fitted.data.sources)
    return {
        "name": spec.name,
        "model": fitted.model.title if fitted else stored.document["model"] if stored else "",
        "description": spec.description,
        "targets": list(spec.targets),
        "driver": spec.driver,
        "edges": [] if "seasonal" in rule else rule.get("edges", []),
        "labels": fitted.labels if fitted else rule["labels"],
        "hidden": not Traits(spec).regimes_known,
        "units": derived.units_of(spec, inputs),
        "in_levels": bool(spec.data) and spec.data[spec.targets[0]].transform in LEVELS,
        "step": "step",
        "repeat": {
            "spec": spec.model_dump(mode="json", by_alias=True, exclude_defaults=True),
            "seed": spec.seed,
            "passed": list(reported.in_memory),
            "inputs": [digest_of(each) for each in inputs],
        },
    }


def _take_fit(collector: Collector, reported: ReportedModel) -> None:
    fitted, stored = reported.fitted, reported.stored
    if fitted is None:
        message = f"The data cannot be read, so the report shows only what was stored. {reported.trouble}"
        collector.notices.append(Notice("data_unavailable", message))
        collector.take("fit", reported.folder, no_objection)
        return
    if stored:
        collector.add("fit", stored.document, {}, "stored", f"read from {os.path.basename(stored.path)}")
    elif result := fitted.result:
        collector.compute("fit", lambda: result, _beside_stored(reported))
    collector.notices += fitted.notices
    if fitted.data:
        collector.contents.tables["fitted"] = derived.fitted_series(fitted)


def _earlier_fit(reported: ReportedModel) -> StoredFit | None:
    """The fit in the model's folder, as it was stored."""
    path = reported.stored.path if reported.stored else reported.folder
    with suppress(SpecError):
        return None if path is None else StoredFit.read(path, in_memory=reported.in_memory)
    return None


def _beside_stored(reported: ReportedModel) -> str | None:
    earlier = _earlier_fit(reported)
    if earlier is None:
        return None
    return "fit.json has the same estimates" if earlier.estimates == reported.estimates else "fit.json is another fit"


def _staleness(reported: ReportedModel, collector: Collector) -> Staleness:
    spec, fitted, frame = reported.spec, reported.fitted, collector.contents.tables.get("fitted")
    changed = {"data" for notice in collector.notices if notice.code == "data_changed"}
    changed |= {key.partition(".")[0] for key in reported.overrides or ()} & {"forecast", "stability", "changepoint"}
    if earlier := _earlier_fit(reported):
        before, now = (to_mapping(each, with_defaults=True) for each in (earlier.spec, spec))
        changed |= {key for key in now if key != "data" and now[key] != before[key]}
    if fitted is None:
        digest = hashlib.sha256(np.array(list(reported.estimates.values())).tobytes()).hexdigest()
        modelled = (frame["date"], collector.contents.column("value", spec.targets[0])) if frame else None
        return Staleness(spec, digest, stamp(frame["date"][-1]) if frame else 0, modelled, None, frozenset(changed))
    digest, data = fitted.provenance["parameters_sha256"], fitted.data
    if data is None:
        return Staleness(spec, digest, 0, None, None, frozenset(changed))
    source = data.sources[spec.targets[0]]
    prices = fitted.prices
    series = (data.index, data.y), (source.index, source.values)
    book, quotes = Book.of(spec, data), quoted(data, spec.targets[0])
    return Staleness(
        spec, digest, stamp(data.index[-1]), *series, frozenset(changed), prices.last_price if prices else None,
        {name: each["price"] for name, each in book.holdings().items()} if book else None,
        (quotes.index, quotes.values),
    )  # fmt: skip


def was_backtested(names: Collection[str], folder: str) -> bool:
    """The folder's backtest may be about other models altogether."""
    with suppress(SpecError, LookupError, TypeError):
        document = cast(BacktestDocument, read_alone(os.path.join(folder, "backtest.json"), "backtest"))
        return any(each["name"] in names for each in document["models"])
    return holds(folder, "backtest")


def _take_history(collector: Collector, folder: str) -> None:
    if not (runs := read_runs(folder)):
        return
    last = runs[-1]
    if last["outcome"] != "ok":
        message = f"The newest run of `fit`, at {last['time']}, stored nothing. {last.get('error') or ''}"
        collector.notices.append(Notice("last_run_failed", message.strip()))
    try:
        if table := derived.history_table(runs):
            collector.contents.tables["history"] = table
    except (TypeError, ValueError, AttributeError):
        collector.lacks("history", SpecError("history.jsonl has a damaged line. Remove that line."))
