"""What can be wrong inside a fit.json. Kernels trust their input, and a missing part must not be derived anew."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from regimevol.data.factors.path import MEMORIES
from regimevol.data.regimes import learn_rule
from regimevol.data.seasonal import possible_terms
from regimevol.documents.fit import FitDocument, StartupValues
from regimevol.documents.learned import LearnedFactors, LearnedRegimes, Settled
from regimevol.documents.prefilter import Vecm
from regimevol.results.shapes import faults
from regimevol.spec import Spec
from regimevol.spec.regimes import Bands, Calendar, Column, Markov

Faults = Iterator[str]
_NEEDED = (
    ".loglik",
    ".derived",
    ".posterior.kept",
    ".prefilter.relations",
    ".prefilter.presample",
    ".prefilter.residual_covariance",
)


def faults_of_kind(document: FitDocument) -> Faults:
    """A figure that could not be computed is stored as null, which is a fault only where the model runs on it."""
    parameters = document.get("parameters")
    for name, entry in parameters.items() if isinstance(parameters, dict) else ():
        if not isinstance(entry, dict) or faults(entry.get("estimate"), float):
            yield f"the estimate of `{name}` is not a number"
    for fault in faults(document, FitDocument, exact=False):
        key, _, cause = fault.partition(" is ")
        if cause != "null, not a finite number" or key.startswith(_NEEDED) or key.endswith(".estimate"):
            yield f"`{key[1:]}` is {cause}"


def faults_against(spec: Spec, document: FitDocument) -> Faults:
    """For a document whose parts are each of the right kind."""
    derived, covariance = document["derived"], document["covariance"]
    if not derived["startup"]:
        yield "`derived.startup` is empty"
    yield from _settled_faults(spec, derived)
    size = len(covariance["names"])
    if not set(covariance["names"]) <= set(document["parameters"]) or not _shaped(covariance["matrix"], size, size):
        yield "`covariance` does not match `parameters`"
    for state in range(1, spec.regimes.states + 1) if isinstance(spec.regimes, Markov) else ():
        row = [each["estimate"] for name, each in document["parameters"].items() if name.startswith(f"p[{state},")]
        if abs(sum(row) - 1) > 1e-5:
            yield f"the probabilities `p[{state},j]` do not sum to 1"
    free = any(not each["fixed"] for each in document["parameters"].values())
    kept = document["posterior"]["kept"] if "posterior" in document else {}
    if (
        spec.is_sampled
        and free
        and document["converged"]
        and (kept.keys() != document["parameters"].keys() or len({len(each) for each in kept.values()} - {0}) != 1)
    ):
        yield "`posterior.kept` is missing, or does not match `parameters`"
    if not 0 < document["sample"]["n"] < 2**53:
        yield "`sample.n` is no number of observations"
    if ("prefilter" in document) != bool(spec.prefilter):
        yield "`prefilter` is missing" if spec.prefilter else "`prefilter` is there, and the spec has none"
    elif spec.prefilter:
        yield from _prefilter_faults(spec.prefilter.series, spec.targets[0], document["prefilter"])


def _settled_faults(spec: Spec, derived: Settled) -> Faults:
    needed = {"start": True, "regimes": True, "dummies": bool(spec.mean.seasonal), "members": spec.is_combination}
    needed["factors"] = bool(spec.variance.factors) and not spec.is_combination
    if missing := [key for key, wanted in needed.items() if wanted and key not in derived]:
        yield f"`derived.{missing[0]}` is missing"
        return
    if not _regimes_match(spec, derived["regimes"]):
        yield "`derived.regimes` does not match the spec's `regimes`"
    for name in (*spec.targets, *spec.companions):
        limits = derived.get("outliers", {}).get(name)
        if name in spec.data and spec.data[name].outliers and (limits is None or limits["spread"] < 0):
            yield f"`derived.outliers.{name}` is missing or has a negative spread"
        if name in spec.data and spec.data[name].unit == "auto" and not derived.get("units", {}).get(name, 0) > 0:
            yield f"`derived.units.{name}` is missing or not positive"
    drivers = derived.get("transition_by", {})
    if list(drivers) != spec.transition_by or any(each["sd"] <= 0 for each in drivers.values()):
        yield "`derived.transition_by` does not match the spec, or has a scale that is not positive"
    possible = {(name, value) for name, (_, value) in possible_terms(spec).items()}
    if not set(derived.get("dummies", {}).items()) <= possible:
        yield f"`derived.dummies` holds a number that is no {' or '.join(spec.mean.seasons) or 'seasonal term'}"
    if (factors := derived.get("factors")) and not _factors_are_sound(factors):
        yield "`derived.factors` has a scale that is not positive, or lacks what one of its factors needs"
    if len(derived.get("members", ())) != len(spec.members):
        yield "`derived.members` does not match the spec's members"
        return
    for member, own in zip(spec.members, derived.get("members", ()), strict=True):
        yield from _settled_faults(member, own)


def _factors_are_sound(factors: LearnedFactors) -> bool:
    paths = factors["paths"]
    scales = [each["sd"] for each in factors["series"].values()]
    scales += [each["rms"] for own in paths.values() for each in own.values()]
    scales += [each["floor"] for each in factors["realised"].values()]
    shaped = all((len(each["centres"]), len(each["weights"])) == (3, 4) for each in factors["realised"].values())
    known = set(paths) == set(MEMORIES) & set(factors["names"])
    known = known and ("realised1" in factors["names"]) == bool(factors["realised"])
    return shaped and known and min(scales, default=1) > 0


def startup_matches(stored: StartupValues, fresh: StartupValues) -> bool:
    """Whether it has the parts and lengths that the model's own has. Earlier versions stored longer rows."""
    if "members" in fresh:
        ours = stored.get("members", [])
        return len(ours) == len(fresh["members"]) and all(map(startup_matches, ours, fresh["members"]))
    return (
        stored.keys() == fresh.keys()
        and all(
            len(stored[key]) == len(fresh[key])  # type: ignore[literal-required]
            for key in fresh
        )
        and all(
            len(ours) >= len(theirs)
            for ours, theirs in zip(stored.get("early", ()), fresh.get("early", ()), strict=True)
        )
    )


def _regimes_match(spec: Spec, learned: LearnedRegimes) -> bool:
    keys, groups, count = spec.regimes, learned.get("groups", []), len(learned["labels"])
    if not isinstance(keys, Bands | Calendar | Column):
        return count == len(learn_rule(spec, np.zeros(0, dtype=int)).labels)
    if not groups or set(groups) != set(range(1, count + 1)):
        return False
    if isinstance(keys, Bands):
        edges = learned.get("edges")
        rising = edges is not None and len(edges) + 1 == len(groups) and sorted(edges) == edges
        return rising and ("seasonal" in learned) == bool(keys.relative_to)
    values = np.array(learned.get("values", [])).tolist()
    return len(values) == len(groups) and all(earlier < later for earlier, later in pairwise(values))


def _prefilter_faults(series: list[str], target: str, record: Vecm) -> Faults:
    from regimevol.analysis.vecm.system import term_names

    size, lags, names = len(series), record["lags"], set(series)
    if (record["series"], record["target"]) != (series, target):
        yield "`prefilter.series` or `prefilter.target` is not the spec's"
    elif lags < 0 or not _shaped(record["presample"], lags + 1, size):
        yield "`prefilter.presample` does not match `prefilter.lags`"
    elif len(relations := record["relations"]) != record["rank"] or any(
        set(each["coefficients"]) != names or set(each["loadings"]) != names for each in relations
    ):
        yield "`prefilter.relations` does not match the rank and the series"
    elif set(record["equations"]) != names or not all(
        set(terms) <= set(term_names(series, len(relations), lags)) for terms in record["equations"].values()
    ):
        yield "`prefilter.equations` does not match the series and the lags"
    elif not (_shaped(matrix := record["residual_covariance"], size, size) and _is_covariance(matrix)):
        yield "`prefilter.residual_covariance` is no covariance matrix of the series"


def _shaped(matrix: list[list[float]] | list[list[float | None]], rows: int, columns: int) -> bool:
    return len(matrix) == rows and all(len(row) == columns for row in matrix)


def _is_covariance(rows: list[list[float]]) -> bool:
    matrix = np.array(rows, dtype=float)
    try:
        np.linalg.cholesky(matrix)
    except np.linalg.LinAlgError:
        return False
    roots = np.sqrt(matrix.diagonal())
    return bool((np.abs(matrix - matrix.T) <= 1e-8 * np.outer(roots, roots)).all())
