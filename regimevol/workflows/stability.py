"""The `stability` command."""

from typing import Any

from regimevol.analysis import stability as analysis
from regimevol.documents.common import header
from regimevol.documents.stability import StabilityDocument
from regimevol.errors import Notice
from regimevol.fitting.fitted import Fitted, ModelSource, resolve
from regimevol.fitting.guards import check_age, check_warnings, quote_dates
from regimevol.results.kinds import StabilityResult
from regimevol.results.store import Out, store
from regimevol.results.tables import Columns, Table
from regimevol.spec import Overrides
from regimevol.spec.flags import with_flags


def stability(
    model: ModelSource,
    data: Any = None,
    *,
    seed: int | None = None,
    out: Out | None = None,
    overrides: Overrides | None = None,
) -> StabilityResult:
    """Whether a model can blow up, and which of its moments exist.

    `model` is a spec, a fit.json or the result of `fit`. With `out`, results are written to `out/NAME/`.
    """
    overrides = with_flags("stability", overrides, seed=seed)
    fitted = resolve(model, data, overrides)
    if fitted.data is not None:
        check_age(fitted.spec, quote_dates(fitted.spec, fitted.data))
    result = stability_of(fitted)
    check_warnings([fitted.spec], result)
    if out is not None:
        store(result, out)
    return result


def stability_of(fitted: Fitted) -> StabilityResult:
    spec, case = fitted.spec, fitted.stability_case()
    found = analysis.assess(case)
    shocks = "model" if case.residuals is None else "empirical"
    document: StabilityDocument = {
        **header("stability"),
        "name": spec.name,
        "model": fitted.model.title,
        **fitted.provenance,
        "shocks": shocks,
        **found.body,
        "notes": found.notes,
    }
    notices = [*fitted.notices, *found.notices]
    if document["stable"] is False:
        notices.append(Notice("explosive", "The model is not stable: its simulations and long forecasts run away."))
    elif document["stable"] is None:
        notices.append(Notice("too_close_to_call", "Whether the model is stable is too close to call."))
    tables = {name: _table(columns) for name, columns in found.tables.items()}
    return StabilityResult(document, notices, tables, spec.ignore_warnings)


def _table(columns: Columns) -> Table:
    return lambda: [columns]
