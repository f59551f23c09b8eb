"""The whole spec: one model on one data set."""

import json
from functools import cache, lru_cache
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, PrivateAttr, model_validator

from regimevol.arrays import Json
from regimevol.errors import SpecError
from regimevol.spec.calendars import CalendarName, Holidays
from regimevol.spec.combination import CHANGEABLE, member_keys, with_auto_distribution
from regimevol.spec.commands.backtest import Backtest
from regimevol.spec.commands.changepoint import Changepoint
from regimevol.spec.commands.describe import Describe
from regimevol.spec.commands.forecast import Forecast
from regimevol.spec.commands.select import Select
from regimevol.spec.commands.simulate import Simulate
from regimevol.spec.commands.stability import Stability
from regimevol.spec.limits import MAX_MEMBERS, MAX_SERIES
from regimevol.spec.merging import with_whole_margins
from regimevol.spec.model import (
    Checks,
    Distribution,
    Estimation,
    ForEach,
    Group,
    Mean,
    Prefilter,
    Sample,
    SeriesModel,
    Variance,
)
from regimevol.spec.origin import Origin
from regimevol.spec.regimes import Bands, Column, Markov, Random, RegimeSpec
from regimevol.spec.series import SeriesSpec
from regimevol.spec.types import Block, Count, Distinct, Names, Number, Text, Whole, bare_kind, seconds_in

Bare = BeforeValidator(bare_kind)


def _default(block: type[Block]) -> Any:
    """One shared instance: pydantic would copy a plain default for every spec, which takes longer than validation."""
    return Field(default_factory=cache(block))


class Spec(Block):
    version: Annotated[Count, Field(le=1)] = 1
    """The version of the spec's format."""
    name: Text = "model"
    """The name of the result folder; by default the file's stem."""
    description: str | None = None
    """Free text, shown in reports."""
    data: dict[Text, SeriesSpec] = {}
    """The series, by name."""
    target: Text | Annotated[Names, Field(min_length=1, max_length=MAX_SERIES)] | None = None
    """The series that is modelled; by default the first. A list makes the model multivariate."""
    for_each: ForEach | None = None
    """One model per column of a file, or per delivery hour."""
    sample: Sample = _default(Sample)
    """The dates that are used."""
    calendar: CalendarName | None = None
    """The country or exchange whose holidays count, as in FR, DE-BY or NYSE."""
    prefilter: Prefilter | None = None
    """A model of the mean that is fitted first, and whose residual is modelled."""
    mean: Mean = _default(Mean)
    """The mean equation: zero, constant, or a block."""
    variance: Annotated[Variance, Bare] = _default(Variance)
    """The variance equation."""
    correlation: Literal["constant", "dcc", "adcc"] = "constant"
    """With several targets: a constant correlation within each regime, a dynamic one, or one that joint falls raise."""
    copula: Literal["normal", "t"] | None = None
    """With several targets: joins series whose shocks each have their own shape."""
    margins: dict[Text, SeriesModel] = {}
    """With several targets: by series, what differs in its variance equation or distribution."""
    distribution: Annotated[Distribution, Bare] = _default(Distribution)
    """The shocks' distribution."""
    regimes: Annotated[RegimeSpec, Field(discriminator="kind"), Bare] | None = None
    """What decides each day's regime."""
    switching: Annotated[list[Group], Distinct] | None = None
    """The parameter groups that differ by regime; by default the variance equation and the correlation."""
    combine: Annotated[list[dict[Text, Any]], Field(min_length=2, max_length=MAX_MEMBERS)] | None = None
    """Changes to this spec, as in [{variance: garch}, {variance: gjr}]. The model is the equal mixture of them."""
    parameters: dict[Text, Any] = {}
    """Values held fixed, by name, or as a list over regimes."""
    estimation: Estimation = _default(Estimation)
    """How the model is estimated."""
    positions: dict[Text, Number] = {}
    """The units held of each target; negative is short. Forecasts and backtests then give the gain in money."""
    currency: Text | None = None
    """What the prices are in, as in EUR. It is only a label."""
    seed: Whole = 0
    """The seed of all random numbers, so that a second run gives the same result."""
    checks: Checks = _default(Checks)
    """Conditions that a result must meet before it replaces the last one."""
    ignore_warnings: list[Text] = []
    """Codes of warnings that are not printed. The JSON keeps them."""
    simulate: Simulate = _default(Simulate)
    """Settings of `simulate`."""
    forecast: Forecast = _default(Forecast)
    """Settings of `forecast`."""
    stability: Stability = _default(Stability)
    """Settings of `stability`."""
    changepoint: Changepoint = _default(Changepoint)
    """Settings of `changepoint`."""
    describe: Describe = _default(Describe)
    """Settings of `describe`."""
    select: Select = _default(Select)
    """Settings of `select`."""
    backtest: Backtest = _default(Backtest)
    """Settings of `backtest`."""

    _origin: Origin = PrivateAttr(default_factory=Origin)

    @model_validator(mode="before")
    @classmethod
    def _filled_in(cls, raw: Any) -> Any:
        return with_whole_margins(with_auto_distribution(raw))

    @property
    def holidays(self) -> Holidays | None:
        """Under a `lead` that all the targets share, a holiday is one of delivery."""
        if not self.calendar:
            return None
        leads = {seconds_in(self.data[name].lead or "0d") // 86400 for name in self.targets if name in self.data}
        return Holidays(self.calendar, leads.pop() if len(leads) == 1 else 0)

    @property
    def is_combination(self) -> bool:
        return self.combine is not None or self.variance.kind == "auto"

    @property
    def is_sampled(self) -> bool:
        return self.estimation.method == "mcmc"

    @property
    def member_keys(self) -> list[Json]:
        if not self.is_combination:
            return []
        return member_keys(self.model_dump(mode="json", include=set(CHANGEABLE)), self.combine)

    @property
    def members(self) -> tuple["Spec", ...]:
        """Those of a combination. A plain model has none."""
        if not self.is_combination:
            return ()
        blocks = _member_blocks(json.dumps(self.member_keys, default=str))
        return tuple(
            self.model_copy(update={**own, "combine": None, "stability": self.stability.of_member(at, len(blocks))})
            for at, own in enumerate(blocks)
        )

    @property
    def by_series(self) -> tuple["Spec", ...]:
        """For each target, the spec with that series' own variance equation and distribution."""
        if not self.margins:
            return (self,) * len(self.targets)
        common = {key: getattr(self.variance, key) for key in ("factors", "prior_sd", "spillovers")}
        return tuple(
            self.model_copy(
                update={
                    "variance": (own.variance or self.variance).model_copy(update=common),
                    "distribution": own.distribution or self.distribution,
                    "margins": {},
                }
            )
            for own in (self.margins.get(name, SeriesModel()) for name in self.targets)
        )

    @property
    def variance_regressors(self) -> list[str]:
        """Those of any series."""
        return list(dict.fromkeys(name for each in self.by_series for name in each.variance.regressors))

    @property
    def transition_by(self) -> list[str]:
        return self.regimes.transition_by if isinstance(self.regimes, Markov) else []

    @property
    def targets(self) -> tuple[str, ...]:
        if self.target is None:
            return tuple(self.data)[:1] or ("value",)
        return (self.target,) if isinstance(self.target, str) else tuple(self.target)

    @property
    def multivariate(self) -> bool:
        return isinstance(self.target, list)

    @property
    def hidden(self) -> bool:
        return isinstance(self.regimes, Markov)

    @property
    def driver(self) -> str | None:
        """The series that decides the regimes, where one does."""
        return self.regimes.by if isinstance(self.regimes, Bands | Column) else None

    @property
    def companions(self) -> tuple[str, ...]:
        """The series that are read at the target's dates."""
        system = self.prefilter.series if self.prefilter else []
        names = [self.driver, *self.mean.regressors, *self.variance_regressors, *self.variance.factor_series]
        names += [*self.transition_by, *system, *(name for member in self.members for name in member.companions)]
        return tuple(dict.fromkeys(name for name in names if name and name not in self.targets))

    @property
    def price_limits(self) -> dict[str, list[float]]:
        """Of the targets that have any."""
        limits = {name: self.data[name].price_limits for name in self.targets if name in self.data}
        return {name: list(own) for name, own in limits.items() if own}

    def why_no_price(self, name: str) -> str | None:
        """Why a target's values cannot be turned back into prices, if so."""
        if name not in self.data or isinstance(self.regimes, Random):
            return "the model reads no `data`. Give it a price file, and no `random` regimes."
        if self.data[name].lag:
            return "its `lag` makes its values those of earlier days. Remove that."
        if self.data[name].transform == "none" and not (self.prefilter or self.data[name].is_price):
            return (
                "it has no `transform`, so its values may be returns. Give prices, with `log_return`, `diff`, `log` or "
                "`asinh`. To model a price as it is, make it the one part of a `formula`."
            )
        return None

    def error(self, key: str, cause: str) -> SpecError:
        """An error that points to the key's place in the spec's file."""
        return SpecError(self._origin.describe(key, cause))


@lru_cache(maxsize=64)
def _member_blocks(members: str) -> list[dict[str, Any]]:
    return [{key: getattr(own, key) for key in CHANGEABLE} for own in map(Spec.model_validate, json.loads(members))]
