"""The result of `fit`. What a script seldom needs is computed when it is first asked for."""

import hashlib
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from regimevol.analysis.diagnostics import diagnose, residual_moments
from regimevol.analysis.tails import normal_tail
from regimevol.arrays import Floats
from regimevol.data.dataset import Dataset
from regimevol.data.series import stamp
from regimevol.data.sources import input_files
from regimevol.documents import fit as documents
from regimevol.documents.common import ExtremeMove, Matrix, Number, RawSpec, header
from regimevol.documents.fit import (
    Derived,
    FitDocument,
    FitFindings,
    FitScores,
    MemberFit,
    ParameterEntry,
    PosteriorSummary,
)
from regimevol.documents.inputs import InputFile
from regimevol.documents.learned import Vecm, settled_part
from regimevol.errors import Notice
from regimevol.models import build_model
from regimevol.models.combined import CombinedModel
from regimevol.models.parameters import Parameter
from regimevol.models.protocol import Estimate, Filtered, Model, Posterior
from regimevol.results.record import Result, columns_of_rows
from regimevol.results.tables import Columns, Table
from regimevol.spec import to_mapping
from regimevol.spec.paths import relocate, relocate_spec

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class ParameterEstimate:
    estimate: float
    std_error: float | None
    """None for a parameter that is fixed, on a bound or not identified."""
    p_value: float | None
    """Against 0, or 1 for a scale g; one-sided where the parameter cannot be negative."""
    at_bound: bool
    fixed: bool
    identified: bool

    def _entry(self) -> ParameterEntry:
        return {
            "estimate": self.estimate, "std_error": self.std_error, "p_value": self.p_value,
            "at_bound": self.at_bound, "fixed": self.fixed, "identified": self.identified,
        }  # fmt: skip


class FitResult(Result[FitDocument]):
    """A fitted model. It can stand for a MODEL in the other commands.

    Its series are indexed by date. With several targets each is a DataFrame, with a column for each target.
    """

    model: str
    penalty: float
    effective_parameters: float
    regimes: list[documents.FitRegime]
    persistence: Number
    half_life: Number
    transition: list[list[float]]
    transition_std_errors: Matrix
    transition_by: dict[str, list[documents.DrivenChain]]
    last_probabilities: list[float]
    switches: list[documents.StateSwitch]
    spillovers: list[documents.Spillover]
    residual_mean: Number | dict[str, Number]
    residual_std: Number | dict[str, Number]
    residual_skewness: Number | dict[str, Number]
    sample: documents.FitSample
    members: list[MemberFit]
    kurtosis: Number
    covariance: documents.CovarianceEntry
    diagnostics: documents.Diagnostics
    search: documents.SearchSummary
    prefilter: Vecm
    posterior: PosteriorSummary
    spec: RawSpec
    derived: Derived
    inputs: list[InputFile]

    def __init__(self, model: Model, data: Dataset, estimate: Estimate, warnings: Iterable[Notice]) -> None:
        self._introduce("fit", model.spec.name, warnings, model.spec.ignore_warnings)
        self._model, self._data, self._estimate = model, data, estimate
        self._moves: list[ExtremeMove] = []
        """Those of the newest observation, once `fit` has looked."""
        self.loglik, self.converged = estimate.loglik, estimate.converged
        size = estimate.parameter_count(model.table)
        self.aic = -2 * self.loglik + 2 * size
        self.bic = -2 * self.loglik + size * math.log(estimate.n)
        columns = (estimate.values, estimate.covariance.diagonal(), estimate.at_bound, estimate.unidentified)
        self.parameters = {
            parameter.name: _estimate_of(parameter, *row)
            for parameter, *row in zip(model.table.parameters, *(each.tolist() for each in columns), strict=True)
        }

    @property
    def fitted(self) -> "pd.DataFrame":
        """fitted.csv, which also has the regimes, any states' probabilities and any correlations."""
        return self.table("fitted").set_index("date")

    @property
    def variance(self) -> "pd.Series[float] | Any":
        """Each observation's variance, as predicted from those before it."""
        return self._by_date("variance", self._filtered.variances)

    @property
    def volatility(self) -> "pd.Series[float] | Any":
        """The root of `variance`, in the values' own unit."""
        return self._by_date("volatility", np.sqrt(self._filtered.variances))

    @property
    def residuals(self) -> "pd.Series[float] | Any":
        """Each observation less its predicted mean."""
        return self._by_date("residual", self._filtered.residuals)

    @property
    def std_residuals(self) -> "pd.Series[float] | Any":
        """`residuals` divided by `volatility`."""
        return self._by_date("std_residual", self._filtered.standardised)

    def _by_date(self, name: str, rows: Floats) -> Any:
        import pandas as pd

        dates = pd.DataFrame({"date": self._data.index[self._filtered.first :]}).set_index("date").index
        if series := self._model.traits.series:
            return pd.DataFrame(rows.T, dates, list(series), copy=True)
        return pd.Series(rows[0], dates, name=name, copy=True)

    def __getstate__(self) -> dict[str, Any]:
        """A model holds compiled objects, so it is built anew, with the paths of the machine that it arrives on."""
        state = {key: value for key, value in vars(self).items() if key != "_filtered"}
        return {**state, "_model": self._model.spec}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _model=build_model(state["_model"], state["_data"]))

    def _warn_when_asked(self, find: Callable[["FitResult"], list[Notice]]) -> None:
        """For warnings that need the filter, which a script that reads only the estimates never runs."""
        self._unfinished = vars(self).pop("warnings"), find

    @cached_property
    def warnings(self) -> list[Notice]:  # type: ignore[override]
        """Each has a `code` and a `message`."""
        known, find = self._unfinished
        return [*known, *find(self)]

    @cached_property
    def _filtered(self) -> Filtered:
        return self._model.filter(self._estimate.values, self._data)

    @cached_property
    def _findings(self) -> FitFindings:
        model, data, estimate, filtered = self._model, self._data, self._estimate, self._filtered
        standardised = filtered.standardised
        own = model.describe(estimate, data, filtered)
        optimum = estimate.posterior.optimum if estimate.posterior else estimate
        own_tests = own.get("diagnostics", {})
        diagnostics = diagnose(model.spec, standardised, filtered.residuals, model.cumulated_scores(optimum, data))
        known = np.flatnonzero(np.isfinite(estimate.covariance.diagonal()))
        findings: FitFindings = {
            **self._scores,
            "sample": {
                "n": estimate.n,
                "start": stamp(data.index[filtered.first]),
                "end": stamp(data.index[-1]),
                "targets": list(data.targets),
                "sha256": fingerprint(data),
            },
            "kurtosis": _mean_fourth_power(standardised),
            **residual_moments(standardised, model.traits.series),
            "parameters": {name: parameter._entry() for name, parameter in self.parameters.items()},
            "covariance": {
                "kind": "posterior" if estimate.posterior else model.spec.estimation.covariance,
                "names": [model.table.names[position] for position in known],
                "matrix": estimate.covariance[known[:, None], known].tolist(),
            },
            **own,
            "diagnostics": {**own_tests, **diagnostics},
            "search": estimate.search,
        }
        if isinstance(model, CombinedModel):
            findings["members"] = [self._member(model, position) for position in range(len(model.members))]
        if estimate.posterior:
            findings["posterior"] = _posterior_summary(model.table.names, estimate.posterior)
        if "prefilter" in data.learned:
            findings["prefilter"] = data.learned["prefilter"]
        return findings

    @property
    def _scores(self) -> FitScores:
        found: FitScores = {
            "model": self._model.title, "converged": self.converged, "loglik": self.loglik, "aic": self.aic,
            "bic": self.bic,
        }  # fmt: skip
        if self._estimate.penalty is not None:
            found["penalty"] = self._estimate.penalty
            found["effective_parameters"] = self._estimate.parameter_count(self._model.table)
        return found

    def _member(self, model: CombinedModel, position: int) -> MemberFit:
        member, data = model.members[position], self._data.members[position]
        estimate = model.part(self._estimate, position)
        alone = FitResult(member, data, estimate, ())
        own = member.describe(estimate, data, self._filtered.internals[position])
        return {
            **alone._scores, "weight": 1 / len(model.members), "n": estimate.n, "persistence": own["persistence"],
            "half_life": own["half_life"], "search": estimate.search,
            "parameters": {name: parameter._entry() for name, parameter in alone.parameters.items()},
        }  # fmt: skip

    @cached_property
    def _derived(self) -> Derived:
        return {**settled_part(self._data.learned), "startup": self._filtered.startup}

    def _content(self, folder: str) -> FitDocument:
        spec = self._model.spec
        return {
            **header("fit"),
            "name": spec.name,
            **self._findings,
            "derived": self._derived,
            "spec": relocate_spec(to_mapping(spec, with_defaults=True), ".", folder),
            "inputs": [
                {**each, "file": relocate(each["file"], ".", folder)} for each in input_files(self._data.sources)
            ],
        }

    def _csv_files(self) -> Mapping[str, Table]:
        rows = [{"name": name, **each._entry()} for name, each in self.parameters.items()]
        tables: dict[str, Table] = {
            "parameters.csv": lambda: [columns_of_rows(rows)],
            "fitted.csv": lambda: [fitted_columns(self._model, self._data, self._filtered)],
        }
        if posterior := self._estimate.posterior:
            tables["draws.csv"] = lambda: [_draw_columns(self._model.table.names, posterior)]
        return tables


def _posterior_summary(names: Sequence[str], posterior: Posterior) -> PosteriorSummary:
    from regimevol.models.posterior import PRIORS

    chains, each, _ = posterior.draws.shape
    return {
        "chains": chains, "draws": chains * each, "divergences": posterior.divergences, "priors": PRIORS,
        "parameters": posterior.entries, "kept": dict(zip(names, posterior.kept.T.tolist(), strict=True)),
    }  # fmt: skip


def _draw_columns(names: Sequence[str], posterior: Posterior) -> Columns:
    chains, steps = np.indices(posterior.draws.shape[:2]).reshape(2, -1) + 1
    own = {name: posterior.draws[:, :, at].ravel() for at, name in enumerate(names) if name in posterior.entries}
    return {"chain": chains, "draw": steps, **own}


def fitted_columns(model: Model, data: Dataset, filtered: Filtered) -> Columns:
    by_series = model.traits.columns
    return {
        "date": data.index[filtered.first :],
        **by_series("value", [values[filtered.first :] for values in data.targets.values()]),
        "regime": filtered.regimes + 1,
        **by_series("residual", filtered.residuals),
        **by_series("variance", filtered.variances),
        **by_series("std_residual", filtered.standardised),
        **filtered.columns,
    }


def fingerprint(data: Dataset) -> str:
    """Changes when any date or value that the model saw changes, beyond the last digits that CPUs differ in."""
    digest = hashlib.sha256(np.ascontiguousarray(data.index).view(np.int64).data)
    for values in (*data.targets.values(), *data.columns.values()):
        with np.errstate(over="ignore"):
            digest.update(values.astype(np.float32).data)
    for member in data.members:
        digest.update(fingerprint(member).encode())
    return digest.hexdigest()


def _mean_fourth_power(standardised: Floats) -> float:
    squares = (standardised * standardised).ravel()
    return float(squares @ squares) / len(squares)


def _estimate_of(parameter: Parameter, value: float, variance: float, at_bound: bool, idle: bool) -> ParameterEstimate:
    fixed = parameter.fixed is not None
    if not variance > 0:
        return ParameterEstimate(value, None, None, at_bound, fixed, not idle)
    error, slot = math.sqrt(variance), parameter.slot
    tail = normal_tail(abs(value - (slot.group == "g")) / error)
    one_sided = slot.lower == 0 and slot.group != "g"
    return ParameterEstimate(value, error, tail if one_sided else 2 * tail, at_bound, fixed, not idle)
