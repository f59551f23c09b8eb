"""A forecast into a result folder, once it has passed the checks against what is stored there."""

import os
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, cast

from regimevol.batches.jobs import Job
from regimevol.batches.work import Work
from regimevol.documents.batch import SummaryFigures
from regimevol.documents.common import ExtremeMove, Stamp
from regimevol.documents.fit import FitDocument
from regimevol.documents.forecast import ForecastDocument
from regimevol.errors import Notice, SpecError
from regimevol.fitting.fitted import is_stored
from regimevol.fitting.guards import check_move, check_warnings, is_later, shrinkage
from regimevol.fitting.moves import move_notices
from regimevol.fitting.spec_file import spec_changes
from regimevol.fitting.stored_fit import StoredFit
from regimevol.render.wording import lead_scenario, root
from regimevol.results.fit import FitResult
from regimevol.results.reading import read_alone
from regimevol.results.record import Result
from regimevol.results.store import Out, store
from regimevol.spec import Overrides, Spec, load_spec
from regimevol.workflows.forecast.published import record_publication


@dataclass(frozen=True)
class ForecastWork(Work):
    accept: bool = False

    def figures(self, result: Result[ForecastDocument] | None) -> SummaryFigures:
        """The prices are at the lowest and the highest level."""
        found: SummaryFigures = {
            "date": None, "sd": None, "low_price": None, "median_price": None, "high_price": None,
            "delivery_median": None,
        }  # fmt: skip
        if result is None or not (scenario := lead_scenario(result.to_dict())[1]):
            return found
        found["date"], found["sd"] = scenario["date"][0], root(scenario["variance"][0])
        if prices := scenario.get("price"):
            found["low_price"], found["high_price"] = (prices[end(prices, key=float)][0] for end in (min, max))
            found["median_price"] = scenario["median_price"][0]
        found["delivery_median"] = scenario["delivery"]["median"] if "delivery" in scenario else None
        return found

    def conclude(self, job: Job, computed: Callable[[], Any]) -> Result[ForecastDocument]:
        result = computed()
        stored = stored_fit(job.source, job.overrides)
        if isinstance(job.source, FitResult):
            spec = load_spec(job.source._model.spec, job.overrides)
        else:
            spec = stored.spec if stored else job.spec()
        publish(result, vet(result, spec, stored, job.overrides, self.out, self.accept), self.out)
        return result


def stored_fit(source: Any, overrides: Overrides | None, in_memory: Any = ()) -> StoredFit | None:
    if isinstance(source, str | os.PathLike) and is_stored(os.fspath(source)):
        return StoredFit.read(os.fspath(source), overrides, in_memory)
    return source if isinstance(source, StoredFit) else None


def vet(
    result: Result[ForecastDocument],
    spec: Spec,
    stored: StoredFit | None,
    overrides: Overrides | None,
    out: Out | None,
    accept: bool,
) -> list[Notice]:
    """Applies the spec's checks. Returns the warnings that depend on earlier runs, which are no part of the JSON."""
    document, notices = result._content("."), spec_changes(stored, overrides) if stored else []
    origin, folder = document["origin"], None if out is None else result._folder(out)
    if origin:
        seen = Seen.of(folder, stored)
        # A fit is meant to be run up to an earlier day, so that alone is no sign of lost rows.
        ends = [seen.forecast_origin, *([] if {"sample", "sample.end"} & set(overrides or ()) else [seen.fit_end])]
        notices += [notice for end in ends for notice in shrinkage(spec, origin, end)][:1]
        moves = document.get("extreme_moves", [])
        earlier = [move for move in seen.new_moves(document, result.warnings) if move["date"] != origin]
        notices += move_notices(spec, earlier)
        if not accept:
            check_move(spec, [*earlier, *(move for move in moves if move["date"] == origin)], result)
    check_warnings([spec], result, notices)
    return notices


def publish(result: Result[ForecastDocument], notices: list[Notice], out: Out | None) -> None:
    if out is not None:
        store(result, out)
    result.warnings += notices
    if out is not None:
        record_publication(result, result._folder(out))


@dataclass(frozen=True)
class Seen:
    """How far the data went in the stored fit and in the stored forecast."""

    fit_end: Stamp | None
    forecast_origin: Stamp | None
    forecast_moves: dict[tuple[str, Stamp], float]
    """The sizes of the extreme moves that the stored forecast was made with, by series and date."""

    @classmethod
    def of(cls, folder: str | None, stored: StoredFit | None) -> "Seen":
        end, origin, moves = stored.document["sample"]["end"] if stored else None, None, {}
        if folder is not None:
            # A result that is missing or damaged has seen nothing.
            with suppress(SpecError, LookupError, TypeError, ValueError):
                forecast = cast(ForecastDocument, read_alone(os.path.join(folder, "forecast.json"), "forecast"))
                origin = forecast["origin"]
                moves = {
                    (each["series"], each["date"]): float(each["size"]) for each in forecast.get("extreme_moves", [])
                }
            with suppress(SpecError, LookupError, TypeError):
                end = end or cast(FitDocument, read_alone(os.path.join(folder, "fit.json"), "fit"))["sample"]["end"]
        return cls(end, origin or None, moves)

    def new_moves(self, document: ForecastDocument, notices: list[Notice]) -> list[ExtremeMove]:
        """Those that no stored result has taken in. With nothing stored, only the newest observation is new."""
        # A refit changes a move's size a little. One that has doubled is another price.
        moves = [
            move
            for move in document.get("extreme_moves", [])
            if abs(move["size"]) > 2 * abs(self.forecast_moves.get((move["series"], move["date"]), 0))
        ]
        if any(notice.code == "data_changed" for notice in notices):
            return moves
        if self.fit_end is not None:
            return [move for move in moves if is_later(move["date"], self.fit_end)]
        return [move for move in moves if move["date"] == document["origin"] or self.forecast_origin is not None]
