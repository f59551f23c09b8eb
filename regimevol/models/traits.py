"""What a model can say of itself before it has seen data. Commands ask this, and never for a model's name."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import TypeVar

from regimevol.models.densities import DENSITIES
from regimevol.models.densities.base import Density
from regimevol.models.densities.mixture import Mixture
from regimevol.models.densities.normal import Normal
from regimevol.models.families import FAMILIES
from regimevol.spec import Spec
from regimevol.spec.regimes import Markov
from regimevol.spec.rules import COLLAPSIBLE, SPILLING

Row = TypeVar("Row")


@dataclass(frozen=True)
class Traits:
    spec: Spec

    def __post_init__(self) -> None:
        # The first member of a combination speaks for it, as its parameters do.
        if self.spec.is_combination:
            object.__setattr__(self, "spec", self.spec.members[0])

    @property
    def regimes_known(self) -> bool:
        """Whether each day's regime is given, and not inferred from the series."""
        return not self.spec.hidden

    @property
    def joint_states(self) -> int:
        """How many states the filter follows. In SWARCH a state takes in those of the days that the variance reads."""
        regimes, variance = self.spec.regimes, self.spec.variance
        days = 1 + variance.arch_lags * (variance.kind == "swarch")
        return regimes.states**days if isinstance(regimes, Markov) else 1

    @property
    def series(self) -> tuple[str, ...]:
        """The series that results name, as in `variance.gas`. A model of one series names none."""
        return self.spec.targets if self.spec.multivariate else ()

    def columns(self, stem: str, rows: Iterable[Row]) -> dict[str, Row]:
        """One column for each target."""
        return dict(zip([f"{stem}.{name}" for name in self.series] or [stem], rows, strict=True))

    @property
    def quasi_likelihood(self) -> bool:
        """Whether the likelihood is a Gaussian one that does not claim the shocks to be normal."""
        return self.spec.distribution.is_gaussian and self.regimes_known and not self.spec.copula

    @property
    def density(self) -> type[Density]:
        """That of the likelihood."""
        return DENSITIES[self.spec.distribution.kind] if self.spec.distribution.has_likelihood else Normal

    @property
    def shocks_title(self) -> str:
        return self.density.title if self.spec.distribution.has_likelihood else Mixture.title

    @property
    def no_variance_ahead(self) -> str | None:
        """Why the model's own shocks leave no finite variance beyond one step, where they do."""
        if self.spec.margins:
            return next(filter(None, (Traits(each).no_variance_ahead for each in self.spec.by_series)), None)
        family, tails = FAMILIES.get(self.spec.variance.kind), self.density.heavy_tails
        if family and family.logarithmic and not family.omega_scales and tails:
            return f"{family.name} with {tails} shocks has no finite variance beyond one step"
        return None

    def residual_shocks(self, estimates: Mapping[str, float], target: str) -> tuple[str, dict[int, Density]]:
        """The title of what the standardised residuals should follow, and that by regime. Regime 0 stands for all.

        Under hidden regimes they follow a mixture that changes daily, so the normal is only a yardstick.
        """
        own_spec = self.spec.by_series[self.spec.targets.index(target)]
        density = Traits(own_spec).density if self.regimes_known else Normal
        names = [slot.name + f".{target}" * bool(self.spec.copula) for slot in density.slots]
        own = {
            int(regime[:-1])
            for name, _, regime in (key.partition("[") for key in estimates)
            if regime and name in names
        }
        return density.title, {
            j: density(*(estimates[name if name in estimates else f"{name}[{j}]"] for name in names))
            for j in sorted(own) or [0]
        }

    @property
    def for_clustering(self) -> str:
        """What to try where the squared residuals are still correlated."""
        if self.spec.variance.kind == "beta_t_egarch":
            return "`components: 2`, or `factors`" if self.spec.variance.components == 1 else "more `factors`"
        if self.spec.variance.kind in ("figarch", "component"):
            return "`factors`, or `variance: auto`"
        return "more `arch_lags`" if self.spec.variance.kind != "constant" else "`variance: garch`"

    @property
    def for_asymmetry(self) -> str | None:
        """What to try where the response to falls and rises is misjudged, if this kind of model has anything."""
        variance, regimes = self.spec.variance, self.spec.regimes
        if variance.kind == "swarch":
            return None if variance.leverage else "`leverage: true`"
        kind = FAMILIES[variance.kind].for_asymmetry
        collapses = isinstance(regimes, Markov) and regimes.recursion != "haas"
        if (collapses and kind not in COLLAPSIBLE) or (variance.spillovers != "none" and kind not in SPILLING):
            return None
        return f"`variance: {kind}`"
