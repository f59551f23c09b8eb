"""Gathers what a page about several models shows."""

import os
from collections.abc import Sequence
from functools import partial

from regimevol.documents.backtest import BacktestDocument
from regimevol.documents.compare import CompareDocument
from regimevol.fitting.naming import distinct_names, named_notices
from regimevol.results.record import Result
from regimevol.workflows.compare import compare
from regimevol.workflows.report.collector import Collector, Tables, holds, new_collector
from regimevol.workflows.report.one_model import ReportedModel, gather, was_backtested
from regimevol.workflows.report.staleness import Staleness


def gather_several(given: Sequence[ReportedModel], out: str | None) -> Collector:
    collector, stalenesses = new_collector({}), []
    models = collector.contents.models
    for name, reported in zip(distinct_names(each.spec for each in given), given, strict=True):
        own, staleness = gather(reported, brief=True)
        own.contents.facts["name"] = name
        models.append(own.contents)
        stalenesses.append(staleness)
        collector.notices += named_notices(name, own.notices)
    collector.contents.facts["models"] = [model.facts for model in models]
    parents = [os.path.join(each.folder, os.pardir) for each in given if each.stored and each.folder]
    folders = [*parents, *([] if out is None else [out])]
    names = [each.spec.name for each in given]
    compared_in = next((folder for folder in folders if holds(folder, "compare")), None)
    tested_in = next((folder for folder in folders if was_backtested(names, folder)), None)

    def other_fits(document: CompareDocument, tables: Tables) -> str | None:
        ours = {each.name: each.results["fit"]["loglik"] if "fit" in each.results else None for each in models}
        same = ours == {each["name"]: each["loglik"] for each in document["models"]}
        return None if same else "it compares other fits"

    def compared() -> Result[CompareDocument]:
        sources = [each.fitted.result if each.fitted and each.fitted.result else each.source for each in given]
        # A fit that was made here has taken in the data and the overrides.
        fresh = all(isinstance(source, Result) for source in sources)
        first = given[0]
        return compare(sources, None if fresh else first.in_memory, overrides=None if fresh else first.overrides)

    # Models of different hours or columns share no observations, so nothing ranks them.
    if not all(each.member for each in given) or len({each.member for each in given}) == 1:
        collector.take("compare", compared_in, other_fits, compared)
        collector.take("backtest", tested_in, partial(_other_backtest, stalenesses))
    return collector


def _other_backtest(stalenesses: Sequence[Staleness], document: BacktestDocument, tables: Tables) -> str | None:
    tested = [each["name"] for each in document["models"]]
    objections = [each.backtest(document, tables) for each in stalenesses if each.spec.name in tested]
    return next(filter(None, objections), None)
