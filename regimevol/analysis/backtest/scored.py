"""What a backtest scores, and its names in a sentence."""

from collections.abc import Iterable
from dataclasses import dataclass

from regimevol.analysis.forecast.levels import who_loses
from regimevol.documents.backtest import Scored, TrafficLight


@dataclass(frozen=True)
class ScoredQuantity:
    horizon: int
    cumulative: bool = False
    in_money: bool = False
    currency: str | None = None
    step: str = "step"

    @property
    def scored(self) -> Scored:
        return "gain" if self.in_money else "sum" if self.cumulative else "value"

    @property
    def of_losses(self) -> str:
        """What MSE and QLIKE judge the variance of."""
        if self.horizon == 1:
            return f"the next {self.step}'s value"
        if self.cumulative:
            return f"the sum of the values over {self.horizon} {self.step}s"
        return f"one {self.step}'s value, forecast {self.horizon} {self.step}s before"

    @property
    def of_risk(self) -> str:
        """What VaR and ES are of."""
        if not self.in_money:
            return self.of_losses
        return f"the {self.horizon}-{self.step} gain of the positions" + f", in {self.currency}" * bool(self.currency)

    def loser(self, level: str) -> str:
        return who_loses(level, self.in_money)

    def watched(self, levels: Iterable[str]) -> list[str]:
        """The outermost level of each tail in which someone loses."""
        ordered = sorted(levels, key=float)
        lower, upper = ordered[:1] * (float(ordered[0]) <= 0.5), ordered[-1:] * (float(ordered[-1]) > 0.5)
        return lower if self.in_money else lower + upper

    def counted(self, light: TrafficLight) -> str:
        """What a traffic light's hits are out of."""
        if self.horizon == 1:
            return f"{light['days']} {self.step}" + "s" * (light["days"] > 1)
        return f"{light['days']} period{'s' * (light['days'] > 1)} of {self.horizon} {self.step}s"
