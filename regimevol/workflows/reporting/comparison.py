"""Gathers what a page about several models shows."""

import os
from collections.abc import Sequence

from regimevol.arrays import Json
from regimevol.results.record import Result
from regimevol.workflows.compare import compare
from regimevol.workflows.observations import distinct_names, named_notices
from regimevol.workflows.reporting.belonging import Belonging
from regimevol.workflows.reporting.one_model import Subject, gather
from regimevol.workflows.reporting.shelf import Shelf, Tables, holds, new_shelf


def gather_several(subjects: Sequence[Subject], out: str | None) -> Shelf:
    shelf, belongings = new_shelf(), []
    models = shelf.dossier.models
    for name, subject in zip(distinct_names(each.spec for each in subjects), subjects, strict=True):
        own, belongs = gather(subject, brief=True)
        own.dossier.facts["name"] = name
        models.append(own.dossier)
        belongings.append(belongs)
        shelf.notices += named_notices(name, own.notices)
    shelf.dossier.facts["models"] = [model.facts for model in models]
    parents = [os.path.join(each.folder, os.pardir) for each in subjects if each.stored and each.folder]
    folders = [*parents, *([] if out is None else [out])]

    def folder_of(command: str) -> str | None:
        return next((folder for folder in folders if holds(folder, command)), None)

    def other_fits(document: Json, tables: Tables) -> str | None:
        ours = {model.facts["name"]: model.result("fit").get("loglik") for model in models}
        same = ours == {each["name"]: each["loglik"] for each in document["models"]}
        return None if same else "it compares other fits"

    def compared() -> Result:
        sources = [each.fitted.result if each.fitted and each.fitted.result else each.source for each in subjects]
        # A fit that was made here has taken in the data and the overrides.
        fresh = all(isinstance(source, Result) for source in sources)
        first = subjects[0]
        return compare(sources, None if fresh else first.provided, overrides=None if fresh else first.overrides)

    shelf.take("compare", folder_of("compare"), other_fits, compared)
    shelf.take("backtest", folder_of("backtest"), lambda *stored: _other_backtest(belongings, *stored))
    return shelf


def _other_backtest(belongings: Sequence[Belonging], document: Json, tables: Tables) -> str | None:
    tested = [each["name"] for each in document["models"]]
    objections = [each.backtest(document, tables) for each in belongings if each.spec.name in tested]
    return next(filter(None, objections), None) if objections else "it holds none of these models"
