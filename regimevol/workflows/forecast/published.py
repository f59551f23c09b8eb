"""A forecast beside those that were published before it, and its own line in forecasts.jsonl."""

from collections.abc import Iterator
from typing import cast

from regimevol.analysis.backtest.published import Outcomes, track_record
from regimevol.arrays import Json
from regimevol.documents.forecast import ByLevel, ForecastDocument, ScenarioEntry
from regimevol.documents.published import AtLevels, AtStep, Publication, PublishedLine, Standing
from regimevol.results.history import FORECASTS, append_history, not_written, read_history
from regimevol.results.record import Result, plain, warning_entries
from regimevol.results.shapes import faults

# In a line's track record. With all of them, each line would be longer than the one before.
EXCEPTIONS_KEPT = 5


def publication(document: ForecastDocument) -> Publication | None:
    """None for a mixture whose models share no scenario."""
    if not (name := "base" if "base" in document["scenarios"] else next(iter(document["scenarios"]), None)):
        return None
    scenario = document["scenarios"][name]
    line: Publication = {
        "name": document["name"],
        "origin": document["origin"],
        "parameters_sha256": document["parameters_sha256"],
        "transforms": document.get("transforms", {}),
        "weights": list(document.get("weights", {"": 1.0}).values()),
        "positions": document.get("positions", {}),
        "currency": document.get("currency"),
        "scenario": name,
        "first": _at_step(scenario, 0),
        "last": _at_step(scenario, document["horizon"] - 1),
    }
    return cast(Publication, plain(line))


def _at_step(scenario: ScenarioEntry, step: int) -> AtStep:
    def at(figures: ByLevel) -> AtLevels:
        return {level: values[step] for level, values in figures.items()}

    found: AtStep = {
        "step": step + 1,
        "date": scenario["date"][step],
        "mean": scenario["mean"][step],
        "variance": scenario["variance"][step],
        "VaR": at(scenario["VaR"]),
        "ES": at(scenario["ES"]),
        "cumulative_VaR": at(scenario["cumulative_VaR"]),
        "cumulative_ES": at(scenario["cumulative_ES"]),
    }
    if "price" in scenario:
        found["price"] = at(scenario["price"])
    if "pnl" in scenario:
        found["pnl"] = {"VaR": at(scenario["pnl"]["VaR"]), "ES": at(scenario["pnl"]["ES"])}
    return found


def standing(document: ForecastDocument, outcomes: Outcomes | None, folder: str) -> Standing | None:
    """None where the folder has no earlier line. Without `outcomes` nothing is scored."""
    if not (lines := list(_whole(read_history(folder, FORECASTS)))) or not (now := publication(document)):
        return None
    said = now["origin"], now["first"], now["last"]
    previous = next((line for line in reversed(lines) if (line["origin"], line["first"], line["last"]) != said), None)
    return {"previous": previous, "record": track_record(lines, now, outcomes)}


def _whole(lines: list[Json]) -> Iterator[PublishedLine]:
    """A line that was damaged is passed over, like one that is torn."""
    for line in lines:
        if not faults(line, PublishedLine, exact=False):
            own = cast(PublishedLine, line)
            priced = not own["positions"] or ("pnl" in own["first"] and "pnl" in own["last"])
            if (
                priced
                and set(own["positions"]) <= set(own["transforms"])
                and len(own["weights"]) == max(len(own["transforms"]), 1)
            ):
                yield own


def record_publication(result: Result[ForecastDocument], folder: str) -> None:
    """After the forecast is stored. The track record goes into its line, for scripts to read."""
    document = result.to_dict()
    if not (line := publication(document)):
        return
    result.standing = standing(document, result._outcomes, folder)
    record = plain(result.standing["record"]) if result.standing else {"first": {}, "last": {}}
    for level in (*record["first"].values(), *record["last"].values()):
        del level["exceptions"][:-EXCEPTIONS_KEPT]
    try:
        append_history(folder, {**line, "record": record, "warnings": warning_entries(result.warnings)}, FORECASTS)
    except OSError as error:
        result.warnings.append(not_written(str(error.strerror), FORECASTS))
