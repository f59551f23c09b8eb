"""The keys of a spec that decide a model, as something that can be hashed."""

import json
from dataclasses import dataclass
from typing import Self

from regimevol.models.densities import DENSITIES
from regimevol.models.densities.normal import Normal
from regimevol.models.families import FAMILIES
from regimevol.models.families.base import Family
from regimevol.models.margin.margin import Margin
from regimevol.models.margin.mean import MeanEquation
from regimevol.spec import Spec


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

    @classmethod
    def of(cls, spec: Spec, regime_count: int, dummies: tuple[str, ...]) -> Self:
        variance, estimation, distribution = spec.variance, spec.estimation, spec.distribution
        return cls(
            MeanEquation.of(spec, dummies), variance.kind, variance.arch_lags, variance.garch_lags,
            tuple(variance.regressors), distribution.kind if distribution.has_likelihood else Normal.kind,
            regime_count, None if spec.switching is None else frozenset(spec.switching),
            json.dumps(spec.parameters, default=str) if spec.parameters else "{}",
            estimation.presample, estimation.stationary,
        )  # fmt: skip

    @property
    def names_scale(self) -> bool:
        """Whether `switching` or `parameters` asks for a scale per regime."""
        stems = {key.partition("[")[0].partition(".")[0] for key in json.loads(self.fixed)}
        return self.regime_count > 1 and "g" in stems | (self.switching or set())

    def family(self) -> Family:
        return FAMILIES[self.kind](self.arch_lags, self.garch_lags)

    def margin(self, family: Family, scaled: bool) -> Margin:
        density = DENSITIES[self.distribution]
        return Margin(self.mean, family, density, self.regressors, scaled, self.factors, self.presample)
