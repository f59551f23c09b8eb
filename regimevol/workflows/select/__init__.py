"""The `select` command."""

import os
from functools import partial
from typing import Any, overload

from regimevol.batches.jobs import Several
from regimevol.batches.summary import BatchResult, run_batch
from regimevol.batches.work import Work
from regimevol.data.in_memory import InMemory, as_mapping
from regimevol.documents.batch import SummaryFigures
from regimevol.documents.common import RawSpec, header
from regimevol.documents.select import BandFindings, ListedCandidate, SelectDocument
from regimevol.errors import Notice, SpecError
from regimevol.estimation.search import SAME
from regimevol.fitting.guards import check_warnings
from regimevol.fitting.preparation import one_model
from regimevol.parallel.workers import workers
from regimevol.results.kinds import SelectResult
from regimevol.results.record import Result, columns_of_rows
from regimevol.results.store import Out, store
from regimevol.results.tables import Columns
from regimevol.spec import Overrides, Spec, SpecSource, load_spec, to_mapping
from regimevol.spec.flags import with_flags
from regimevol.spec.paths import relocate_spec
from regimevol.spec.writing import yaml_text
from regimevol.workflows.select.band_search import search_bands
from regimevol.workflows.select.candidates import Candidate, Catalogue, shown


@overload
def select(
    spec: SpecSource,
    data: Any = None,
    *,
    seed: int | None = None,
    out: Out | None = None,
    overrides: Overrides | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
) -> SelectResult: ...
@overload
def select(
    spec: Several,
    data: None = None,
    *,
    seed: int | None = None,
    out: Out | None = None,
    overrides: Overrides | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
) -> BatchResult[SelectResult]: ...
def select(
    spec: Any,
    data: Any = None,
    *,
    seed: int | None = None,
    out: Out | None = None,
    overrides: Overrides | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
) -> SelectResult | BatchResult[SelectResult]:
    """Searches the spec's `select.candidates`, or its band edges, for the best model.

    With `out`, select.json, candidates.csv and the winner's spec, selected.yaml, are written to `out/NAME/`.
    The result's `selected_spec` is that spec as a mapping, which `fit` takes. A list of specs, a folder or a spec
    with `for_each` gives a batch, whose `results` are by name.
    """
    overrides = with_flags("select", overrides, seed=seed)
    in_memory = as_mapping(data)
    many = isinstance(spec, list | tuple) or (isinstance(spec, str | os.PathLike) and os.path.isdir(spec))
    loaded = None if many else load_spec(spec, overrides, in_memory)
    if loaded and (in_memory or not loaded.for_each):
        return _select_one(one_model(loaded), in_memory, out, jobs, scheduler)
    if in_memory:
        raise SpecError("`data=` goes with one spec. For several, name the files in each spec.")
    return run_batch(selecting(out, jobs, scheduler, keep_tables=True), spec, overrides)


def selecting(out: Out | None, jobs: int, scheduler: str | None, keep_tables: bool = False) -> Work:
    """One search after another, each of which shares its candidates among the workers."""
    return SelectWork("select", partial(select, jobs=jobs, scheduler=scheduler), out, keep_tables)


class SelectWork(Work):
    def figures(self, result: Result[SelectDocument] | None) -> SummaryFigures:
        if result is None:
            return {"winner": None, "n": None, "loglik": None, "aic": None, "bic": None}
        own = result.to_dict()["selected"]
        return {"winner": own["name"], "n": own["n"], "loglik": own["loglik"], "aic": own["aic"], "bic": own["bic"]}


def _select_one(loaded: Spec, in_memory: InMemory, out: Out | None, jobs: int, scheduler: str | None) -> SelectResult:
    keys = loaded.select
    if not (keys.candidates or keys.bands):
        example = "`select: {candidates: {variance: [garch, gjr]}}` or `select: {bands: {count: [2, 3]}}`"
        raise loaded.error("select", f"there is nothing to search. Add {example}.")
    with workers(jobs, scheduler) as pool:
        if keys.bands:
            searched = search_bands(loaded, in_memory, pool)
            candidates, own, notices = searched.candidates, searched.findings, searched.notices
            eligible = [each for each in candidates if each.settings["count"] in keys.bands.count]
        else:
            eligible = candidates = Catalogue(loaded, in_memory).fitted(pool)
            own, notices = BandFindings(), []
    winner = _choose(eligible, loaded, notices)
    if failed := sum(each.outcome.error is not None for each in candidates):
        message = f"{failed} of {len(candidates)} candidates could not be fitted. The result lists their causes."
        notices.append(Notice("candidates_failed", message))
    document: SelectDocument = {
        **header("select"),
        "name": loaded.name,
        "search": "bands" if keys.bands else "candidates",
        "rule": keys.rule,
        "sample": winner.scored.span,
        "selected": winner.row,
        "estimates": winner.figures.estimates,
        "covariance_kind": winner.scored.spec.estimation.covariance,
        **own,
        "candidates": [{**each.row, "selected": each is winner} for each in candidates],
        "selected_spec": _spec_of(winner, loaded.name),
    }
    result = Selection(loaded, document, [*winner.outcome.notices, *notices])
    check_warnings([loaded], result)
    if out is not None:
        store(result, out)
    return result


class Selection(SelectResult):
    def __init__(self, spec: Spec, document: SelectDocument, notices: list[Notice]) -> None:
        table = {"candidates.csv": lambda: [_columns(document["candidates"])]}
        super().__init__(document, notices, table, spec.ignore_warnings, self._spec_file)

    def _content(self, folder: str) -> SelectDocument:
        return {**self._body, "selected_spec": relocate_spec(self._body["selected_spec"], ".", folder)}

    def _spec_file(self, folder: str) -> dict[str, bytes]:
        text = yaml_text(self._content(folder)["selected_spec"])
        return {"selected.yaml": f"# Chosen by `regimevol select`, rule: {self._body['rule']}.\n{text}".encode()}


def _spec_of(winner: Candidate, name: str) -> RawSpec:
    assert winner.spec is not None
    raw = _without_blanks(to_mapping(winner.spec)) | {"name": f"{name}-selected"}
    raw.pop("select", None)
    return raw


def _without_blanks(raw: RawSpec) -> RawSpec:
    """Drops the keys that the search emptied."""
    regimes = {key: value for key, value in (raw.get("regimes") or {}).items() if value is not None}
    return {key: value for key, value in {**raw, "regimes": regimes or None}.items() if value is not None}


def _choose(candidates: list[Candidate], spec: Spec, notices: list[Notice]) -> Candidate:
    fitted = [each for each in candidates if not each.outcome.error]
    if not fitted:
        errors = [each.outcome.error for each in candidates if each.outcome.error]
        causes = {str(error): each.name for each, error in zip(candidates, errors, strict=True)}
        listed = [f"  {name}: {cause}" for cause, name in list(causes.items())[:5]]
        raise type(errors[0])("\n".join([f"{spec.name}: no candidate could be fitted.", *listed]))
    rule = spec.select.rule
    if rule == "significant":
        if sound := [each for each in fitted if not each.figures.insignificant]:
            highest = max(each.figures.loglik for each in sound)
            tied = [each for each in sound if each.figures.loglik > highest - SAME]
            return min(tied, key=lambda each: (each.figures.parameters, -each.figures.loglik))
        message = (
            "No candidate has only significant parameters, so the lowest BIC was selected. "
            "Add simpler candidates, such as `mean: [zero, constant]`."
        )
        notices.append(Notice("none_significant", message))
    return min(fitted, key=lambda each: each.figures.aic if rule == "aic" else each.figures.bic)


def _columns(rows: list[ListedCandidate]) -> Columns:
    def cell(value: Any) -> Any:
        return " ".join(map(str, value)) if isinstance(value, list) else value

    columns = {key: list(map(cell, cells)) for key, cells in columns_of_rows(rows).items() if key != "settings"}
    settings = {f"settings.{key}": [shown(row["settings"][key]) for row in rows] for key in rows[0]["settings"]}
    return {"name": columns.pop("name"), **settings, **columns}
