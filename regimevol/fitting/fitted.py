"""A MODEL, as `forecast`, `simulate`, `stability`, `compare` and `report` take it: a spec or a fit."""

import hashlib
import os
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from regimevol.analysis.stability import Case
from regimevol.arrays import Floats, Index
from regimevol.data.dataset import Dataset
from regimevol.data.in_memory import InMemory, as_mapping
from regimevol.data.markov_chain import stationary_distribution
from regimevol.data.prices import PriceRule
from regimevol.data.regimes import learn_rule
from regimevol.data.series import span_covered, stamp
from regimevol.data.sources import Sources, load_sources
from regimevol.documents.common import Provenance
from regimevol.documents.fit import HashedSpan, StartupValues
from regimevol.errors import DataError, Notice, SpecError
from regimevol.fitting.estimate import estimate
from regimevol.fitting.extend_sample import continued, require_same_model
from regimevol.fitting.preparation import one_model, prepare
from regimevol.fitting.stored_faults import startup_matches
from regimevol.fitting.stored_fit import StoredFit
from regimevol.models import build_model
from regimevol.models.combined import CombinedModel
from regimevol.models.parameters import ParameterError
from regimevol.models.protocol import Estimate, Filtered, Model, Process
from regimevol.results.fit import FitResult, fingerprint
from regimevol.results.reading import damaged
from regimevol.spec import Overrides, Spec, SpecSource, load_spec
from regimevol.spec.regimes import Periodic, Random

if TYPE_CHECKING:
    from regimevol.analysis.forecast.scenarios import Planner

ModelSource = SpecSource | FitResult | StoredFit


@dataclass(frozen=True)
class Fitted:
    model: Model
    values: Floats
    estimate: Estimate | None = None
    """None for a spec that gives all its parameters and has no data."""
    data: Dataset | None = None
    """From where the fit started to the newest row. For a spec, that is its sample."""
    fitted_rows: int = 0
    """How many of those rows the fit saw."""
    startup: StartupValues | None = None
    notices: tuple[Notice, ...] = ()
    result: FitResult | None = None
    """The fit, where it was made in this run."""
    kept: Floats | None = None
    """Of a posterior: the draws that forecasts average over, by draw and parameter."""

    @property
    def spec(self) -> Spec:
        return self.model.spec

    @cached_property
    def filtered(self) -> Filtered:
        assert self.data is not None
        if self.result and self.data is self.result._data and self.values is self.result._estimate.values:
            return self.result._filtered
        return self.model.filter(self.values, self.data, self.startup)

    @cached_property
    def sample(self) -> Dataset:
        """The estimation sample."""
        assert self.data is not None
        return self.data if self.fitted_rows == len(self.data) else self.data.rows(slice(self.fitted_rows))

    @cached_property
    def filtered_sample(self) -> Filtered:
        return self.filtered if self.sample is self.data else self.model.filter(self.values, self.sample, self.startup)

    @cached_property
    def members(self) -> tuple["Fitted", ...]:
        """The models that give its paths: those of a combination, or else itself."""
        model = self.model
        if not isinstance(model, CombinedModel):
            return (self,)
        return tuple(
            Fitted(
                member, self.values[span], self.estimate and model.part(self.estimate, at),
                self.data.members[at] if self.data else None, self.fitted_rows,
                self.startup["members"][at] if self.startup else None,
                kept=None if self.kept is None else self.kept[:, span],
            )
            for at, (member, span) in enumerate(zip(model.members, model.table.spans, strict=True))
        )  # fmt: skip

    @cached_property
    def drawn(self) -> tuple["Fitted", ...]:
        """The equally likely models of a forecast: the members, and under a posterior those at each kept draw."""
        if self.kept is None:
            return self.members
        return tuple(
            member._at(member.kept[draw])
            for draw in range(len(self.kept))
            for member in self.members
            if member.kept is not None
        )

    def _at(self, values: Floats) -> "Fitted":
        """The start-up values come from the estimation sample alone, as the fit's own did."""
        startup = None if self.sample is self.data else self.model.filter(values, self.sample).startup
        return Fitted(self.model, values, self.estimate, self.data, self.fitted_rows, startup)

    @property
    def sharing(self) -> int:
        """How many draws share a member's paths."""
        return 1 if self.kept is None else len(self.kept)

    def shocks(self, asked: str | None) -> str:
        """`model` or `empirical`. A Gaussian fit is a quasi-likelihood one, so its residuals are the default."""
        quasi = self.data is not None and self.model.traits.quasi_likelihood
        return asked or ("empirical" if quasi else "model")

    def process(self, shocks: str, key: str) -> Process:
        """`key` is the spec key that chose the shocks."""
        if shocks == "empirical" and self.data is None:
            raise self.spec.error(key, "`empirical` shocks need a fit to `data`. Use `model`.")
        process = self.model.process(self.values, self.filtered_sample if shocks == "empirical" else None)
        if self.data and self.data.factors:
            from regimevol.models.factor_process import with_factors

            process = with_factors(process, self.data)
        if self.spec.prefilter and self.data:
            from regimevol.analysis.vecm.process import with_prefilter

            return with_prefilter(process, self.spec, self.data)
        return process

    def last_state(self, process: Process) -> Any:
        """After the newest row, or without data in the long run."""
        if self.data is None:
            return process.resting_state(self.frequencies)
        return process.state_after(self.data, self.filtered, len(self.data))

    def planner(self, process: Process, steps: int, whole: Spec | None = None) -> "Planner":
        """Of the steps after the newest row. `whole` is the spec of which this is a member."""
        from regimevol.analysis.forecast.scenarios import Planner

        return Planner(self.spec, self.data, self.next_dates(steps), process.regressors, whole)

    def next_dates(self, steps: int) -> Index:
        from regimevol.data.future import next_dates

        if self.data is None:
            return np.arange(1, steps + 1)
        return next_dates(self.data.index, steps, self.spec, self.data.sources[self.spec.targets[0]])

    def stability_case(self) -> Case:
        if self.spec.is_combination:
            cases = tuple(each.stability_case() for each in self.members)
            return Case(self.model, self.values, self.estimate, cases[0].data, cases[0].residuals, cases)
        empirical = self.shocks(self.spec.stability.shocks) == "empirical"
        if empirical and self.data is None:
            raise self.spec.error("stability.shocks", "`empirical` shocks need a fit to `data`. Use `model`.")
        sample = None if self.data is None else self.sample
        return Case(self.model, self.values, self.estimate, sample, self.filtered_sample if empirical else None)

    @property
    def prices(self) -> PriceRule | None:
        """What turns the values back into a price. A portfolio of several series has none."""
        return None if self.model.traits.series else PriceRule.of(self.spec, self.data)

    @property
    def labels(self) -> list[str]:
        return (self.data.rule if self.data else learn_rule(self.spec)).labels

    @cached_property
    def frequencies(self) -> Floats:
        """Of the observed regimes: in the long run where they are drawn or periodic, else in the sample."""
        keys = self.spec.regimes
        if isinstance(keys, Random):
            return stationary_distribution(keys.matrix)
        if isinstance(keys, Periodic):
            return np.bincount(keys.pattern)[1:] / len(keys.pattern)
        known = self.data and self.model.traits.regimes_known
        counts = np.array(self.sample.regime_counts if known else [1] * len(self.labels))
        return counts / counts.sum()

    @property
    def provenance(self) -> Provenance:
        """For a command's JSON: which parameter values it used, so that a reader can tell a stale result."""
        return {"parameters_sha256": hashlib.sha256(self.values.tobytes()).hexdigest()}

    def __reduce__(self) -> tuple[Any, ...]:
        """A model holds compiled objects, so a worker builds its own."""
        rest = (self.values, self.estimate, self.data, self.fitted_rows, self.startup, self.notices, None, self.kept)
        return _rebuilt, (self.spec, *rest)


def _rebuilt(spec: Spec, values: Floats, found: Estimate | None, data: Dataset | None, *rest: Any) -> Fitted:
    return Fitted(build_model(spec, data), values, found, data, *rest)


def resolve(source: ModelSource, data: Any = None, overrides: Overrides | None = None) -> Fitted:
    """A spec that leaves parameters open is fitted first. A fit's data is read again, to its newest row."""
    in_memory = as_mapping(data)
    if isinstance(source, FitResult):
        return _from_result(source, in_memory, overrides or {})
    if isinstance(source, StoredFit):
        return _from_stored(source, in_memory, overrides or {})
    if isinstance(source, str | os.PathLike) and is_stored(os.fspath(source)):
        return _from_stored(StoredFit.read(os.fspath(source), overrides, in_memory), in_memory, overrides or {})
    spec = one_model(load_spec(source, overrides, in_memory))
    if spec.data and not isinstance(spec.regimes, Random) and spec.distribution.has_likelihood:
        return of_result(estimate(spec, prepare(spec, load_sources(spec, in_memory))))
    dataset = (
        prepare(spec, load_sources(spec, in_memory)) if spec.data and not isinstance(spec.regimes, Random) else None
    )
    model = build_model(spec, dataset)
    if missing := [model.table.names[position] for position in model.table.free]:
        remedy = "Give their values." if spec.data else "Give their values, or `data` to estimate them on."
        raise spec.error("parameters", f"these cannot be estimated here: {', '.join(missing)}. {remedy}")
    return Fitted(model, model.table.fixed_values, None, dataset, len(dataset) if dataset else 0)


def is_stored(path: str) -> bool:
    return path.lower().endswith(".json") or os.path.isdir(path)


def of_result(result: FitResult) -> Fitted:
    found, data = result._estimate, result._data
    kept = found.posterior.kept if found.posterior else None
    return Fitted(result._model, found.values, found, data, len(data), None, tuple(result.warnings), result, kept)


def _from_result(result: FitResult, in_memory: InMemory, overrides: Overrides) -> Fitted:
    fitted = of_result(result)
    if not (in_memory or overrides):
        return fitted
    spec, data = load_spec(fitted.spec, overrides, in_memory), result._data
    starts = data.learned["start"], stamp(data.index[result._filtered.first])
    require_same_model(fitted.spec, spec, starts, "the fit")
    rows, notices = len(data), list(fitted.notices)
    reread = in_memory or any(key.startswith("data") for key in overrides)
    if reread or any(key.startswith("sample") for key in overrides):
        sources = load_sources(spec, in_memory) if reread else data.sources
        sample: HashedSpan = {**span_covered(data.index), "sha256": fingerprint(data)}
        data, rows, own = continued(spec, sources, data.learned, overrides, sample, "the fit")
        notices = [*(each for each in notices if each not in result._data.notices), *own]
    model = build_model(spec, data)
    values = _values(model, fitted.model.table.named(fitted.values), "the fit", notices)
    return Fitted(
        model,
        values,
        result._estimate,
        data,
        rows,
        result._filtered.startup,
        tuple(notices),
        result,
        _with_fixed(model, fitted.kept),
    )


def _from_stored(stored: StoredFit, in_memory: InMemory, overrides: Overrides) -> Fitted:
    spec, document = stored.spec, stored.document
    sources = _sources_of(stored, in_memory)
    try:
        data, rows, notices = continued(spec, sources, stored.learned, overrides, document["sample"], stored.path)
        model = build_model(spec, data)
        values, names = _values(model, stored.estimates, stored.path, notices), model.table.names
        model.table.resolve(model.table.named(values), "parameters")
        entries = [document["parameters"][name] for name in names]
        found = Estimate(
            values, document["loglik"], document["sample"]["n"], document["converged"],
            np.array([entry["at_bound"] for entry in entries]),
            np.array([not entry["identified"] for entry in entries]),
            stored.covariance(names), document["search"], (), document.get("penalty"),
            document.get("effective_parameters"),
        )  # fmt: skip
        if not startup_matches(startup := document["derived"]["startup"], model.filter(values, data).startup):
            raise damaged(stored.path, "fit", "`derived.startup` does not match the model")
        kept = (
            np.transpose([document["posterior"]["kept"][name] for name in names]) if "posterior" in document else None
        )
        for draw in () if kept is None else kept:
            model.table.resolve(model.table.named(draw), "posterior.kept")
        fitted = Fitted(model, values, found, data, rows, startup, kept=_with_fixed(model, kept))
        _ = fitted.filtered
    except ParameterError as error:
        raise damaged(stored.path, "fit", f"{error.key}: {error.cause.partition('. ')[0]}") from None
    except (ArithmeticError, LookupError, TypeError, ValueError) as error:
        raise damaged(stored.path, "fit", f"its parts do not fit together ({repr(error).splitlines()[0]})") from None
    if not found.converged:
        notices.append(Notice("not_converged", f"{stored.path} is an attempt that reached no optimum."))
    return replace(fitted, notices=tuple(notices))


def _with_fixed(model: Model, kept: Floats | None) -> Floats | None:
    return None if kept is None else np.where(np.isnan(model.table.fixed_values), kept, model.table.fixed_values)


def _sources_of(stored: StoredFit, in_memory: InMemory) -> Sources:
    try:
        return load_sources(stored.spec, in_memory)
    except DataError as error:
        for name, keys in stored.spec.data.items():
            causes = [f"{file}: there is no such file." for file in keys.files]
            if cause := next(filter(str(error).startswith, causes), None):
                raise DataError(
                    f"{cause} {stored.path} reads its data again, by a path relative to itself. If either has moved, "
                    f"add `--set data.{name}.file=PATH`."
                ) from None
        raise


def _values(model: Model, estimates: dict[str, float], place: str, notices: list[Notice]) -> Floats:
    table = model.table
    if different := sorted(set(table.names) ^ set(estimates)):
        raise SpecError(
            f"{place}: its estimates are not those of this model, which differs in {', '.join(different)}. "
            "The file is damaged, or `--set` changed the model. Refit."
        )
    found = np.array([estimates[name] for name in table.names])
    values = np.where(np.isnan(table.fixed_values), found, table.fixed_values)
    if replaced := [table.names[at] for at in np.flatnonzero(~np.isclose(values, found, rtol=1e-12, atol=0))]:
        message = (
            f"`--set` replaced the estimates of {', '.join(replaced)}. The other estimates, the standard errors and "
            f"the likelihood are still those of {place}. Refit to make them agree."
        )
        notices.append(Notice("estimates_replaced", message))
    return values
