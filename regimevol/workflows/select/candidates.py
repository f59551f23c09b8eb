"""The candidates of `select`: each is fitted, or listed with the reason why not."""

import json
import os
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

from regimevol.data.dataset import Dataset
from regimevol.data.in_memory import InMemory
from regimevol.data.sources import Sources, load_sources
from regimevol.documents.common import Number, RawSpec
from regimevol.documents.fit import ParameterEntry
from regimevol.documents.select import CandidateRow
from regimevol.errors import DataError, Notice, RegimevolError
from regimevol.fitting.common_sample import Scored, common_samples
from regimevol.fitting.estimate import estimate
from regimevol.fitting.preparation import prepare
from regimevol.parallel.workers import Workers
from regimevol.results.fit import FitResult
from regimevol.spec import Spec, load_spec
from regimevol.spec.loader import with_key
from regimevol.spec.paths import relocate_spec

SIGNIFICANCE = 0.05


@dataclass(frozen=True)
class CandidateFigures:
    model: str
    n: int
    parameters: int
    effective_parameters: float
    loglik: float
    aic: float
    bic: float
    kurtosis: Number
    insignificant: list[str]
    estimates: dict[str, ParameterEntry]


@dataclass(frozen=True)
class CandidateFit:
    figures: CandidateFigures | None = None
    notices: tuple[Notice, ...] = ()
    error: RegimevolError | None = None


@dataclass(frozen=True)
class Candidate:
    name: str
    settings: RawSpec
    spec: Spec | None = None
    data: Dataset | None = None
    outcome: CandidateFit = CandidateFit()

    @property
    def figures(self) -> CandidateFigures:
        assert self.outcome.figures is not None
        return self.outcome.figures

    @property
    def scored(self) -> Scored:
        assert self.spec is not None and self.data is not None
        return Scored(self.spec, self.data, self.figures.n)

    @property
    def row(self) -> CandidateRow:
        own, error = self.outcome.figures, self.outcome.error
        return {
            "name": self.name,
            "settings": self.settings,
            "model": own.model if own else None,
            "n": own.n if own else None,
            "parameters": own.parameters if own else None,
            "effective_parameters": own.effective_parameters if own else None,
            "loglik": own.loglik if own else None,
            "aic": own.aic if own else None,
            "bic": own.bic if own else None,
            "kurtosis": own.kurtosis if own else None,
            "insignificant": own.insignificant if own else None,
            "error": str(error) if error else None,
        }

    def failed(self, error: RegimevolError) -> "Candidate":
        return replace(self, outcome=CandidateFit(error=error))


def fit_one(task: tuple[Spec, Dataset]) -> CandidateFit:
    try:
        return outcome_of(estimate(*task, with_posterior=False))
    except RegimevolError as error:
        # The attempt that the error may hold is compiled, and cannot leave a worker.
        return CandidateFit(error=type(error)(str(error)))


def outcome_of(result: FitResult) -> CandidateFit:
    free = {name: each for name, each in result.parameters.items() if not each.fixed}
    insignificant = [name for name, each in free.items() if each.p_value is None or each.p_value > SIGNIFICANCE]
    fit, size = result._findings, len(result._model.table.free)
    figures = CandidateFigures(
        fit["model"],
        fit["sample"]["n"],
        size,
        fit.get("effective_parameters", size),
        fit["loglik"],
        fit["aic"],
        fit["bic"],
        fit["kurtosis"],
        insignificant,
        fit["parameters"],
    )
    return CandidateFit(figures, tuple(result.warnings))


def fit_all(candidates: list[Candidate], pool: Workers) -> list[Candidate]:
    """Those that have neither figures nor an error yet."""
    waiting = {i: each for i, each in enumerate(candidates) if not (each.outcome.figures or each.outcome.error)}
    tasks = [(each.spec, each.data) for each in waiting.values() if each.spec and each.data]
    outcomes = dict(zip(waiting, pool.map(fit_one, tasks, "candidates"), strict=True))
    return [replace(each, outcome=outcomes.get(i, each.outcome)) for i, each in enumerate(candidates)]


class Catalogue:
    """Every combination of a spec's `select.candidates`."""

    def __init__(self, spec: Spec, in_memory: InMemory) -> None:
        self.spec, self.in_memory = spec, in_memory
        self._sources: dict[str, Sources] = {}

    def fitted(self, pool: Workers) -> list[Candidate]:
        keys = self.spec.select.candidates or {}
        combinations = [dict(zip(keys, values, strict=True)) for values in product(*keys.values())]
        candidates = fit_all([self._prepared(settings) for settings in combinations], pool)
        candidates = _alike(candidates, dates=False)
        good = {i: each.scored for i, each in enumerate(candidates) if not each.outcome.error}
        # Lags use up first rows, and a further series may cut the span, so some are fitted again on less.
        samples = common_samples(list(good.values())) if good else None
        if samples:
            first, last = max(each.index[0] for each in good.values()), min(each.index[-1] for each in good.values())
            for (i, scored), sample in zip(good.items(), samples, strict=True):
                if (scored.index[0], scored.index[-1]) != (first, last):
                    # Another start would give another median price, and so other values.
                    units = {f"data.{name}.unit": unit for name, unit in scored.data.learned.get("units", {}).items()}
                    candidates[i] = self._prepared(candidates[i].settings, {"sample": sample, **units})
        return _alike(fit_all(candidates, pool), dates=True)

    def _prepared(self, settings: RawSpec, further: RawSpec | None = None) -> Candidate:
        candidate = Candidate(", ".join(f"{key}={shown(value)}" for key, value in settings.items()), settings)
        moved = {key: self._from_here(key, value) for key, value in settings.items()}
        try:
            spec = load_spec(self.spec, {**moved, "select": {}, **(further or {})}, self.in_memory)
            if isinstance(spec.estimation.start, str):
                # That file is one model's fit, and a task cannot read files.
                spec = load_spec(spec, {"estimation.start": None}, self.in_memory)
            key = repr((spec.data, spec.targets, spec.companions, spec.regimes and spec.regimes.kind))
            if key not in self._sources:
                self._sources[key] = load_sources(spec, self.in_memory)
            return replace(candidate, spec=spec, data=prepare(spec, self._sources[key]))
        except RegimevolError as error:
            return candidate.failed(error)

    def _from_here(self, key: str, value: Any) -> Any:
        """A path among the values is relative to the spec's file, like any other."""
        if not key.startswith("data"):
            return value
        node = relocate_spec(with_key({}, key, value), os.path.dirname(self.spec._origin.file or "") or ".", ".")
        for part in key.split("."):
            node = node[part]
        return node


def _alike(candidates: list[Candidate], dates: bool) -> list[Candidate]:
    """Fails those whose observations are not the first good candidate's."""
    first = next((each for each in candidates if not each.outcome.error), None)
    if first is None:
        return candidates
    error = DataError(f"Its observations are not those of {first.name}, so the likelihoods cannot be compared.")

    def differs(other: Scored) -> bool:
        return not first.scored.same_values(other) or (dates and not first.scored.same_dates(other))

    return [each.failed(error) if not each.outcome.error and differs(each.scored) else each for each in candidates]


def shown(value: Any) -> str:
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False, default=str).replace('"', "")
