"""The `report` command."""

import os
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from html import escape
from typing import Any, Literal, cast, overload

from regimevol.batches.jobs import as_list, expand
from regimevol.batches.summary import BatchResult, run_batch, unbatched
from regimevol.batches.transport import answer_of
from regimevol.batches.work import Work
from regimevol.data.in_memory import InMemory, as_mapping
from regimevol.documents.common import header
from regimevol.documents.inputs import InputDigest
from regimevol.documents.report import (
    COMMANDS,
    Answer,
    CommandResults,
    FigureEntry,
    Finding,
    LatestRow,
    ModelIdentity,
    PartSource,
    ReportDocument,
    ReportFacts,
)
from regimevol.errors import SpecError
from regimevol.fitting.guards import check_warnings
from regimevol.render import as_text
from regimevol.render.figures import draw_all
from regimevol.render.report.answers import answers
from regimevol.render.report.findings import findings
from regimevol.render.report.page import page
from regimevol.results.record import Result, plain
from regimevol.results.store import Out, store
from regimevol.spec import Overrides
from regimevol.spec.flags import with_flags
from regimevol.spec.paths import relocate, relocate_spec
from regimevol.workflows.report.collector import Collector, holds, new_collector, no_objection
from regimevol.workflows.report.comparison import gather_several
from regimevol.workflows.report.one_model import ReportedModel, gather


class Report(Result[ReportDocument]):
    """`text` and `html` are the two documents, and `images` has each figure's PNG by file name."""

    answers: list[Answer]
    findings: list[Finding]
    figures: list[FigureEntry]
    results: CommandResults
    sources: list[PartSource]
    latest: LatestRow

    def __init__(self, collector: Collector, name: str | None, ignored: list[str]) -> None:
        pictures = draw_all(collector.contents, collector.notices)
        facts = cast(ReportFacts, plain(collector.contents.facts))
        # A model's name leads the document, as in every other command's.
        named: ModelIdentity = {"name": name} if name else {}
        document: ReportDocument = {
            **header("report"),
            **named,
            "answers": answers(facts, {notice.code for notice in collector.notices} - set(ignored)),
            "findings": findings(facts),
            **facts,
            "figures": [picture.entry for picture in pictures],
            "ignore_warnings": ignored,
        }
        super().__init__(document, collector.notices, None, ignored, self._files)
        self._contents = collector.contents
        self.images = {picture.entry["file"]: picture.png for picture in pictures}

    @property
    def text(self) -> str:
        return as_text(self.to_dict()) + "\n"

    @property
    def html(self) -> str:
        return page(self.to_dict(), self.images)

    def _repr_html_(self) -> str:
        """In a frame, which keeps the page's style out of the notebook."""
        return f'<iframe srcdoc="{escape(self.html)}" style="width: 100%; height: 48rem; border: 0"></iframe>'

    def _content(self, folder: str) -> ReportDocument:
        return {**self._body, **_relocated(self._body, folder)}

    def _files(self, folder: str) -> Mapping[str, bytes]:
        document = self._document(folder)
        texts = {"report.txt": as_text(document) + "\n", "report.html": page(document, self.images)}
        return {**{name: text.encode() for name, text in texts.items()}, **self.images}


@overload
def report(
    models: Any,
    data: Any = None,
    *,
    horizon: int | None = None,
    seed: int | None = None,
    out: Out | None = None,
    overrides: Overrides | None = None,
    each: Literal[False] = False,
    jobs: int = 1,
) -> Report: ...
@overload
def report(
    models: Any,
    data: None = None,
    *,
    horizon: int | None = None,
    seed: int | None = None,
    out: Out | None = None,
    overrides: Overrides | None = None,
    each: Literal[True],
    jobs: int = 1,
) -> BatchResult[Report]: ...
def report(
    models: Any,
    data: Any = None,
    *,
    horizon: int | None = None,
    seed: int | None = None,
    out: Out | None = None,
    overrides: Overrides | None = None,
    each: bool = False,
    jobs: int = 1,
) -> Report | BatchResult[Report]:
    """One document from all that is known of a model, or one that compares several.

    A model is a spec, a fit.json, a result folder or the result of `fit`. Results that lie beside the fit, or in
    `out/NAME/` for a spec, are used where they belong to it. With `out`, report.txt, report.html and the figures are
    written to `out/NAME/`, or for several models to `out` itself. The result has them as `text`, `html` and `images`.

    With `each`, every model gets a report of its own, on `jobs` local workers, and the result is a batch.
    """
    overrides, models = with_flags("report", overrides, horizon=horizon, seed=seed), unbatched(models)
    if each:
        if data is not None:
            raise SpecError("`data=` goes with one report. Call `report` for each model, without `each`.")
        return run_batch(reporting(out, keep_tables=True), models, overrides, jobs, models=True)
    result = compose(models, data, overrides, None if out is None else os.fspath(out))
    if out is not None:
        store(result, out)
    return result


def reporting(out: Out | None, keep_tables: bool = False) -> Work:
    return ReportWork("report", partial(compose, out=None if out is None else os.fspath(out)), out, keep_tables)


class ReportWork(Work):
    def to_send(self, concluded: Callable[[], Result]) -> Result:
        """A report is all computed, and travels as it is."""
        return answer_of(concluded) if self.keep_tables else super().to_send(concluded)


def compose(models: Any, data: Any = None, overrides: Overrides | None = None, out: str | None = None) -> Report:
    """Looks for earlier results in `out`, and writes nothing."""
    in_memory, sources = as_mapping(data), as_list(models)
    if not sources:
        raise SpecError("`report` needs a model. Name a spec, a fit.json or a result folder.")
    if len(sources) == 1 and (loose := _without_fit(sources[0])):
        return loose
    given = [each for source in sources for each in _reported(source, in_memory, overrides, out)]
    ignored = list(dict.fromkeys(code for each in given for code in each.spec.ignore_warnings))
    if len(given) == 1:
        result = Report(gather(given[0])[0], given[0].spec.name, ignored)
    else:
        result = Report(gather_several(given, out), None, ignored)
    check_warnings([each.spec for each in given], result)
    return result


def _reported(
    source: Any, in_memory: InMemory, overrides: Overrides | None, out: str | None
) -> Iterator[ReportedModel]:
    if in_memory:
        yield ReportedModel.of(source, in_memory, overrides, out)
        return
    for job in expand([source], overrides, models=True):
        if job.error:
            raise job.error
        if job.member is None:
            yield ReportedModel.of(job.source, in_memory, overrides, out)
        else:
            yield replace(ReportedModel.of(job.spec(), in_memory, None, out), member=str(job.member))


def _without_fit(source: Any) -> Report | None:
    """For a folder that has results and no model, as after `changepoint` or `backtest` alone."""
    if not (isinstance(source, str) and os.path.isdir(source)) or holds(source, "fit"):
        return None
    found = [command for command in COMMANDS if holds(source, command)]
    if not found or any(job.source != source for job in expand(source, models=True)):
        return None
    collector = new_collector({})
    for command in found:
        collector.take(command, source, no_objection)
    named = not {"compare", "backtest"} & set(found)
    name = os.path.basename(os.path.abspath(source)) if named else None
    collector.contents.facts["name"] = name
    return Report(collector, name, [])


def _relocated(facts: ReportFacts, folder: str) -> ReportFacts:
    """With the paths that hold in the report's folder."""
    if "models" in facts:
        return {**facts, "models": [_relocated(model, folder) for model in facts["models"]]}
    if not (repeat := facts.get("repeat")):
        return facts
    inputs: list[InputDigest] = [{**each, "file": relocate(each["file"], ".", folder)} for each in repeat["inputs"]]
    return {**facts, "repeat": {**repeat, "spec": relocate_spec(repeat["spec"], ".", folder), "inputs": inputs}}
