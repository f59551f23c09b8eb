"""Gathers all that is known about one model."""

import hashlib
import os
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from regimevol.arrays import Json
from regimevol.data.prices import PriceRule
from regimevol.data.provided import Provided
from regimevol.data.series import stamp
from regimevol.errors import DataError, Notice, SpecError
from regimevol.results.fit import FitResult
from regimevol.results.history import read_history
from regimevol.results.reading import read_alone
from regimevol.results.record import Result
from regimevol.spec import Overrides, Spec, to_mapping
from regimevol.spec.paths import relocate
from regimevol.workflows.changepoint import changepoint
from regimevol.workflows.checks import check_age
from regimevol.workflows.fitted import Fitted, is_stored, resolve
from regimevol.workflows.forecast import forecast
from regimevol.workflows.reporting import derived
from regimevol.workflows.reporting.belonging import Belonging
from regimevol.workflows.reporting.shelf import Shelf, holds, new_shelf, no_objection
from regimevol.workflows.stability import stability_of
from regimevol.workflows.stored_fit import StoredFit

# Beyond this, the bootstrap of `changepoint` is not cheap.
LONGEST_FOR_BREAKS = 20_000


@dataclass(frozen=True)
class Subject:
    """A MODEL as it was given, and as it was resolved."""

    source: Any
    provided: Provided
    overrides: Overrides | None
    spec: Spec
    folder: str | None
    """Where its results lie."""
    fitted: Fitted | None
    """None for a stored fit whose data cannot be read any more."""
    stored: StoredFit | None
    trouble: DataError | None = None

    @classmethod
    def of(cls, source: Any, provided: Provided, overrides: Overrides | None, out: str | None) -> "Subject":
        if not (isinstance(source, str) and is_stored(source)):
            fitted = resolve(source, provided, overrides)
            folder = None if out is None else os.path.join(out, fitted.spec.name)
            return cls(source, provided, overrides, fitted.spec, folder, fitted, None)
        stored = StoredFit.read(source, overrides, provided)
        folder = os.path.dirname(stored.path) or "."
        try:
            return cls(source, provided, overrides, stored.spec, folder, resolve(source, provided, overrides), stored)
        except DataError as error:
            if os.path.basename(stored.path) != "fit.json" or not os.path.isfile(os.path.join(folder, "fitted.csv")):
                raise
            return cls(source, provided, overrides, stored.spec, folder, None, stored, error)

    @property
    def estimates(self) -> dict[str, float]:
        if self.fitted:
            return self.fitted.model.table.named(self.fitted.values)
        return self.stored.estimates if self.stored else {}

    def forecast(self) -> Result:
        if self.fitted and self.fitted.result and not isinstance(self.source, FitResult):
            return forecast(self.fitted.result)
        return forecast(self.source, self.provided, overrides=self.overrides)


def gather(subject: Subject, brief: bool = False) -> tuple[Shelf, Belonging]:
    """With `brief`, only what a comparison shows."""
    spec, fitted, folder = subject.spec, subject.fitted, subject.folder
    shelf = new_shelf(**_identity(subject))
    dossier = shelf.dossier
    _take_fit(shelf, subject)
    if "fitted" in dossier.tables:
        check_age(spec, dossier.tables["fitted"]["date"])
        dossier.facts |= {**derived.pace_of(dossier.tables["fitted"]["date"]), "latest": derived.latest(dossier)}
    belongs = _belonging(subject, shelf)
    shelf.take("forecast", folder, belongs.forecast, subject.forecast if fitted else None)
    shelf.take("stability", folder, belongs.stability, (lambda: stability_of(fitted)) if fitted else None)
    if brief:
        return shelf, belongs
    cheap = bool(fitted and fitted.estimate and 100 <= fitted.fitted_rows <= LONGEST_FOR_BREAKS)
    search = (lambda: _breaks(subject)) if cheap and not spec.multivariate else None
    if not spec.multivariate:
        shelf.take("changepoint", folder, belongs.changepoint, search)
    for command in ("describe", "select", "simulate"):
        shelf.take(command, folder, getattr(belongs, command))
    if folder is not None:
        if _was_backtested(spec.name, shared := os.path.join(folder, os.pardir)):
            shelf.take("backtest", shared, belongs.backtest)
        _take_history(shelf, folder)
    if "fitted" in dossier.tables:
        dossier.tables |= derived.residual_tables(dossier, spec, subject.estimates)
    if fitted and fitted.data:
        try:
            dossier.tables |= derived.news_tables(fitted)
        except DataError as error:
            shelf.lacks("news-impact curve", error)
    return shelf, belongs


def _breaks(subject: Subject) -> Result:
    """In the fit's own sample, without the refits, which are not cheap."""
    assert subject.fitted
    sample = subject.fitted.sample
    span = {"start": sample.learned["start"], "end": stamp(sample.index[-1])}
    return changepoint(subject.spec, subject.provided, overrides={"sample": span, "changepoint.refit": False})


def _identity(subject: Subject) -> Json:
    spec, fitted = subject.spec, subject.fitted
    document = subject.stored.document if subject.stored else {}
    rule = fitted.data.rule.learned if fitted and fitted.data else document.get("derived", {}).get("regimes", {})
    inputs = [
        {**each, "file": relocate(each["file"], subject.folder or ".", ".")} for each in document.get("inputs", ())
    ]
    if fitted and fitted.data:
        sources = fitted.data.sources.items()
        inputs = [{"series": name, **series.source} for name, series in sources if "file" in series.source]
    return {
        "name": spec.name,
        "model": fitted.model.title if fitted else document["model"],
        "description": spec.description,
        "targets": list(spec.targets),
        "driver": spec.driver,
        "edges": [] if "seasonal" in rule else rule.get("edges", []),
        "labels": fitted.labels if fitted else rule["labels"],
        "hidden": spec.hidden,
        "units": derived.units_of(spec, inputs),
        "in_levels": bool(spec.data) and spec.data[spec.targets[0]].transform in ("none", "log"),
        "step": "step",
        "repeat": {
            "spec": spec.model_dump(mode="json", exclude_defaults=True),
            "seed": spec.seed,
            "passed": list(subject.provided),
            "inputs": [{key: each[key] for key in ("series", "file", "sha256")} for each in inputs],
        },
    }


def _take_fit(shelf: Shelf, subject: Subject) -> None:
    fitted, stored = subject.fitted, subject.stored
    if fitted is None:
        message = f"The data cannot be read, so the report shows only what was stored. {subject.trouble}"
        shelf.notices.append(Notice("data_unavailable", message))
        shelf.take("fit", subject.folder, no_objection)
        return
    if stored:
        shelf.add("fit", stored.document, {}, "stored", f"read from {os.path.basename(stored.path)}")
    elif result := fitted.result:
        shelf.compute("fit", lambda: result, _beside_stored(subject))
    shelf.notices += fitted.notices
    if fitted.data:
        shelf.dossier.tables["fitted"] = derived.fitted_series(fitted)


def _earlier_fit(subject: Subject) -> StoredFit | None:
    """The fit in the model's folder, as it was stored."""
    path = subject.stored.path if subject.stored else subject.folder
    with suppress(SpecError):
        return None if path is None else StoredFit.read(path, provided=subject.provided)
    return None


def _beside_stored(subject: Subject) -> str | None:
    earlier = _earlier_fit(subject)
    if earlier is None:
        return None
    return "fit.json has the same estimates" if earlier.estimates == subject.estimates else "fit.json is another fit"


def _belonging(subject: Subject, shelf: Shelf) -> Belonging:
    spec, fitted, frame = subject.spec, subject.fitted, shelf.dossier.tables.get("fitted")
    changed = {"data" for notice in shelf.notices if notice.code == "data_changed"}
    changed |= {key.partition(".")[0] for key in subject.overrides or ()} & {"forecast", "stability", "changepoint"}
    if earlier := _earlier_fit(subject):
        before, now = (to_mapping(each, with_defaults=True) for each in (earlier.spec, spec))
        changed |= {key for key in now if key != "data" and now[key] != before[key]}
    if fitted is None:
        digest = hashlib.sha256(np.array(list(subject.estimates.values())).tobytes()).hexdigest()
        modelled = (frame["date"], shelf.dossier.column("value", spec.targets[0])) if frame else None
        return Belonging(spec, digest, stamp(frame["date"][-1]) if frame else 0, modelled, None, frozenset(changed))
    digest, data = fitted.provenance["parameters_sha256"], fitted.data
    if data is None:
        return Belonging(spec, digest, 0, None, None, frozenset(changed))
    source = data.sources[spec.targets[0]]
    prices = PriceRule.of(spec, data)
    series = (data.index, data.y), (source.index, source.values)
    return Belonging(
        spec, digest, stamp(data.index[-1]), *series, frozenset(changed), prices.last_price if prices else None
    )


def _was_backtested(name: str, folder: str) -> bool:
    """The folder's backtest may be about other models altogether."""
    with suppress(SpecError, LookupError, TypeError):
        document = read_alone(os.path.join(folder, "backtest.json"), "backtest")
        return name in [each["name"] for each in document["models"]]
    return holds(folder, "backtest")


def _take_history(shelf: Shelf, folder: str) -> None:
    if not (runs := read_history(folder)):
        return
    last = runs[-1]
    if last["outcome"] != "ok":
        message = f"The newest run of `fit`, at {last['time']}, stored nothing. {last.get('error') or ''}"
        shelf.notices.append(Notice("last_run_failed", message.strip()))
    try:
        if table := derived.history_table(runs):
            shelf.dossier.tables["history"] = table
    except (TypeError, ValueError, AttributeError):
        shelf.lacks("history", SpecError("history.jsonl has a damaged line. Remove that line."))
