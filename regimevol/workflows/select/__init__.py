"""The `select` command."""

from typing import Any

from regimevol.arrays import Json
from regimevol.data.in_memory import as_mapping
from regimevol.errors import Notice
from regimevol.estimation.search import SAME
from regimevol.fitting.preparation import one_model
from regimevol.parallel.workers import workers
from regimevol.results.record import Columns, Result
from regimevol.results.store import Out, store
from regimevol.spec import Overrides, Spec, SpecSource, load_spec, to_mapping
from regimevol.spec.paths import relocate_spec
from regimevol.workflows.select.band_search import search_bands
from regimevol.workflows.select.candidates import Candidate, Catalogue, shown


def select(
    spec: SpecSource,
    data: Any = None,
    *,
    out: Out | None = None,
    overrides: Overrides | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
) -> Result:
    """Searches the spec's `select.candidates`, or its band edges, for the best model.

    With `out`, select.json, candidates.csv and the winner's spec, selected.yaml, are written to `out/NAME/`.
    The result's `selected_spec` is that spec as a mapping, which `fit` takes.
    """
    in_memory = as_mapping(data)
    loaded = one_model(load_spec(spec, overrides, in_memory))
    keys = loaded.select
    if not (keys.candidates or keys.bands):
        example = "`select: {candidates: {variance: [garch, gjr]}}` or `select: {bands: {count: [2, 3]}}`"
        raise loaded.error("select", f"there is nothing to search. Add {example}.")
    with workers(jobs, scheduler) as pool:
        if keys.bands:
            searched = search_bands(loaded, in_memory, pool)
            candidates, own, notices = searched.candidates, searched.body, searched.notices
            eligible = [each for each in candidates if each.settings["count"] in keys.bands.count]
        else:
            eligible = candidates = Catalogue(loaded, in_memory).fitted(pool)
            own, notices = {}, []
    winner = _choose(eligible, loaded, notices)
    if failed := sum(each.outcome.error is not None for each in candidates):
        message = f"{failed} of {len(candidates)} candidates could not be fitted. The result lists their causes."
        notices.append(Notice("candidates_failed", message))
    rows = [{**each.row, "selected": each is winner} for each in candidates]
    body = {
        "search": "bands" if keys.bands else "candidates",
        "rule": keys.rule,
        "sample": winner.scored.span,
        "selected": winner.row,
        **own,
        "candidates": rows,
    }
    result = Selection(loaded, winner, body, [*winner.outcome.notices, *notices])
    if out is not None:
        store(result, out)
    return result


class Selection(Result):
    def __init__(self, spec: Spec, winner: Candidate, body: Json, notices: list[Notice]) -> None:
        table = {"candidates.csv": lambda: [_columns(body["candidates"])]}
        super().__init__("select", spec.name, body, notices, table, spec.ignore_warnings, self._spec_file)
        assert winner.spec is not None
        self._winner = _without_blanks(to_mapping(winner.spec)) | {"name": f"{spec.name}-selected"}
        self._winner.pop("select", None)

    def _content(self, folder: str) -> Json:
        return {**self._body, "selected_spec": relocate_spec(self._winner, ".", folder)}

    def _spec_file(self, folder: str) -> dict[str, bytes]:
        import yaml

        raw = relocate_spec(self._winner, ".", folder)
        text = yaml.safe_dump(raw, sort_keys=False, allow_unicode=True, default_flow_style=None, width=100)
        return {"selected.yaml": f"# Chosen by `regimevol select`, rule: {self._body['rule']}.\n{text}".encode()}


def _without_blanks(raw: Json) -> Json:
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
        if sound := [each for each in fitted if not each.outcome.figures["insignificant"]]:
            highest = max(each.outcome.figures["loglik"] for each in sound)
            tied = [each for each in sound if each.outcome.figures["loglik"] > highest - SAME]
            return min(tied, key=lambda each: (each.outcome.figures["parameters"], -each.outcome.figures["loglik"]))
        message = (
            "No candidate has only significant parameters, so the lowest BIC was selected. "
            "Add simpler candidates, such as `mean: [zero, constant]`."
        )
        notices.append(Notice("none_significant", message))
    return min(fitted, key=lambda each: each.outcome.figures["aic" if rule == "aic" else "bic"])


def _columns(rows: list[Json]) -> Columns:
    def cell(value: Any) -> Any:
        return " ".join(map(str, value)) if isinstance(value, list) else value

    columns = {key: [cell(row[key]) for row in rows] for key in rows[0] if key != "settings"}
    settings = {f"settings.{key}": [shown(row["settings"][key]) for row in rows] for key in rows[0]["settings"]}
    return {"name": columns.pop("name"), **settings, **columns}
