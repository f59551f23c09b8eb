"""The tests of one nested pair of models."""

from dataclasses import dataclass

import numpy as np

from regimevol.analysis.comparison import likelihood_ratio
from regimevol.analysis.comparison.bootstrap import NullModel, bootstrap_tasks, run_task, summarise
from regimevol.analysis.comparison.likelihood_ratio import HIGH_KURTOSIS, kurtosis_of, kurtosis_scale
from regimevol.arrays import Floats
from regimevol.data.dataset import Dataset
from regimevol.data.factors import with_targets
from regimevol.documents.compare import NestedTest, RatioBootstrap, RatioMethod, RatioTest
from regimevol.errors import Notice
from regimevol.fitting.fitted import Fitted
from regimevol.models import build_model
from regimevol.models.nesting import MEAN_GROUPS, Restrictions
from regimevol.models.protocol import Estimate
from regimevol.parallel.workers import Workers
from regimevol.spec import Spec

DRAWS_PER_TASK = 10
# Start-up rules differ a little between nested models, so a ratio may fall this far below zero.
SLACK = 0.1


@dataclass(frozen=True)
class Pair:
    names: tuple[str, str]
    null: Fitted
    alternative: Fitted
    found: Restrictions

    @property
    def title(self) -> str:
        return " against ".join(self.names)

    @property
    def ratio(self) -> float:
        return 2 * (estimate_of(self.alternative).loglik - estimate_of(self.null).loglik)

    @property
    def quasi(self) -> bool:
        return self.null.model.traits.quasi_likelihood and self.alternative.model.traits.quasi_likelihood

    @property
    def by_kurtosis(self) -> bool:
        """Whether the kurtosis alone corrects the ratio, as it does for one series' variance equation."""
        groups = {self.alternative.model.table.parameters[p].slot.group for p in self.found.positions}
        return self.quasi and not self.null.model.traits.series and not groups & MEAN_GROUPS


def estimate_of(fitted: Fitted) -> Estimate:
    assert fitted.estimate is not None
    return fitted.estimate


def judge_pair(pair: Pair, draws: int, pool: Workers, notices: list[Notice]) -> NestedTest:
    found, alternative = pair.found, estimate_of(pair.alternative)
    # A prior may well hold the larger model below the smaller.
    if pair.ratio < -SLACK and found.effective_df is None:
        message = (
            f"{pair.names[1]} contains {pair.names[0]} but has a lower likelihood, so it missed its optimum. "
            "Refit it with a higher `estimation.starts`."
        )
        notices.append(Notice("negative_ratio", message))
    wald = None if found.irregular else likelihood_ratio.wald_test(pair.alternative.model, alternative, found)
    statistic, df, p_value = wald or (None, None, None)
    asymptotic = _asymptotic(pair)
    test: NestedTest = {
        "null": pair.names[0],
        "alternative": pair.names[1],
        "df": found.df if found.effective_df is None else found.effective_df,
        "lr": max(pair.ratio, 0.0),
        **asymptotic,
        "wald": statistic,
        "wald_df": df,
        "wald_p_value": p_value,
        "on_bound": [pair.alternative.model.table.names[position] for position in found.on_bound],
        "bootstrap": _bootstrap(pair, draws, pool, notices) if draws else None,
        "asymptotic_p_value": asymptotic["p_value"],
        "note": None,
    }
    if test["bootstrap"]:
        test |= {"p_value": test["bootstrap"]["p_value"], "method": "bootstrap"}
    else:
        notices += _doubts(pair)
    return {**test, "note": _note(pair, test)}


def _asymptotic(pair: Pair) -> RatioTest:
    found, ratio = pair.found, max(pair.ratio, 0.0)
    if found.irregular:
        return {"lr_corrected": None, "p_value": None, "method": None, "upper_bound": False}
    reference = likelihood_ratio.reference(found.df, found.on_bound, estimate_of(pair.alternative).covariance)
    method: RatioMethod = "lr"
    scale, exact, p_value = 1.0, reference.exact, None
    if pair.quasi:
        scale, method = (
            kurtosis_scale(kurtosis_of(pair.null.filtered_sample)),
            "lr_kurtosis",
        )
    if pair.quasi and not pair.by_kurtosis:
        weights = likelihood_ratio.sandwich_weights(
            found, *(_covariance(pair.alternative, k) for k in ("robust", "hessian"))
        )
        if weights is None:
            scale, exact = max(scale, 1.0), False
        elif found.on_bound:
            scale, method, exact = float(weights.max()), "lr_sandwich", found.df == 1
        else:
            scale, method = float(weights.mean()), "lr_sandwich"
            p_value = likelihood_ratio.weighted_tail(ratio, weights, found.df)
    p_value = reference.tail(ratio / scale) if p_value is None else p_value
    return {"lr_corrected": ratio / scale, "p_value": p_value, "method": method, "upper_bound": not exact}


def _covariance(fitted: Fitted, kind: str) -> Floats:
    keys = fitted.spec.estimation
    if keys.covariance == kind:
        return estimate_of(fitted).covariance
    spec = fitted.spec.model_copy(update={"estimation": keys.model_copy(update={"covariance": kind, "starts": 1})})
    model = build_model(spec, fitted.sample)
    return model.estimate(fitted.sample, model.table.named(fitted.values)).covariance


def _doubts(pair: Pair) -> list[Notice]:
    if cause := pair.found.irregular:
        message = f"{pair.title}: no chi-square holds, since {cause}. Add `--bootstrap 499` for a p-value."
        return [Notice("no_chi_square", message)]
    kurtosis = kurtosis_of(pair.null.filtered_sample)
    if not pair.quasi or kurtosis <= HIGH_KURTOSIS:
        return []
    message = (
        f"The residuals of {pair.names[0]} have a kurtosis of {kurtosis:.1f}. Above {HIGH_KURTOSIS:g} the "
        "corrected ratio is far from its chi-square, and has little power. Use `distribution: t`, or add "
        "`--bootstrap 499`."
    )
    return [Notice("high_kurtosis", message)]


def _note(pair: Pair, test: NestedTest) -> str | None:
    found, names = pair.found, pair.alternative.model.table.names
    if found.irregular:
        return f"No chi-square holds: {found.irregular}."
    notes = []
    if found.on_bound:
        notes.append(f"The null puts {', '.join(test['on_bound'])} on a bound, which the p-values allow for.")
    if test["upper_bound"] and not test["bootstrap"]:
        notes.append("The p-value is an upper bound.")
    errors = estimate_of(pair.alternative).covariance.diagonal()
    if test["wald_df"] != found.df and (left := [names[p] for p in found.positions if np.isnan(errors[p])]):
        notes.append(f"The Wald test leaves out {', '.join(left)}, for want of a standard error.")
    return " ".join(notes) or None


@dataclass(frozen=True)
class Ratio:
    """The statistic on a drawn sample. Both models get the whole search for an optimum, as on the real one."""

    null: Spec
    alternative: Spec
    alternative_data: Dataset
    by_kurtosis: bool

    def __call__(self, drawn: Dataset) -> float:
        data, shared = self.alternative_data, min(len(drawn), len(self.alternative_data))
        columns = zip(data.targets.items(), drawn.targets.values(), strict=True)
        targets = {name: np.concatenate([real[:-shared], new[-shared:]]) for (name, real), new in columns}
        model, data = build_model(self.null, drawn), with_targets(data, targets)
        null, alternative = model.estimate(drawn), build_model(self.alternative, data).estimate(data)
        if not null.converged:
            return np.nan
        scale = kurtosis_scale(kurtosis_of(model.filter(null.values, drawn))) if self.by_kurtosis else 1
        return max(2 * (alternative.loglik - null.loglik), 0.0) / scale


def _bootstrap(pair: Pair, draws: int, pool: Workers, notices: list[Notice]) -> RatioBootstrap:
    null, alternative = pair.null, pair.alternative
    # Where the shocks' distribution is what is tested, the residuals would not satisfy the null.
    groups = {alternative.model.table.parameters[position].slot.group for position in pair.found.pinned}
    same_shocks = null.spec.distribution == alternative.spec.distribution and not groups & {"nu", "skew"}
    source = NullModel(null.spec, null.sample, null.values, empirical=same_shocks and null.model.traits.regimes_known)
    statistic = Ratio(null.spec, alternative.spec, alternative.sample, pair.by_kurtosis)
    tasks = bootstrap_tasks(source, statistic, draws, DRAWS_PER_TASK, null.spec.seed)
    drawn = [value for batch in pool.map(run_task, tasks, f"bootstrap, {pair.title}") for value in batch]
    scale = kurtosis_scale(kurtosis_of(null.filtered_sample)) if pair.by_kurtosis else 1
    summary = summarise(max(pair.ratio, 0.0) / scale, drawn, pair.title, notices)
    return {**summary, "shocks": "empirical" if source.empirical else "model"}
