"""The `describe` block."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from regimevol.spec.types import Block, Count, Positive, Text, Whole

Lags = Annotated[Count, Field(le=1000)]
Days = Annotated[Whole, Field(le=3660)]


class Delay(Block):
    series: Text
    """The series that leads the target. Its own `lag` is set aside."""
    days: tuple[Days, Days] = (0, 180)
    """The shortest and the longest delay; in rows where the series have no dates."""
    step: Count = 1
    """The days from one delay to the next."""

    @model_validator(mode="after")
    def _rising(self) -> Self:
        if self.days[1] - self.days[0] < self.step:
            raise ValueError("`days` must rise by at least one `step`, as in [0, 180]")
        return self


class Describe(Block):
    lags: Lags = 20
    """The lags of the correlograms."""
    test_lags: Lags = 10
    """The lags of the portmanteau and ARCH tests."""
    outlier_threshold: Positive = 5.0
    """Flags values further than this many standard deviations from the mean."""
    delay: Delay | None = None
    """Profiles the delay with which the target follows another series."""
