"""The keys of one series under `data`."""

import codecs
import datetime as dt
import re
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, StrictInt, model_validator

from regimevol.errors import suggestion
from regimevol.spec.types import (
    Block,
    Count,
    Distinct,
    Duration,
    Moment,
    Number,
    Positive,
    Probability,
    Switch,
    Text,
    Whole,
)


def _date_as_text(value: Any) -> Any:
    return value.isoformat() if isinstance(value, dt.date) else value


Transform = Literal["none", "log", "diff", "log_return", "simple_return", "asinh_return", "asinh"]
PRICE_LEVELS = ("log", "asinh")
LEVELS = ("none", *PRICE_LEVELS)
"""The transforms that give a level. The others give the move from one row to the next."""
Hour = Annotated[Whole, Field(le=24)]
Cell = Annotated[Switch | StrictInt | Number | str, BeforeValidator(_date_as_text)]

SEPARATOR_WORDS = ("tab", "semicolon", "bar", "comma", "spaces", "space", "none")


def _separator(value: str) -> str:
    value = "\t" if value == "\\t" else value
    if value not in SEPARATOR_WORDS and (
        len(value) != 1 or value.isalnum() or value in '"\n\r\0' or not _is_text(value)
    ):
        raise ValueError(f"write one character, or one of {', '.join(SEPARATOR_WORDS)}")
    return value


def _is_text(character: str) -> bool:
    return character.isprintable() or character.isascii()


def _encoding(value: str) -> str:
    try:
        "a".encode(value)
    except (LookupError, ValueError):
        raise ValueError(f"`{value}` is no known encoding; write one such as utf-8, cp1252 or cp1250") from None
    return codecs.lookup(value).name


def _date_format(value: str) -> str:
    if value not in ("excel", "unix") and not re.search("%[YyGcx]", value):
        raise ValueError('write a format with a year, such as "%d/%m/%Y", or excel or unix for numbers')
    return value


def _timezone(value: str) -> str:
    import zoneinfo

    try:
        zoneinfo.ZoneInfo(value)
    except (KeyError, ValueError, OSError):
        remedy = suggestion(value, sorted(zoneinfo.available_timezones()))
        remedy = remedy if remedy.startswith("Did") else "Write one such as Europe/Berlin."
        raise ValueError(f"`{value}` is no known zone. {remedy}") from None
    return value


def _hours(value: Any) -> Any:
    if isinstance(value, tuple) and value[0] == value[1]:
        raise ValueError("no hour lies between the two; write the first hour and the one after the last, as [8, 20]")
    return value


def _limits(value: tuple[float, float]) -> tuple[float, float]:
    if value[0] >= value[1]:
        raise ValueError("write the lowest price first, as in [-500, 4000]")
    return value


class Format(Block):
    separator: Annotated[Text, AfterValidator(_separator)] | None = None
    """The character between fields, or its name: comma, semicolon, tab, bar, space, spaces (two or more) or none."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark."""
    encoding: Annotated[Text, AfterValidator(_encoding)] | None = None
    """The text encoding, as in cp1252."""
    date_format: Annotated[Text, AfterValidator(_date_format)] | None = None
    """How dates are written, as in "%d/%m/%Y"; excel or unix where they are numbers."""
    sheet: Count | Text | None = None
    """The workbook's sheet, by name or counted from 1; all joins the sheets."""
    header_row: Whole | None = None
    """The line that holds the column names, counted from 1; 0 where there is none."""
    missing: list[Number | str] | Number | str | None = None
    """Further markers of a missing value, as in -9999. An empty list says that such numbers are values."""
    timezone: Annotated[Text, AfterValidator(_timezone)] | None = None
    """The zone whose days and hours count, as in Europe/Berlin."""
    time_marks: Literal["start", "end"] | None = None
    """Whether a time or an hour's number marks the start or the end of its period."""

    @property
    def missing_markers(self) -> list[float | str]:
        return [] if self.missing is None else self.missing if isinstance(self.missing, list) else [self.missing]


class Resample(Block):
    every: Literal["day", "week", "month"] = "day"
    """The new period. A week is dated on its Sunday, and a month on its last day."""
    how: Literal["mean", "last", "min", "max", "sum"] = "mean"
    """How a period's rows become one value."""
    hours: Annotated[Literal["peak", "offpeak"] | tuple[Hour, Hour], AfterValidator(_hours)] | None = None
    """The hours to keep: peak is [8, 20], from 08:00 up to 20:00, and offpeak the rest."""
    days: Literal["all", "weekdays"] = "all"
    """The days to keep: weekdays is Monday to Friday, as in the exchanges' peak product."""
    min_coverage: Probability = 0.9
    """A first or last period with less than this share of the usual rows is dropped."""

    @property
    def one_hour(self) -> int | None:
        """The hour of the day, where it keeps just one."""
        return self.hours[0] if isinstance(self.hours, tuple) and self.hours[1] - self.hours[0] == 1 else None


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


class Roll(Block):
    column: Text | None = None
    """The column of the series' file that names each row's contract."""
    dates: Annotated[list[Moment], Field(min_length=1), Distinct] | None = None
    """The first day of each new contract, as the file dates it."""

    @model_validator(mode="after")
    def _names_rolls(self) -> Self:
        if (self.column is None) == (self.dates is None):
            raise ValueError("give either `column` or `dates`")
        return self


def _as_terms(value: Any) -> Any:
    """Mappings merge under `extends`, so null is the way to remove an inherited term."""
    if isinstance(value, str | list):
        raise ValueError("write each series with its weight, as in {power: 1, gas: -2}")
    return {name: each for name, each in value.items() if each is not None} if isinstance(value, dict) else value


class SeriesSpec(Block):
    file: Text | Annotated[list[Text], Field(min_length=1), Distinct] | None = None
    """A CSV, TSV or Excel file, relative to the spec. A list, or a pattern such as prices/*.csv, joins several."""
    column: Text | Annotated[list[Text], Field(min_length=1), Distinct] | None = None
    """The column, where there are several of numbers. A list means their average."""
    date: Text | Annotated[list[Text], Field(min_length=1, max_length=5), Distinct] | None = None
    """The date column, where that is not clear. A list names its parts: [date, hour], or [year, month, day]."""
    where: dict[Text, Cell | Annotated[list[Cell], Field(min_length=1)]] = {}
    """Keeps the rows that match, as in {station: 260}. A list matches any of its values."""
    format: Format | None = None
    """Settles how an ambiguous file is read."""
    formula: Annotated[dict[Text, Number], Field(min_length=1), BeforeValidator(_as_terms)] | None = None
    """In place of `file`: a weighted sum of other series' prices, as in {power: 1, gas: -2}."""
    roll: Roll | None = None
    """Leaves out the return across each change of futures contract."""
    lead: Duration | None = None
    """Dates each row earlier, as in 1d for day-ahead prices that are dated by delivery."""
    resample: Resample | None = None
    """Turns the rows into days, weeks or months."""
    times: Text | None = None
    """A series by whose price this one is multiplied, such as an exchange rate."""
    per: Text | None = None
    """A series by whose price this one is divided, such as an exchange rate."""
    transform: Transform = "none"
    """What is modelled of the values: they themselves, their changes, or a logarithm or asinh of either."""
    unit: Positive | Literal["auto"] = 1.0
    """The price unit of asinh and asinh_return. For asinh it is auto by default: the sample's median absolute price."""
    price_limits: Annotated[tuple[Number, Number], AfterValidator(_limits)] | None = None
    """The market's lowest and highest price, as in [-500, 4000]. No forecast price goes beyond them."""
    scale: Number = 1.0
    """Multiplies the transformed values."""
    drop: list[Moment] = []
    """Dates whose rows are false, and read as missing."""
    lag: Whole | Duration = 0
    """Uses earlier values: a number of rows, or calendar time as in 91d."""
    outliers: Outliers | None = None
    """Replaces outliers, which is never done unless you ask for it."""
    fill: Duration = "3d"
    """How long a driver's, regressor's or rate's last value may stand in for a missing one."""

    @property
    def files(self) -> list[str]:
        """As they are written, so a pattern is one."""
        return [self.file] if isinstance(self.file, str) else self.file or []

    @property
    def parts(self) -> dict[str, str]:
        """The series that this one's price is made of, each with the key that names it."""
        rates = {name: key for key, name in (("times", self.times), ("per", self.per)) if name}
        return dict.fromkeys(self.formula or (), "formula") | rates

    @property
    def is_price(self) -> bool:
        """What is made of prices is a price, even under `transform: none`."""
        return bool(self.parts)

    @property
    def is_change(self) -> bool:
        return self.transform not in LEVELS

    @property
    def price_unit(self) -> float:
        """Once a sample has settled an `auto`."""
        assert self.unit != "auto"
        return self.unit

    def with_unit(self, unit: float | None) -> Self:
        return self if unit is None else self.model_copy(update={"unit": unit})

    @model_validator(mode="before")
    @classmethod
    def _default_unit(cls, value: Any) -> Any:
        return {"unit": "auto", **value} if isinstance(value, dict) and value.get("transform") == "asinh" else value

    @property
    def needs_passing(self) -> bool:
        """Whether its values can only come from Python."""
        return self.file is None and self.formula is None

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        of_a_file = [key for key in ("file", "column", "date", "where", "format") if getattr(self, key)]
        if self.formula and of_a_file:
            listed = ", ".join(f"`{key}`" for key in of_a_file)
            raise ValueError(f"a `formula` stands in place of a file, so it takes no {listed}; remove one or the other")
        if self.roll and self.roll.column and self.file is None:
            raise ValueError("`roll.column` is read from `file`, and this series has none; list `roll.dates` instead")
        return self

    @model_validator(mode="after")
    def _scale_keeps_the_data(self) -> Self:
        if self.scale == 0:
            raise ValueError("`scale` is 0, which erases the series; use 1 or 100")
        if self.unit == "auto" and self.transform != "asinh":
            raise ValueError("`unit: auto` belongs to `transform: asinh`; give a number, or remove it")
        if self.unit != 1 and self.transform not in ("asinh", "asinh_return"):
            raise ValueError(
                "`unit` belongs to `transform: asinh` and `asinh_return`; to multiply the values use `scale`"
            )
        return self
