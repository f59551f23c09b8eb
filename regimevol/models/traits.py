"""What a model can say of itself before it has seen data. Commands ask this, and never for a model's name."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import TypeVar

from regimevol.models.distributions import TITLES, Continuous, shocks_of
from regimevol.spec import Spec
from regimevol.spec.regimes import Markov

Row = TypeVar("Row")


@dataclass(frozen=True)
class Traits:
    spec: Spec

    @property
    def regimes_known(self) -> bool:
        """Whether each day's regime is given, and not inferred from the series."""
        return not self.spec.hidden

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
        return self.spec.distribution.is_gaussian and self.regimes_known

    @property
    def no_variance_ahead(self) -> str | None:
        """Why the model's own shocks leave no finite variance beyond one step, where they do."""
        if self.spec.distribution.kind in ("t", "skew_t") and self.spec.variance.kind == "egarch":
            return "EGARCH with t shocks has no finite variance beyond one step"
        return None

    def residual_shocks(self, estimates: Mapping[str, float]) -> tuple[str, dict[int, Continuous]]:
        """The title of what the standardised residuals should follow, and that by regime. Regime 0 stands for all.

        Under hidden regimes they follow a mixture that changes daily, so the normal is only a yardstick.
        """
        keys = self.spec.distribution
        kind = keys.kind if self.regimes_known and keys.has_likelihood else "normal"
        own = {int(name[:-1].partition("[")[2]) for name in estimates if name.startswith(("nu[", "skew["))}
        return TITLES[kind], {
            j: shocks_of(kind, *(estimates.get(f"{key}[{j}]", estimates.get(key, 0.0)) for key in ("nu", "skew")))
            for j in (sorted(own) if own and kind != "normal" else [0])
        }

    @property
    def for_clustering(self) -> str:
        """What to try where the squared residuals are still correlated."""
        return "more `arch_lags`" if self.spec.variance.arch_lags else "`variance: garch`"

    @property
    def for_asymmetry(self) -> str | None:
        """What to try where the response to falls and rises is misjudged, if this kind of model has anything."""
        spec, kind = self.spec, self.spec.variance.kind
        if kind == "swarch":
            return None if spec.variance.leverage else "`leverage: true`"
        if spec.hidden or spec.multivariate:
            collapses = isinstance(spec.regimes, Markov) and spec.regimes.recursion != "haas"
            return None if kind not in ("garch", "constant") or collapses else "`variance: gjr`"
        other = {"gjr": "aparch", "tarch": "aparch", "qgarch": "aparch", "egarch": "aparch", "aparch": "egarch"}
        return f"`variance: {other.get(kind, 'gjr')}`"
