"""The kinds of `regimes`."""

from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from regimevol.spec.calendars import DatePart
from regimevol.spec.limits import MAX_HIDDEN_STATES, MAX_REGIMES
from regimevol.spec.types import Block, Count, Moment, Names, Number, Positive, Probability, Text


def _numbered_from_one(regimes: list[int]) -> list[int]:
    if missing := set(range(1, max(regimes) + 1)) - set(regimes):
        raise ValueError(f"regime {min(missing)} never occurs; number the regimes 1, 2, 3 without gaps")
    return regimes


def _rising(values: list[Any]) -> list[Any]:
    if len({isinstance(value, str) for value in values}) > 1:
        raise ValueError("dates and row numbers are mixed; use one kind")
    if any(later <= earlier for earlier, later in pairwise(values)):
        raise ValueError("the values must rise; sort them and remove repeats")
    return values


def check_transition(rows: list[list[float]]) -> list[list[float]]:
    for number, row in enumerate(rows, 1):
        if len(row) != len(rows):
            raise ValueError(f"row {number} has {len(row)} entries; a square matrix needs {len(rows)}")
        if min(row) < 0 or abs(sum(row) - 1) > 1e-6:
            raise ValueError(f"row {number} sums to {sum(row):.8g}; each row holds probabilities that sum to 1")
    return rows


RegimeNumber = Annotated[Count, Field(le=MAX_REGIMES)]
Numbering = Annotated[list[RegimeNumber], Field(min_length=1), AfterValidator(_numbered_from_one)]
Few = Field(min_length=1, max_length=MAX_REGIMES - 1)


class RegimeKeys(Block):
    prior_sd: Positive | None = None
    """Shrinks each regime's coefficients toward the regimes' mean, as a normal prior of this standard deviation."""


class Bands(RegimeKeys):
    kind: Literal["bands"]
    """The regime is the band of that day's value of a driver."""
    by: Text
    """The driver: a series under `data`."""
    edges: Annotated[list[Number], Few, AfterValidator(_rising)] | None = None
    """The edges between bands. An edge belongs to the band above it."""
    count: RegimeNumber | None = None
    """The number of equally frequent bands, in place of `edges`."""
    groups: Numbering | None = None
    """Each band's regime, as in [1, 2, 1]."""
    relative_to: Literal["seasonal"] | None = None
    """Cuts the driver's distance from its usual value for the time of year, in place of the driver itself."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.edges is not None and self.count is not None:
            raise ValueError("give `edges` or `count`, not both")
        bands = len(self.edges) + 1 if self.edges else self.count
        if self.groups and bands and len(self.groups) != bands:
            raise ValueError(f"`groups` has {len(self.groups)} entries; give one for each of the {bands} bands")
        return self


class Calendar(RegimeKeys):
    kind: Literal["calendar"]
    """The regime follows from the date."""
    by: DatePart
    """The part of the date. The seasons are winter, October to March, and summer. Holidays are those of `calendar`."""
    groups: Numbering | None = None
    """The regime of each value, in calendar order."""


class Periodic(RegimeKeys):
    kind: Literal["periodic"]
    """The regimes repeat a pattern from the first observation."""
    pattern: Numbering
    """The pattern, as in [1, 1, 2]."""


class Column(RegimeKeys):
    kind: Literal["column"]
    """The regimes are a series' own labels, sorted."""
    by: Text
    """The series under `data` that holds the labels."""


class Breaks(RegimeKeys):
    kind: Literal["breaks"]
    """A new regime starts on each date."""
    dates: Annotated[list[Moment], Few, AfterValidator(_rising)]
    """The first date of each regime after the first."""


class Random(RegimeKeys):
    kind: Literal["random"]
    """Regimes that are drawn at random, and count as observed. They cannot be fitted."""
    probabilities: Annotated[list[Probability], Few] | None = None
    """Each regime's probability, for independent draws."""
    transition: Annotated[list[list[Probability]], Few, AfterValidator(check_transition)] | None = None
    """A Markov chain's matrix, from row to column."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if (self.probabilities is None) == (self.transition is None):
            raise ValueError("give one of `probabilities` and `transition`")
        if self.probabilities and abs(sum(self.probabilities) - 1) > 1e-6:
            raise ValueError(f"`probabilities` sum to {sum(self.probabilities):.8g}; make them sum to 1")
        return self

    @property
    def matrix(self) -> list[list[float]]:
        return self.transition or [list(self.probabilities or ())] * len(self.probabilities or ())


class Markov(RegimeKeys):
    kind: Literal["markov"]
    """Hidden regimes that follow a Markov chain."""
    states: Annotated[Count, Field(ge=2, le=MAX_HIDDEN_STATES)] = 2
    """The number of states."""
    recursion: Literal["haas", "gray", "klaassen"] = "haas"
    """What a state's GARCH equation takes for yesterday's variance: its own, or a mixture of all states'."""
    transition_by: Names = []
    """Series under `data` whose value on a day moves the chances of entering each state on that day."""


RegimeSpec = Bands | Calendar | Periodic | Column | Breaks | Random | Markov
