"""The `changepoint` command."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from regimevol.analysis.breaks import findings
from regimevol.analysis.breaks.statistics import SHORTEST, cusum_curve, squares_of
from regimevol.arrays import Floats, Index
from regimevol.data.dataset import Dataset
from regimevol.data.in_memory import as_mapping
from regimevol.data.quality import examine
from regimevol.data.regimes import learn_rule
from regimevol.data.series import span_covered
from regimevol.data.sources import load_sources
from regimevol.documents.changepoint import (
    SEGMENT_TESTS,
    ChangepointDocument,
    DatedBreak,
    Segment,
    SegmentFit,
    SegmentRefits,
)
from regimevol.documents.common import header
from regimevol.errors import ConvergenceError, DataError, Notice
from regimevol.fitting.estimate import estimate
from regimevol.fitting.guards import check_warnings
from regimevol.fitting.preparation import one_model, prepare
from regimevol.models.traits import Traits
from regimevol.parallel.workers import Workers, workers
from regimevol.results.kinds import ChangepointResult
from regimevol.results.store import Out, store
from regimevol.results.tables import Columns, Table
from regimevol.spec import Overrides, Spec, SpecSource, load_spec
from regimevol.spec.flags import with_flags
from regimevol.spec.limits import MAX_REGIMES
from regimevol.spec.regimes import Breaks


def changepoint(
    spec: SpecSource,
    data: Any = None,
    *,
    seed: int | None = None,
    out: Out | None = None,
    overrides: Overrides | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
) -> ChangepointResult:
    """Finds breaks in the variance of a spec's target. `result.regimes` is a block that a spec can take.

    The bootstrap runs on `jobs` local workers, or on the Dask cluster at `scheduler`.
    """
    overrides = with_flags("changepoint", overrides, seed=seed)
    in_memory = as_mapping(data)
    loaded = one_model(load_spec(spec, overrides, in_memory))
    dataset = prepare(loaded, load_sources(loaded, in_memory))
    with workers(jobs, scheduler) as pool:
        result = _search(loaded, dataset, pool)
    check_warnings([loaded], result)
    if out is not None:
        store(result, out)
    return result


def _search(spec: Spec, data: Dataset, pool: Workers) -> ChangepointResult:
    keys, x, index = spec.changepoint, data.y, data.index
    _require_testable(spec, data)
    notices = [*data.notices, *examine(spec, data)]
    spread = None if pool.in_process else partial(pool.map, label="bootstrap")
    whole = findings.whole_sample(x, index, keys, spec.seed, notices, spread)
    found = findings.find_breaks(x, keys, notices)
    breaks, spans = [findings.dated(each, index) for each in found], findings.spans(found, len(x))
    segments = [findings.segment(x[rows], index[rows], spec.describe.test_lags) for rows in spans]
    notices += findings.doubts(x, keys, segments, spec.data[spec.targets[0]].transform == "asinh")
    if len(segments) > MAX_REGIMES:
        message = f"{len(segments)} segments are more than the {MAX_REGIMES} regimes of a spec. Set `max_breaks`."
        notices.append(Notice("too_many_breaks", message))
    # Sorted and made distinct, since local times repeat where clocks go back.
    dates = sorted({each["date"] for each in breaks})
    document: ChangepointDocument = {
        **header("changepoint"),
        "name": spec.name,
        "series": spec.targets[0],
        "prefiltered": spec.prefilter is not None,
        "sample": span_covered(index),
        "method": keys.method,
        "test": keys.test,
        "level": keys.level,
        "penalty": findings.penalty_of(keys, len(x)) if keys.method == "pelt" else None,
        "min_segment": keys.shortest,
        "max_breaks": keys.max_breaks,
        "verdict": findings.verdict(whole, keys.level, len(breaks)),
        "whole_sample": whole,
        "breaks": breaks,
        "segments": segments,
        "regimes": {"kind": "breaks", "dates": dates} if 1 < len(segments) <= MAX_REGIMES else None,
    }
    if keys.refit:
        document["refit"] = _refit(spec, data, spans, segments, notices)
    tables: dict[str, Table] = {
        "cusum.csv": lambda: [_curve_columns(x, index, keys.test, whole["critical_value"])],
        "segments.csv": lambda: [_segment_columns(segments, breaks)],
    }
    return ChangepointResult(document, notices, tables, spec.ignore_warnings)


def _require_testable(spec: Spec, data: Dataset) -> None:
    if Traits(spec).series:
        cause = f"`changepoint` tests one series. Choose it, as in `--set target={spec.targets[0]}`."
        raise spec.error("target", cause)
    place, shortest = data.sources[spec.targets[0]].place, spec.changepoint.shortest
    if len(data) < SHORTEST:
        raise DataError(
            f"{place} is too short to test for breaks: {len(data)} observations, where at least {SHORTEST} are "
            "needed. Use a longer sample."
        )
    if len(data) < 2 * shortest:
        raise DataError(
            f"{place} is too short for two segments of {shortest}: it has {len(data)} observations. "
            "Lower `changepoint.min_segment`."
        )


def _refit(
    spec: Spec, data: Dataset, spans: list[slice], segments: list[Segment], notices: list[Notice]
) -> SegmentRefits:
    """Adds each segment's fit to it. Persistence with the breaks is the mean over the fitted observations."""
    if isinstance(spec.regimes, Breaks):
        # The segments take the place of the spec's own breaks.
        spec = spec.model_copy(update={"regimes": None, "switching": None})
        data = data.under(np.zeros_like(data.regimes), learn_rule(spec))
    whole = _fit(spec, data, "the whole sample", notices)
    for number, (rows, segment) in enumerate(zip(spans, segments, strict=True), 1):
        label = f"segment {number} ({segment['start']} to {segment['end']})"
        segment["fit"] = _fit(spec, data.rows(rows), label, notices) if len(spans) > 1 else whole
    known = [(each["n"], own) for each in segments if each["fit"] and (own := each["fit"]["persistence"]) is not None]
    covered = sum(n for n, _ in known)
    return {
        "whole_sample": whole,
        "persistence_without_breaks": whole["persistence"] if whole else None,
        "persistence_with_breaks": sum(n * own for n, own in known) / covered if known else None,
        "share_fitted": covered / len(data),
    }


def _fit(spec: Spec, data: Dataset, label: str, notices: list[Notice]) -> SegmentFit | None:
    try:
        result = estimate(spec, replace(data, notices=()), with_posterior=False)
        fit = result.to_dict()
    except (DataError, ConvergenceError) as error:
        notices.append(Notice("refit_failed", f"The model could not be fitted to {label}. {error}"))
        return None
    notices += [Notice(code, f"In {label}: {message}") for code, message in result.warnings]
    return {
        "model": fit["model"], "loglik": fit["loglik"], "persistence": fit["persistence"],
        "half_life": fit["half_life"], "parameters": fit["parameters"],
    }  # fmt: skip


def _curve_columns(x: Floats, index: Index, test: str, critical: float) -> Columns:
    bound = np.full(len(x), critical)
    return {"date": index, "statistic": cusum_curve(squares_of(x), test), "lower": -bound, "upper": bound}


def _segment_columns(segments: list[Segment], breaks: list[DatedBreak]) -> Columns:
    columns: dict[str, Any] = {"segment": np.arange(1, len(segments) + 1)}
    columns |= {
        key: [each[key] for each in segments] for key in ("start", "end", "n", "mean", "volatility", "kurtosis")
    }
    columns["statistic"] = [None, *(each["statistic"] for each in breaks)]
    if "fit" in segments[0]:
        fits = [each["fit"] for each in segments]
        columns |= {key: [fit[key] if fit else None for fit in fits] for key in ("loglik", "persistence", "half_life")}
        for name in next((fit["parameters"] for fit in fits if fit), ()):
            columns[name] = [fit["parameters"][name]["estimate"] if fit else None for fit in fits]
    columns["skewness"] = [each["skewness"] for each in segments]
    for test in SEGMENT_TESTS:
        outcomes = [each[test] for each in segments]
        columns[test] = [each and each["statistic"] for each in outcomes]
        columns[f"{test}_p_value"] = [each and each["p_value"] for each in outcomes]
    return columns
