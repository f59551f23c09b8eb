"""The keys of a spec that decide a model, as something that can be hashed."""

import json
from dataclasses import dataclass
from typing import Self

from regimevol.data.dataset import Dataset
from regimevol.models.densities import DENSITIES
from regimevol.models.densities.normal import Normal
from regimevol.models.families import FAMILIES
from regimevol.models.families.base import Family
from regimevol.models.families.garch import Garch
from regimevol.models.margin.margin import Margin
from regimevol.models.margin.mean import MeanEquation
from regimevol.models.parameters import ParameterError
from regimevol.spec import Spec
from regimevol.spec.rules import COLLAPSIBLE


@dataclass(frozen=True)
class Structure:
    mean: MeanEquation
    kind: str
    arch_lags: int
    garch_lags: int
    regressors: tuple[str, ...]
    distribution: str
    """That of the likelihood. Shocks that have none are filtered as Gaussian ones."""
    regime_count: int
    switching: frozenset[str] | None
    fixed: str
    """The spec's `parameters`, as JSON."""
    presample: str
    stationary: bool
    factors: tuple[str, ...] = ()
    """Series whose weighted sum is the logarithm of each day's scale."""
    factor_sd: float | None = None
    regime_sd: float | None = None
    min_nu: float | None = None

    @classmethod
    def of(cls, spec: Spec, regime_count: int, data: Dataset | None) -> Self:
        variance, estimation, distribution = spec.variance, spec.estimation, spec.distribution
        dummies, factors = (data.dummies, data.factors) if data else ((), ())
        # Without shocks, the families whose level is the variance are all one.
        kind = Garch.kind if variance.kind in COLLAPSIBLE and not variance.arch_lags else variance.kind
        return cls(
            MeanEquation.of(spec, dummies), kind, variance.arch_lags * variance.components,
            variance.garch_lags * variance.components,
            tuple(variance.regressors), distribution.kind if distribution.has_likelihood else Normal.kind,
            regime_count, None if spec.switching is None else frozenset(spec.switching),
            json.dumps(spec.parameters, default=str) if spec.parameters else "{}",
            estimation.presample, estimation.stationary, factors, variance.prior_sd if factors else None,
            spec.regimes.prior_sd if spec.regimes else None, distribution.min_nu,
        )  # fmt: skip

    @property
    def names_scale(self) -> bool:
        """Whether `switching` or `parameters` asks for a scale per regime, or nothing else could switch."""
        stems = {key.partition("[")[0].partition(".")[0] for key in json.loads(self.fixed)}
        if self.switching is None and self.kind in FAMILIES and "omega" in self.family().common_groups:
            stems.add("g")
        return self.regime_count > 1 and "g" in stems | (self.switching or set())

    def family(self) -> Family:
        return FAMILIES[self.kind](self.arch_lags, self.garch_lags)

    def margin(self, family: Family, scaled: bool) -> Margin:
        density = DENSITIES[self.distribution]
        if scaled and family.omega_scales:
            raise ParameterError("switching", f"in `{self.kind}`, `omega` is the regime's scale already. Remove `g`.")
        return Margin(
            self.mean, family, density, self.regressors, scaled, self.factors, self.presample,
            factor_sd=self.factor_sd, regime_sd=self.regime_sd, min_nu=self.min_nu,
        )  # fmt: skip
