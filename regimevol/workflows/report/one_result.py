"""What figures are drawn from, for a single result in memory. No other command is run, and no file is read."""

from functools import partial
from typing import Any, cast

from regimevol.batches.summary import BatchResult
from regimevol.documents.forecast import ForecastDocument
from regimevol.documents.report import COMMANDS, ModelIdentity
from regimevol.render.report_data import ReportData
from regimevol.results.fit import FitResult
from regimevol.results.kinds import InitResult
from regimevol.results.record import Result
from regimevol.workflows.report import Report, derived
from regimevol.workflows.report.collector import drawn_tables, first_paths, joined, new_collector
from regimevol.workflows.report.one_model import ReportedModel, gather_fit, identity_of
from regimevol.workflows.simulate import Simulation


def contents_of(result: Result[Any]) -> ReportData:
    if isinstance(result, Report):
        return result._contents
    if isinstance(result, InitResult):
        return contents_of(result._fit)
    if isinstance(result, FitResult):
        return gather_fit(ReportedModel.of(result, {}, None, None)).contents
    if isinstance(result, BatchResult):
        members = [contents_of(each) for each in result.results.values()]
        return ReportData({"results": {}, "sources": [], "models": [each.facts for each in members]}, {}, members)
    document = result.to_dict()
    collector = new_collector(_identity(result, document))
    if result.command in (*COMMANDS, "fit", "check"):
        tables = drawn_tables(result)
        if paths := result._csv_files().get("simulate.csv"):
            tables["simulate"] = first_paths(partial(joined, paths), document["n"])
        collector.add(result.command, document, tables, "computed", "")
    return collector.contents


def _identity(result: Result[Any], document: Any) -> ModelIdentity:
    """As much as the result tells of its model."""
    if isinstance(result, Simulation):
        fitted = result._fitted
        known = identity_of(ReportedModel(None, {}, None, fitted.spec, None, fitted, None))
        return cast(ModelIdentity, known | derived.pace_of(fitted.data.index)) if fitted.data else known
    identity: ModelIdentity = {"name": result.name, "step": document.get("step", "step")}
    if result.command == "fit":
        identity |= {"labels": [each["label"] for each in document["regimes"]], "hidden": "transition" in document}
    if result.command == "forecast":
        forecast = cast(ForecastDocument, document)
        modelled = forecast.get("transforms", {})
        identity["targets"] = forecast["targets"]
        identity["units"] = {
            name: derived.series_unit(own["transform"], own["scale"])
            for name in forecast["targets"]
            for own in [modelled.get(name, {"transform": "none", "scale": 1})]
        }
    return identity
