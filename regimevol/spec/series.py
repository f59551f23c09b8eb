"""The keys of one series under `data`."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from regimevol.spec.types import Block, Count, Duration, Moment, Number, Positive, Probability, Text, Whole

Transform = Literal["none", "log", "diff", "log_return", "simple_return", "asinh_return"]
Hour = Annotated[Whole, Field(le=24)]


class Format(Block):
    separator: Text | None = None
    """The character between fields."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark."""
    encoding: Text | None = None
    """The text encoding, as in cp1252."""
    date_format: Text | None = None
    """How dates are written, as in %d/%m/%Y."""
    sheet: Count | Text | None = None
    """The workbook's sheet, by name or counted from 1."""
    header_row: Whole | None = None
    """The line that holds the column names, counted from 1; 0 where there is none."""
    missing: list[Number | str] | Number | str = []
    """Further markers of a missing value, as in -9999."""
    timezone: Text | None = None
    """The zone whose days and hours count, as in Europe/Berlin."""


class Resample(Block):
    every: Literal["day", "week", "month"] = "day"
    """The new period."""
    how: Literal["mean", "last", "min", "max", "sum"] = "mean"
    """How a period's rows become one value."""
    hours: Literal["peak", "offpeak"] | tuple[Hour, Hour] | None = None
    """The hours to keep: peak is [8, 20], from 08:00 up to 20:00, and offpeak the rest."""
    min_coverage: Probability = 0.9
    """A first or last period with less than this share of the usual rows is dropped."""


class Outliers(Block):
    threshold: Positive | None = None
    """Replaces values further than this many standard deviations from the mean."""
    dates: list[Moment] = []
    """Replaces the values of these dates."""
    replace: Literal["mean"] = "mean"
    """What replaces an outlier: the mean of the other values."""

    @model_validator(mode="after")
    def _names_outliers(self) -> Self:
        if self.threshold is None and not self.dates:
            raise ValueError("give `threshold` or `dates`")
        return self


class SeriesSpec(Block):
    file: Text | None = None
    """A CSV, TSV or Excel file, relative to the spec."""
    column: Text | Annotated[list[Text], Field(min_length=1)] | None = None
    """The column, where there are several of numbers. A list means their average."""
    date: Text | None = None
    """The date column, where that is not clear."""
    where: dict[Text, Any] = {}
    """Keeps the rows that match, as in {station: 260}."""
    format: Format | None = None
    """Settles how an ambiguous file is read."""
    resample: Resample | None = None
    """Turns the rows into days, weeks or months."""
    transform: Transform = "none"
    """What is modelled of the values."""
    unit: Positive = 1.0
    """The price unit of asinh_return."""
    scale: Number = 1.0
    """Multiplies the transformed values."""
    drop: list[Moment] = []
    """Dates whose rows are false, and read as missing."""
    lag: Whole | Duration = 0
    """Uses earlier values: a number of rows, or calendar time as in 91d."""
    outliers: Outliers | None = None
    """Replaces outliers. Never on by default."""
    fill: Duration = "3d"
    """How long a driver's or regressor's last value may stand in for a missing one."""

    @model_validator(mode="after")
    def _scale_keeps_the_data(self) -> Self:
        if self.scale == 0:
            raise ValueError("`scale` is 0, which erases the series; use 1 or 100")
        return self
