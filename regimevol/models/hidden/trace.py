"""What the filter and the smoother say about each day."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from regimevol.arrays import Floats
from regimevol.kernels.hidden_smoother import smooth
from regimevol.models.margin.inputs import MarginTrace

# A state has collapsed where it holds days with less than this share of the data's variance.
COLLAPSED = 1e-4


@dataclass(frozen=True)
class Trace:
    """Arrays have the scored days on their last axis."""

    residuals: Floats
    """By state."""
    variances: Floats
    """By joint state, as are the probabilities."""
    predicted: Floats
    """Runs one day past the data."""
    filtered: Floats
    smoothed: Floats
    daily: Floats
    margins: list[MarginTrace]

    @classmethod
    def of(
        cls, transitions: Floats, chances: Floats, variances: Floats, log_densities: Floats, margins: list[MarginTrace]
    ) -> "Trace":
        daily, predicted, filtered, smoothed = smooth(log_densities, np.maximum(transitions, 0), chances)
        residuals = np.array([each.residuals[-len(daily) :] for each in margins])
        return cls(residuals, variances, predicted, filtered, smoothed, daily, margins)

    def by_state(self, joint: Floats) -> Floats:
        return joint.reshape(len(self.residuals), -1, joint.shape[-1]).sum(axis=1)

    @cached_property
    def surprises(self) -> tuple[Floats, Floats]:
        """Each value less its predicted mean, and its predicted variance."""
        predicted = self.predicted[:, :-1]
        weights = self.by_state(predicted)
        surprise = (weights * self.residuals).sum(axis=0)
        between = (weights * (self.residuals - surprise) ** 2).sum(axis=0)
        return surprise, (predicted * self.variances).sum(axis=0) + between

    def mean_variances(self) -> Floats:
        """Each state's variance averaged over all days, given what was known of the earlier states."""
        count, days = self.residuals.shape
        earlier = self.predicted[:, :-1].reshape(count, -1, days).sum(axis=0)
        return self.variances.reshape(count, -1) @ earlier.ravel() / days

    def shocks_within_states(self) -> Floats:
        """Each day's standardised residual in one state, drawn by the smoothed probabilities.

        Residuals from the predicted probabilities already hold the states' mixture, which a simulation adds anew.
        """
        days = np.arange(self.smoothed.shape[1])
        evenly = (days * (5**0.5 - 1) / 2 + 0.5) % 1
        joint = np.minimum((self.smoothed.cumsum(axis=0) <= evenly).sum(axis=0), len(self.smoothed) - 1)
        today = joint * len(self.residuals) // len(self.smoothed)
        return self.residuals[today, days] / np.sqrt(self.variances[joint, days])

    def collapsed_days(self, variance: float) -> Floats:
        return self.by_state(self.smoothed * (self.variances < COLLAPSED * variance)).sum(axis=1)
