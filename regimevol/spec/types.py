"""The strict building blocks of the spec: no NaN, no `true` for 1, no unknown key."""

import datetime as dt
import os
import re
from typing import Annotated, Any, TypeVar

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, Strict, WithJsonSchema

_DURATION = "[0-9]{1,6}[hdw]"
_AGE = "[0-9]{1,6}(h|d|w|bd)"


class Block(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, use_attribute_docstrings=True, defer_build=True)


def _as_text(value: Any) -> Any:
    """A column called 2024 is a name, although YAML reads it as a number."""
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    return str(value) if isinstance(value, int | float) and not isinstance(value, bool) else value


def _as_moment(value: Any) -> int | str:
    if isinstance(value, int) and not isinstance(value, bool) and abs(value) < 2**62:
        return value
    if isinstance(value, dt.date):
        value = value.isoformat()
    if not isinstance(value, str) or not re.match(r"\d{4}-\d\d-\d\d($|[T ]\d\d:\d\d)", value):
        raise ValueError("write a date as 2024-01-31, a time as 2024-01-31T08:00, or a row number")
    try:
        moment = dt.datetime.fromisoformat(value).replace(tzinfo=None)
    except ValueError:
        raise ValueError(
            f"`{value[:40]}` is no date of the calendar; write year, month, day, as in 2024-01-31"
        ) from None
    return value if len(value) == 10 else moment.isoformat(timespec="seconds")


def is_before(end: int | str | None, moment: int | str | None) -> bool:
    """For two dates or two row numbers. An end without a time covers its whole day."""
    if isinstance(end, str) and isinstance(moment, str):
        return end < moment[: len(end)]
    return isinstance(end, int) and isinstance(moment, int) and end < moment


def _as_duration(value: Any) -> str:
    if not isinstance(value, str) or not re.fullmatch(_DURATION, value):
        raise ValueError("write a duration as 12h, 3d or 2w")
    return value


def _as_age(value: Any) -> str:
    if not isinstance(value, str) or not re.fullmatch(_AGE, value):
        raise ValueError("write an age as 12h, 3d or 2w, or in business days as 1bd")
    return value


def seconds_in(duration: str) -> int:
    return int(duration[:-1]) * {"h": 3600, "d": 86400, "w": 604800}[duration[-1]]


def bare_kind(value: Any) -> Any:
    """`variance: egarch` stands for `variance: {kind: egarch}`."""
    return {"kind": value} if isinstance(value, str) else value


def _as_list(value: Any) -> Any:
    if value is None:
        return []
    return [value] if isinstance(value, str | int | float) and not isinstance(value, bool) else value


class _OrOneAlone:
    def __get_pydantic_json_schema__(self, schema: Any, handler: Any) -> Any:
        whole = handler(schema)
        return {"anyOf": [whole["items"], whole]}


def _distinct(values: list[Any]) -> list[Any]:
    seen = set()
    for value in values:
        if repr(value) in seen:
            raise ValueError(f"{value} is listed twice; remove one")
        seen.add(repr(value))
    return values


Number = Annotated[float, Strict(), Field(allow_inf_nan=False)]
Positive = Annotated[Number, Field(gt=0)]
Share = Annotated[Number, Field(gt=0, lt=1)]
Probability = Annotated[Number, Field(ge=0, le=1)]
Whole = Annotated[int, Strict(), Field(ge=0)]
Count = Annotated[int, Strict(), Field(ge=1)]
Switch = Annotated[bool, Strict()]
Text = Annotated[str, Field(min_length=1), BeforeValidator(_as_text), WithJsonSchema({"type": ["string", "number"]})]
Distinct = AfterValidator(_distinct)
_Item = TypeVar("_Item")
OneOrMore = Annotated[list[_Item], Distinct, BeforeValidator(_as_list), _OrOneAlone()]
Names = OneOrMore[Text]
Duration = Annotated[
    str, BeforeValidator(_as_duration), WithJsonSchema({"type": "string", "pattern": f"^{_DURATION}$"})
]
Age = Annotated[str, BeforeValidator(_as_age), WithJsonSchema({"type": "string", "pattern": f"^{_AGE}$"})]
# An ISO date or local time, or a row number in a file without dates.
Moment = Annotated[int | str, BeforeValidator(_as_moment), WithJsonSchema({"type": ["string", "integer"]})]
