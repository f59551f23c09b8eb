"""The band search of `select`: the best edges for each count, and a p-value that allows for the search."""

import math
from dataclasses import dataclass, replace

from regimevol.analysis.comparison.band_search import EdgeGrid, EdgeSearch
from regimevol.analysis.comparison.bootstrap import NullModel, bootstrap_tasks, run_task, summarise
from regimevol.analysis.comparison.warm_start import numbered, with_bands
from regimevol.data.dataset import Dataset
from regimevol.data.in_memory import InMemory
from regimevol.data.sources import load_sources
from regimevol.documents.select import BandFindings
from regimevol.errors import DataError, Notice
from regimevol.fitting.estimate import estimate
from regimevol.fitting.preparation import prepare
from regimevol.models import build_model
from regimevol.models.traits import Traits
from regimevol.parallel.workers import Workers
from regimevol.spec import Spec, load_spec
from regimevol.spec.regimes import Bands
from regimevol.workflows.select.candidates import Candidate, fit_all, outcome_of

DRAWS_PER_TASK = 10
LEVEL = 0.05
# The rows that a fit asks of a regime, for each of its own parameters.
ROWS_PER_PARAMETER = 5


@dataclass(frozen=True)
class Searched:
    candidates: list[Candidate]
    """The first has one band."""
    findings: BandFindings
    notices: list[Notice]


def search_bands(spec: Spec, in_memory: InMemory, pool: Workers) -> Searched:
    keys = spec.select.bands
    assert keys is not None
    _require_searchable(spec)
    if spec.is_combination:
        raise spec.error(
            "select.bands", "a combination has no likelihood to search on. Search with one member's `variance`."
        )
    if isinstance(spec.estimation.start, str):
        # That file is one model's fit, and a task cannot read files.
        spec = load_spec(spec, {"estimation.start": None}, in_memory)
    plain = with_bands(spec, count=1)
    data = prepare(plain, load_sources(plain, in_memory))
    null = estimate(plain, data, with_posterior=False)
    search = plan_search(plain, data)
    found = search.run(data)
    without = spec.model_copy(update={"regimes": None, "switching": None})
    candidates = [Candidate("1 band", {"count": 1, "edges": []}, without, data, outcome_of(null))]
    for count in sorted(set(keys.count) - {1}):
        name = f"{count} bands"
        if count not in found.best:
            cause = f"`{spec.driver}` cannot be cut into {count} bands of {search.grid.least} observations or more."
            candidates.append(Candidate(name, {"count": count, "edges": None}).failed(DataError(cause)))
            continue
        cuts, start = found.best[count]
        edges = [search.grid.edge(cut) for cut in cuts]
        own = with_bands(spec, edges=edges)
        split = prepare(own, data.sources)
        candidates.append(_better_of(Candidate(name, {"count": count, "edges": edges}, own, split), start, pool))
    notices: list[Notice] = []
    bootstrap = None
    if draws := spec.select.bootstrap:
        source = NullModel(plain, data, null._estimate.values, empirical=True)
        tasks = bootstrap_tasks(source, search, draws, DRAWS_PER_TASK, spec.seed)
        drawn = [value for batch in pool.map(run_task, tasks, "bootstrap") for value in batch]
        bootstrap = summarise(found.statistic, drawn, "the band search", notices)
    p_value = bootstrap["p_value"] if bootstrap else None
    if p_value is not None and p_value > LEVEL:
        message = f"The search finds bands this good in {p_value:.0%} of samples that have none. They may be noise."
        notices.append(Notice("bands_not_significant", message))
    findings: BandFindings = {
        "driver": spec.driver, "statistic": found.statistic, "p_value": p_value, "bootstrap": bootstrap,
        "fits": found.fits,
    }  # fmt: skip
    return Searched(candidates, findings, notices)


def plan_search(plain: Spec, data: Dataset) -> EdgeSearch:
    """For a spec and data with one band."""
    keys, driver = plain.select.bands, plain.driver
    assert keys is not None and driver is not None
    own = build_model(plain, numbered(data, 2)).table.free_per_regime
    if not own:
        raise plain.error("switching", "no free parameter differs by regime, so bands have no effect. Name a group.")
    least = max(math.ceil(keys.min_share * len(data) - 1e-9), ROWS_PER_PARAMETER * own, 10)
    grid = EdgeGrid.of(data.rule.excess(data.index, data.columns[driver]), least)
    counts = [count for count in sorted(keys.count) if count > 1 and grid.packed(count)]
    if not counts:
        raise DataError(
            f"{data.sources[driver].place} cannot be cut into bands of {least} observations or more. "
            "Lower `select.bands.count` or `min_share`, or use a longer sample."
        )
    return EdgeSearch(plain, grid, counts)


def _require_searchable(spec: Spec) -> None:
    if not isinstance(spec.regimes, Bands):
        raise spec.error("select.bands", "there is no driver to cut. Add `regimes: {kind: bands, by: SERIES}`.")
    if spec.regimes.groups:
        raise spec.error("regimes.groups", "a band search gives each band its own regime. Remove this key.")
    for block, given in (("parameters", spec.parameters), ("estimation.start", spec.estimation.start)):
        for key, value in given.items() if isinstance(given, dict) else ():
            if key.endswith("]") or (isinstance(value, list) and not Traits(spec).series):
                raise spec.error(
                    f"{block}.{key}", "a band search changes the regimes, so none can be named. Remove it."
                )


def _better_of(candidate: Candidate, start: dict[str, float], pool: Workers) -> Candidate:
    """The search's own optimum becomes part of the spec only where a fit would not find it unaided."""
    assert candidate.spec is not None
    keys = candidate.spec.estimation.model_copy(update={"start": start})
    helped = replace(candidate, spec=candidate.spec.model_copy(update={"estimation": keys}))
    unaided, aided = fit_all([candidate, helped], pool)
    without, with_aid = (each.figures.loglik if each.outcome.figures else -math.inf for each in (unaided, aided))
    return aided if with_aid - without > 0.01 else unaided
