"""What each start-up rule needs from Python. The rules themselves are in `kernels/margin_startup.pxi`."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from regimevol.kernels.margin import BACKCAST, GIVEN, SAMPLE, UNCONDITIONAL
from regimevol.models.margin.margin import Margin
from regimevol.models.margin.sample import ScaledSample

BACKCAST_LENGTH = 75
BACKCAST_DECAY = 0.94
STEP = 5e-6


class Startup(NamedTuple):
    rule: int = GIVEN
    given: Sequence[float] = ()
    leads: Sequence[float] = ()
    """What the time before the sample adds to the first levels, where it is stored in that form."""
    expectation: Callable[..., list[float]] | None = None
    on_parameters: bool = False
    basis: int | None = None
    """Which of the idle margins gives the sample's means, where the margin's own shocks do not."""

    @classmethod
    def of(cls, margin: Margin, sample: ScaledSample) -> "Startup":
        if not margin.terms or margin.family.omega_scales:
            return cls()
        if margin.presample == "sample":
            return cls(SAMPLE)
        if margin.presample == "unconditional":
            return cls(UNCONDITIONAL, expectation=partial(_expectation, margin))
        residuals = sample.least_squares[1][:BACKCAST_LENGTH]
        weights = BACKCAST_DECAY ** np.arange(len(residuals))
        shares, variance = margin.family.backcast(residuals, weights / weights.sum())
        return cls(BACKCAST, [*shares, max(variance, 1e-300)], on_parameters=_on_parameters(margin))

    @classmethod
    def stored(cls, margin: Margin, early: Sequence[float]) -> "Startup":
        """From what stood in for the features and, last, for the level. Features that the step lacks are ignored."""
        return cls(GIVEN, [*early[: margin.step.feature_count], early[-1]], on_parameters=_on_parameters(margin))


def _on_parameters(margin: Margin) -> bool:
    """The arch package's backcast multiplies alpha itself, whatever gamma makes of it later."""
    return margin.presample == "backcast" and margin.step.reparametrised and not margin.step.weighs_intercept


def _expectation(margin: Margin, *point: float) -> list[float]:
    """By feature: its mean, and then the slopes of that in the power and in each shape as it is estimated."""

    def means(power: float, *shapes: float) -> list[float]:
        own = (1 / value if slot.inverted else value for slot, value in zip(margin.density.slots, shapes, strict=True))
        return margin.family.expected_features(margin.density(*own), power)

    moves = STEP * np.eye(len(point))
    with np.errstate(invalid="ignore"):
        slopes = [np.subtract(means(*(point + move)), means(*(point - move))) / (2 * STEP) for move in moves]
    return np.column_stack([means(*point), *slopes]).ravel().tolist()
