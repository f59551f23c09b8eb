"""The blocks that describe a model and its estimation."""

from functools import partial
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from regimevol.spec.calendars import DatePart
from regimevol.spec.limits import MAX_AR_LAG, MAX_DRAWS, MAX_MIXTURE_RATIO, MAX_ORDER, MAX_STARTS
from regimevol.spec.types import (
    Age,
    Block,
    Count,
    Distinct,
    Moment,
    Names,
    Number,
    OneOrMore,
    Positive,
    Probability,
    Share,
    Switch,
    Text,
    Whole,
    bare_kind,
)
from regimevol.spec.warning_codes import WarningCode

Group = Literal[
    "mu", "ar", "ma", "regressors", "in_mean", "omega", "alpha", "gamma", "lambda", "beta",
    "phi", "kappa", "d", "long_rho", "long_phi", "variance_regressors", "g", "factors", "nu", "skew", "correlation",
    "copula_nu",
]  # fmt: skip
VarianceKind = Literal[
    "garch", "gjr", "aparch", "parch", "taylor_schwert", "tarch", "qgarch", "egarch", "beta_t_egarch", "figarch",
    "component", "constant", "swarch", "auto",
]  # fmt: skip
PRIOR_SD = 0.2
FACTORS = ("weekday", "month", "hour", "holiday", "gap", "path", "short_path", "long_path", "realised")
"""The built-in ones. Any other is a series."""
DistributionKind = Literal["normal", "t", "ged", "skew_t", "jsu", "nig", "mixture"]
Season = Literal[DatePart, "annual"]
Order = Annotated[Whole, Field(le=MAX_ORDER)]


def _lags_up_to(limit: int, value: Any) -> Any:
    if isinstance(value, int) and not isinstance(value, bool):
        if not 0 <= value <= limit:
            raise ValueError(f"the order must lie between 0 and {limit:,}")
        return list(range(1, value + 1))
    return value


_LagList = Annotated[list[Annotated[Count, Field(le=MAX_AR_LAG)]], Distinct]
Lags = Annotated[_LagList, BeforeValidator(partial(_lags_up_to, MAX_AR_LAG))]
FewLags = Annotated[_LagList, Field(max_length=MAX_ORDER), BeforeValidator(partial(_lags_up_to, MAX_ORDER))]


class Sample(Block):
    start: Moment | None = None
    """The first date, inclusive."""
    end: Moment | None = None
    """The last date, inclusive."""
    last: Count | None = None
    """Keeps this many of the newest rows that all series cover."""


class ForEach(Block):
    series: Text
    """The series whose `column` or delivery hour varies."""
    columns: Literal["all"] | Annotated[Names, Field(min_length=1)] | None = None
    """The columns: one model for each, named NAME-COLUMN. Without `hours`, all by default."""
    hours: Literal["all"] | Annotated[list[Annotated[Whole, Field(le=23)]], Field(min_length=1), Distinct] | None = None
    """The delivery hours, by their start: one daily model for each, named as in NAME-08."""

    @property
    def varies_columns(self) -> bool:
        return self.columns is not None or self.hours is None


class Prefilter(Block):
    kind: Literal["vecm"]
    """A vector error-correction model, whose residual for the target is then modelled."""
    series: Annotated[Names, Field(min_length=2)]
    """The series of the system, the target among them."""
    lags: Order | Literal["auto"] = "auto"
    """The number of lagged differences."""
    rank: Whole | Literal["auto"] = "auto"
    """The number of long-run relations."""
    constant: Literal["restricted", "unrestricted"] = "restricted"
    """Whether the constant is confined to the relations."""
    prune: Share | None = None
    """Drops the terms that are insignificant at this level."""


class Mean(Block):
    constant: Switch = True
    """Whether there is an intercept, mu."""
    ar: Lags = []
    """Autoregressive lags: a list, or 2 for lags 1 and 2."""
    ma: FewLags = []
    """Moving-average lags, written like `ar`."""
    regressors: Names = []
    """Series under `data` that enter the mean."""
    seasonal: Season | Annotated[list[Season], Distinct] | None = None
    """Dummies for a part of the date, or a list of parts. With annual, a smooth curve over the year."""
    in_mean: Literal["variance", "volatility", "log_variance"] | None = None
    """Adds a term to the mean that grows with the day's variance, its root or its logarithm."""

    @property
    def seasons(self) -> tuple[str, ...]:
        return (self.seasonal,) if isinstance(self.seasonal, str) else tuple(self.seasonal or ())

    @model_validator(mode="after")
    def _no_part_within_another(self) -> Self:
        for fine, coarse in (("weekday", "weekend"), ("month", "season")):
            if {fine, coarse} <= set(self.seasons):
                raise ValueError(f"`seasonal` has `{fine}`, which already says what `{coarse}` would; remove one")
        return self

    @model_validator(mode="before")
    @classmethod
    def _from_word(cls, value: Any) -> Any:
        if isinstance(value, dict) and "kind" in value:
            value, word = {key: item for key, item in value.items() if key != "kind"}, value["kind"]
        elif isinstance(value, str):
            value, word = {}, value
        else:
            return value
        if word not in ("zero", "constant"):
            raise ValueError(f"`{word}` is no mean; write zero, constant, or a block such as {{ar: 1}}")
        return {"constant": word == "constant", **value}


class Variance(Block):
    kind: VarianceKind = "garch"
    """The family of the variance equation."""
    arch_lags: Order = 1
    """The number of lagged shocks."""
    garch_lags: Order = 1
    """The number of lagged variances."""
    regressors: Names = []
    """Series under `data` that enter the variance equation."""
    components: Annotated[Count, Field(le=2)] = 1
    """With beta_t_egarch: 2 adds a short-lived component to the lasting one."""
    factors: Literal["auto"] | Names = []
    """What multiplies the variance: built-in factors such as weekday, gap and path, or series under `data`."""
    prior_sd: Positive | None = PRIOR_SD
    """Shrinks the factors' coefficients toward 0, as a normal prior of this standard deviation. Null does not."""
    leverage: Switch = False
    """With swarch: a fall may move the variance more than a rise."""
    spillovers: Literal["none", "arch", "all"] = "none"
    """With several targets: whether their shocks, or their variances too, enter each other's variance."""

    @model_validator(mode="before")
    @classmethod
    def _default_orders(cls, value: Any) -> Any:
        if isinstance(value, dict) and value.get("kind") in ("constant", "swarch"):
            return {"garch_lags": 0, "arch_lags": int(value["kind"] == "swarch"), **value}
        return {"factors": "auto", **value} if isinstance(value, dict) and value.get("kind") == "auto" else value

    @property
    def factor_series(self) -> list[str]:
        return [] if self.factors == "auto" else [name for name in self.factors if name not in FACTORS]

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.components != 1 and self.kind != "beta_t_egarch":
            raise ValueError("`components` belongs to `beta_t_egarch`; remove it")
        if self.kind == "figarch" and max(self.arch_lags, self.garch_lags) > 1:
            raise ValueError("`figarch` has at most one phi and one beta; use 0 or 1 for `arch_lags` and `garch_lags`")
        if self.kind in ("beta_t_egarch", "component", "auto") and (self.arch_lags, self.garch_lags) != (1, 1):
            raise ValueError(f"`{self.kind}` has one lag of each component; remove `arch_lags` and `garch_lags`")
        if self.kind in ("beta_t_egarch", "component", "auto") and self.regressors:
            raise ValueError(f"`{self.kind}` takes a series under `factors`, not under `regressors`; move it there")
        if self.kind == "constant" and (self.arch_lags or self.garch_lags):
            raise ValueError("a `constant` variance has no lags; remove `arch_lags` and `garch_lags`")
        if self.kind not in ("constant", "swarch", "figarch") and not (self.arch_lags or self.regressors):
            raise ValueError("`arch_lags` is 0, so nothing moves the variance; add `regressors`, or use `constant`")
        if self.leverage and not self.arch_lags:
            raise ValueError("`leverage` needs a lagged shock; remove it, or raise `arch_lags`")
        if self.kind == "swarch" and self.garch_lags:
            raise ValueError("`swarch` has no lagged variances; remove `garch_lags`")
        if self.leverage and self.kind != "swarch":
            raise ValueError("`leverage` belongs to `swarch`; for leverage in a GARCH use `kind: gjr`")
        return self


class Distribution(Block):
    kind: DistributionKind = "normal"
    """The shocks' distribution. With normal, the fit is a quasi-likelihood one."""
    min_nu: Annotated[Number, Field(gt=2, le=100)] | None = None
    """With t or skew_t: the fewest degrees of freedom that an estimate may have."""
    weights: list[Probability] | None = None
    """With mixture: the weight of each normal component."""
    means: list[Number] | None = None
    """With mixture: each component's mean; 0 by default."""
    sds: list[Positive] | None = None
    """With mixture: each component's standard deviation. The whole is then standardised."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.min_nu is not None and self.kind not in ("t", "skew_t"):
            raise ValueError("`min_nu` belongs to `t` and `skew_t`; remove it")
        if self.kind != "mixture":
            if self.weights or self.means or self.sds:
                raise ValueError("`weights`, `means` and `sds` belong to `kind: mixture`")
        elif not self.weights or len({len(self.weights), len(self.sds or ()), len(self.means or self.weights)}) > 1:
            raise ValueError("a mixture needs `weights` and `sds`, and optionally `means`, of one length")
        elif abs(sum(self.weights) - 1) > 1e-6:
            raise ValueError(f"`weights` sum to {sum(self.weights):.8g}; make them sum to 1")
        elif max(map(abs, [*(self.sds or ()), *(self.means or ())])) > MAX_MIXTURE_RATIO * min(self.sds or ()):
            raise ValueError(
                f"one of `means` and `sds` is over {MAX_MIXTURE_RATIO:,} times the least of `sds`; bring them closer"
            )
        return self

    @property
    def is_gaussian(self) -> bool:
        return self.kind == "normal"

    @property
    def has_likelihood(self) -> bool:
        """A mixture only gives shocks to simulate with."""
        return self.kind != "mixture"


class SeriesModel(Block):
    variance: Annotated[Variance, BeforeValidator(bare_kind)] | None = None
    """Changes to the variance equation, for this series alone."""
    distribution: Annotated[Distribution, BeforeValidator(bare_kind)] | None = None
    """This series' own distribution, which needs a `copula`."""


class Estimation(Block):
    method: Literal["ml", "mcmc"] = "ml"
    """Maximum likelihood, or draws from the posterior under weak priors."""
    draws: Annotated[Count, Field(ge=100, le=MAX_DRAWS)] | None = None
    """With mcmc: the draws that are kept, of all chains together; 4,000 by default."""
    presample: Literal["sample", "backcast", "unconditional"] = "sample"
    """The start-up rule: the sample's means, the arch package's backcast, or MSGARCH's long-run variance."""
    covariance: Literal["robust", "hessian", "opg", "kurtosis"] = "robust"
    """How standard errors are found."""
    start: Text | dict[Text, Any] | None = None
    """A further starting point: values as under `parameters`, or the fit.json of this or a coarser model."""
    stationary: Switch = False
    """Imposes a finite long-run variance on the process as a whole."""
    starts: Annotated[Count, Field(le=MAX_STARTS)] | None = None
    """The number of starting points; by default the model's choice."""
    max_iterations: Annotated[Count, Field(le=1_000_000)] | None = None
    """The most iterations from one start; by default the model's choice."""


class Checks(Block):
    max_age: Age | None = None
    """Fails where the newest observation used is older than this, as in 5d, or 1bd in business days."""
    stable: Switch = False
    """Fails where the fitted model is explosive."""
    max_shift: Positive | None = None
    """Fails where an estimate moved by more standard errors than this since the last fit."""
    max_move: Positive | None = None
    """Fails where a new observation is this many conditional standard deviations from its forecast."""
    fail_on: OneOrMore[WarningCode] = []
    """Fails where a warning with one of these codes is raised."""
