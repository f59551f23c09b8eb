"""The `compare` command."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from itertools import permutations
from typing import Any, cast

from regimevol.analysis.comparison.likelihood_ratio import kurtosis_of
from regimevol.batches.rivals import Rounds, rounds_of
from regimevol.batches.summary import BatchResult, run_batch, unbatched
from regimevol.documents.common import header
from regimevol.documents.compare import ComparedModel, CompareDocument
from regimevol.errors import SpecError
from regimevol.fitting.common_sample import Scored, common_samples
from regimevol.fitting.fitted import Fitted, ModelSource, resolve
from regimevol.fitting.guards import check_warnings
from regimevol.fitting.naming import distinct_names, named_notices
from regimevol.models.nesting import Restrictions, restrictions
from regimevol.parallel.workers import workers
from regimevol.results.fit import FitResult
from regimevol.results.kinds import CompareResult
from regimevol.results.record import columns_of_rows
from regimevol.results.store import Out, store
from regimevol.spec import Overrides
from regimevol.spec.flags import with_flags
from regimevol.workflows.compare.nested_pair import Pair, estimate_of, judge_pair

MAX_DRAWS = 100_000


def compare(
    models: Sequence[ModelSource] | BatchResult[FitResult],
    data: Any = None,
    *,
    seed: int | None = None,
    out: Out | None = None,
    overrides: Overrides | None = None,
    bootstrap: int = 0,
    jobs: int = 1,
    scheduler: str | None = None,
) -> CompareResult:
    """Compares two or more fits of the same observations, and tests each nested pair.

    A model is a spec, a fit.json or the result of `fit`. With `bootstrap`, p-values come from that many samples
    drawn from each null model. With `out`, compare.json and compare.csv are written there. Specs with `for_each`
    give a batch of comparisons, one for each column or hour, whose `results` are by the first spec's names.
    """
    overrides, models = with_flags("compare", overrides, seed=seed), unbatched(models)
    if not isinstance(models, list | tuple) or len(models) < 2:
        raise SpecError("`compare` needs two or more models. Name them all, as in `compare plain.yaml bands.yaml`.")
    if not isinstance(bootstrap, int) or not 0 <= bootstrap <= MAX_DRAWS:
        raise SpecError(f"`bootstrap` is {bootstrap!r}. Give a number of draws from 0 to {MAX_DRAWS:,}.")
    if data is None and (rounds := compare_rounds(models, overrides, out, bootstrap, jobs, scheduler)):
        return cast(CompareResult, run_batch(rounds.work, [rounds.spec], None))
    fits = [_resolved(source, data, overrides) for source in models]
    names = distinct_names(fitted.spec for fitted in fits)
    scored = [Scored(fitted.spec, fitted.sample, estimate_of(fitted).n) for fitted in fits]
    _require_same_observations(names, scored)
    notices = [each for name, fitted in zip(names, fits, strict=True) for each in named_notices(name, fitted.notices)]
    pairs = [
        Pair((null_name, name), null, alternative, _under_priors(found, null, alternative))
        for (null_name, null), (name, alternative) in permutations(zip(names, fits, strict=True), 2)
        if (found := restrictions(null.model, null.sample, alternative.model, alternative.sample))
    ]
    with workers(jobs, scheduler) as pool:
        tests = [judge_pair(pair, bootstrap, pool, notices) for pair in pairs]
    rows = [_row(name, fitted) for name, fitted in zip(names, fits, strict=True)]
    document: CompareDocument = {
        **header("compare"),
        "sample": scored[0].span,
        "models": rows,
        "best": {
            "aic": min(rows, key=lambda row: row["aic"])["name"],
            "bic": min(rows, key=lambda row: row["bic"])["name"],
        },
        "tests": tests,
    }
    table = {"compare.csv": lambda: [columns_of_rows(rows)]}
    result = CompareResult(document, notices, table, [code for f in fits for code in f.spec.ignore_warnings])
    check_warnings([fitted.spec for fitted in fits], result)
    if out is not None:
        store(result, out)
    return result


def compare_rounds(
    models: Any, overrides: Overrides | None, out: Out | None, bootstrap: int, jobs: int, scheduler: str | None
) -> Rounds | None:
    return rounds_of(
        "compare", partial(compare, bootstrap=bootstrap, jobs=jobs, scheduler=scheduler), models, overrides, out
    )


def _under_priors(found: Restrictions, null: Fitted, alternative: Fitted) -> Restrictions:
    """A prior leaves fewer degrees of freedom than there are restrictions, and no chi-square."""
    if estimate_of(null).penalty is None and estimate_of(alternative).penalty is None:
        return found
    counts = [estimate_of(each).parameter_count(each.model.table) for each in (null, alternative)]
    return replace(
        found, effective_df=counts[1] - counts[0], irregular=found.irregular or "a prior shrinks the estimates"
    )


def _resolved(source: ModelSource, data: Any, overrides: Overrides | None) -> Fitted:
    fitted = resolve(source, data, overrides)
    if fitted.estimate is None:
        raise fitted.spec.error("data", "`compare` needs a model that is fitted to data. Add `data`.")
    if any(notice.code == "estimates_replaced" for notice in fitted.notices):
        raise SpecError(
            f"{fitted.spec.name}: `--set parameters` changes that fit, so its stored likelihood no longer holds. "
            "Name its spec instead."
        )
    if any(notice.code == "data_changed" for notice in fitted.notices) or (
        len(fitted.sample) - fitted.filtered_sample.first != fitted.estimate.n
    ):
        raise SpecError(
            f"{fitted.spec.name}: the data is no longer what that fit saw, so its likelihood cannot be compared. "
            "Refit it, or name its spec instead."
        )
    return fitted


def _require_same_observations(names: list[str], scored: list[Scored]) -> None:
    for name, each in zip(names[1:], scored[1:], strict=True):
        if not scored[0].same_values(each):
            raise SpecError(
                f"{names[0]} and {name} are not models of the same observations, so their likelihoods cannot be "
                "compared. Give them the same target, `sample`, `transform`, `scale`, `outliers` and `prefilter`."
                + " Under `asinh`, different samples need one `unit`, as a number."
                * ("units" in each.data.learned)
            )
    if all(scored[0].same_dates(each) for each in scored):
        return
    spans = ["  {}: {n} from {start} to {end}".format(name, **s.span) for name, s in zip(names, scored, strict=True)]
    samples = common_samples(scored)
    if samples is None or len({(each.span["start"], each.span["end"]) for each in scored}) == 1:
        remedy = ["No `sample` mends this. Use files that have the same dates."]
    else:
        written = [f"sample: {{start: {each['start']}, end: {each['end']}}}" for each in samples]
        remedy = ["Refit them with:", *(f"  {name}: {text}" for name, text in zip(names, written, strict=True))]
        units = scored[0].data.learned.get("units", {})
        remedy += [f"  and all with data.{name}.unit: {unit!r}" for name, unit in units.items()]
    head = "The models are fitted to different observations, so their likelihoods cannot be compared."
    raise SpecError("\n".join([head, *spans, *remedy]))


def _row(name: str, fitted: Fitted) -> ComparedModel:
    found = estimate_of(fitted)
    size = found.parameter_count(fitted.model.table)
    return {
        "name": name,
        "model": fitted.model.title,
        "regimes": fitted.model.table.regime_count,
        "n": found.n,
        "parameters": len(fitted.model.table.free),
        "effective_parameters": size,
        "loglik": found.loglik,
        "aic": -2 * found.loglik + 2 * size,
        "bic": -2 * found.loglik + size * math.log(found.n),
        "kurtosis": kurtosis_of(fitted.filtered_sample),
    }
