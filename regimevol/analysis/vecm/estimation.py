"""From the series' levels to the `prefilter` of a fit: tests, lags, rank, relations and equations."""

import numpy as np

from regimevol.analysis.diagnostics import LAGS, LEVEL
from regimevol.analysis.linear import triangle_of
from regimevol.analysis.unit_roots import adf, integration, kpss, longest_lag
from regimevol.analysis.vecm.equations import fit_equations, portmanteau
from regimevol.analysis.vecm.johansen import Terms, first_accepted, lag_criteria, reduced_rank, trace_tests
from regimevol.analysis.vecm.system import System, regressors, term_names
from regimevol.arrays import Floats
from regimevol.documents.prefilter import Integration, LagSelection, UnitRoots, Vecm, VecmEstimates
from regimevol.errors import DataError, Notice
from regimevol.spec.limits import MAX_ORDER
from regimevol.spec.model import Prefilter

ROWS_PER_TERM = 3
FEWEST_ROWS = 30
# A column counts as a combination of others where less than this share of its length is its own.
COLLINEAR = 1e-6
CLEAR_DRIFT = 3.0


def estimate_vecm(keys: Prefilter, target: str, levels: Floats) -> Vecm:
    series, count = list(keys.series), len(keys.series)
    _require_rows(len(levels), count, 0 if keys.lags == "auto" else keys.lags)
    _require_variation(series, levels)
    centred = levels - levels.mean(axis=0)
    lags, selection = _choose_lags(series, centred) if keys.lags == "auto" else (keys.lags, None)
    _require_independent(series, centred, lags)
    solution = reduced_rank(Terms.of(centred, lags), keys.constant)
    tests = trace_tests(solution, keys.constant, LEVEL)
    rank = first_accepted(tests, LEVEL) if keys.rank == "auto" else keys.rank
    terms, found = Terms.of(levels, lags), solution.relations(rank)
    slopes = found[:, :count]
    if keys.constant == "restricted":
        constants = found[:, count] - slopes @ levels.mean(axis=0)
    else:
        # Centred, so that an equation's own constant is a drift, which can be pruned whatever the units.
        constants = -slopes @ terms.previous.mean(axis=0)
    columns = regressors(terms, np.column_stack([slopes, constants]))
    fits = fit_equations(columns[:, :-1] if keys.constant == "restricted" else columns, terms.changes, keys.prune)
    names = term_names(series, rank, lags)
    equations = {name: {names[column]: fit[column] for column in fit} for name, fit in zip(series, fits, strict=True)}
    record: VecmEstimates = {
        "kind": keys.kind,
        "series": series,
        "target": target,
        "n": solution.n,
        "constant": keys.constant,
        "prune": keys.prune,
        "unit_roots": {name: _unit_roots(column) for name, column in zip(series, levels.T, strict=True)},
        "drift_ratios": dict(zip(series, _drift_ratios(levels).tolist(), strict=True)),
        "lags": lags,
        "lag_selection": selection,
        "trace": tests,
        "tested_rank": first_accepted(tests, LEVEL),
        "rank": rank,
        "relations": [
            {
                "coefficients": dict(zip(series, slopes[row].tolist(), strict=True)),
                "constant": float(constants[row]),
                "loadings": {
                    name: own[row]["estimate"] if row in own else 0.0 for name, own in zip(series, fits, strict=True)
                },
            }
            for row in range(rank)
        ],
        "equations": equations,
        "presample": levels[: lags + 1].tolist(),
    }
    return _with_residuals(record, levels)


def doubts(record: Vecm) -> list[Notice]:
    notices = []
    if record["rank"] != record["tested_rank"]:
        message = (
            f"`prefilter.rank` is {record['rank']}, but the trace test finds {record['tested_rank']} at the 5% level. "
            "A stationary series, such as a temperature, counts as a relation of its own."
        )
        notices.append(Notice("rank_differs", message))
    drifting = [name for name, ratio in record["drift_ratios"].items() if abs(ratio) > CLEAR_DRIFT]
    if drifting and record["constant"] == "restricted":
        message = (
            f"`{drifting[0]}` drifts, which a restricted constant rules out, so the trace test finds too high a "
            "rank. Set `prefilter.constant: unrestricted`."
        )
        notices.append(Notice("drift", message))
    if record["largest_root"] > 1 + 1e-6:
        message = (
            f"The VECM is explosive, with a root of {record['largest_root']:.6g}, so long forecasts run away. "
            "Try a lower `prefilter.rank`, or a longer sample."
        )
        notices.append(Notice("explosive_prefilter", message))
    return notices


def _with_residuals(record: VecmEstimates, levels: Floats) -> Vecm:
    system = System.of(record)
    residuals = system.residuals(levels)
    fitted = sum(term != "constant" for equation in record["equations"].values() for term in equation)
    return {
        **record,
        "residual_covariance": np.cov(residuals.T, ddof=0).tolist(),
        "portmanteau": portmanteau(residuals, system.lags + LAGS, fitted),
        "largest_root": system.largest_root(),
    }


def _drift_ratios(levels: Floats) -> Floats:
    """The t ratio of each series' mean change."""
    changes = np.diff(levels, axis=0)
    return changes.mean(axis=0) / changes.std(axis=0) * np.sqrt(len(changes))


def _unit_roots(levels: Floats) -> UnitRoots:
    def tested(values: Floats) -> Integration:
        tests = adf(values), kpss(values)
        return {"adf": tests[0], "kpss": tests[1], "reading": integration(*tests)}

    return {"level": tested(levels), "difference": tested(np.diff(levels))}


def _choose_lags(series: list[str], levels: Floats) -> tuple[int, LagSelection]:
    """By BIC, which volatility clustering misleads less than it does AIC."""
    n, count = levels.shape
    most = max(lags for lags in range(min(longest_lag(n), MAX_ORDER) + 1) if _rows_needed(count, lags) <= n)
    _require_independent(series, levels, most)
    criteria = lag_criteria(levels, most)
    best = {name: int(np.argmin(values)) for name, values in criteria.items()}
    aic, hqic, bic = criteria["aic"], criteria["hqic"], criteria["bic"]
    return best["bic"], {"criterion": "bic", "longest": most, "best": best, "aic": aic, "hqic": hqic, "bic": bic}


def _rows_needed(count: int, lags: int) -> int:
    return lags + 1 + max(FEWEST_ROWS, ROWS_PER_TERM * (count * (lags + 1) + 1))


def _require_rows(n: int, count: int, lags: int) -> None:
    if n < (needed := _rows_needed(count, lags)):
        raise DataError(
            f"The sample is too short for the prefilter: {n} observations, where a VECM of {count} series with "
            f"{lags} lagged differences needs at least {needed}. Use a longer sample, or lower `prefilter.lags`."
        )


def _require_variation(series: list[str], levels: Floats) -> None:
    for name, column in zip(series, levels.T, strict=True):
        if np.ptp(np.diff(column)) <= 1e-12 * np.abs(column).max():
            shape = "constant" if column[0] == column[-1] else "a straight line"
            raise DataError(
                f"`{name}` is {shape} in the sample, so it has no shocks. Remove it from `prefilter.series`."
            )


def _require_independent(series: list[str], levels: Floats, lags: int) -> None:
    """Refuses series of which one follows exactly from the others, or from their past."""
    for depth in sorted({0, lags}):
        terms = Terms.of(levels, depth)
        columns = np.hstack([terms.previous, terms.lagged, terms.changes])
        columns -= columns.mean(axis=0)
        triangle = triangle_of(columns / np.maximum(np.linalg.norm(columns, axis=0), 1e-300))
        if not (weak := np.flatnonzero(np.abs(triangle.diagonal()) < COLLINEAR)).size:
            continue
        weights = np.abs(np.linalg.solve(triangle[: weak[0], : weak[0]], triangle[: weak[0], weak[0]]))
        involved = {*np.flatnonzero(weights > 1e-3 * weights.max(initial=0)) % len(series), weak[0] % len(series)}
        names = [f"`{series[position]}`" for position in sorted(involved)]
        if len(names) == 1:
            raise DataError(f"{names[0]} is collinear with its own past, so it has no shocks. Remove it from the VECM.")
        raise DataError(
            f"{', '.join(names[:-1])} and {names[-1]} are collinear: one follows exactly from the rest, on the same "
            "day or with a lag. Remove one from `prefilter.series`."
        )
