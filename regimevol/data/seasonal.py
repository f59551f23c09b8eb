"""The regressors of `mean.seasonal`: dummies for parts of the date, and the waves of an annual curve."""

import numpy as np

from regimevol.arrays import Floats, Index
from regimevol.data.calendar import HARMONICS, NAMES, annual_waves, calendar_values, occurring
from regimevol.data.series import is_dated
from regimevol.errors import DataError
from regimevol.spec import Spec

ANNUAL = "annual"
WAVES = tuple(f"annual_{wave}{order}" for order in range(1, HARMONICS + 1) for wave in ("cos", "sin"))


def term_names(part: str) -> list[str]:
    if part == "hour":
        return [f"hour{value}" for value in range(24)]
    return list(WAVES) if part == ANNUAL else [name.lower().replace(" ", "_") for name in NAMES[part]]


def possible_terms(spec: Spec) -> dict[str, tuple[str, int]]:
    """By name, each term's part and its value there."""
    return {name: (part, value) for part in spec.mean.seasons for value, name in enumerate(term_names(part))}


def learn_terms(spec: Spec, index: Index) -> dict[str, int]:
    """A dummy for each value that occurs. The first is the base, except where a part stands in for the intercept."""
    if not is_dated(index):
        raise DataError("`mean.seasonal` needs dates, and the target has none. Name its `date` column.")
    terms: dict[str, int] = {}
    has_base = spec.mean.constant
    for part in spec.mean.seasons:
        if part == ANNUAL and index[-1] - index[0] < np.timedelta64(350, "D"):
            raise DataError("`mean.seasonal: annual` needs a sample of a year or more. Widen it, or remove the term.")
        if part == ANNUAL:
            values = list(range(len(WAVES)))
        else:
            values = occurring(index, part, spec.holidays)[has_base or part == "holiday" :]
            has_base = has_base or part != "holiday"
        if not values:
            cause = f"has no price on a holiday of {spec.calendar}" if part == "holiday" else "has one value"
            raise DataError(f"`mean.seasonal: {part}` {cause} in this sample, so it explains nothing. Remove it.")
        terms |= {term_names(part)[value]: value for value in values}
    if clash := set(terms) & set(spec.data):
        raise spec.error(f"data.{min(clash)}", "a seasonal dummy has the same name. Rename the series.")
    return terms


def term_columns(spec: Spec, index: Index, terms: dict[str, int]) -> dict[str, Floats]:
    columns: dict[str, Floats] = {}
    for part in spec.mean.seasons:
        own = {name: terms[name] for name in term_names(part) if name in terms}
        if part == ANNUAL:
            waves = annual_waves(index)
            columns |= {name: waves[:, 1 + value].copy() for name, value in own.items()}
        else:
            values = calendar_values(index, part, spec.holidays)
            columns |= {name: (values == value).astype(float) for name, value in own.items()}
    return columns


def unseen_values(spec: Spec, sample: Index, dates: Index) -> list[str]:
    """Those among the dates for which the sample gave no term."""
    return [
        NAMES[part][value]
        for part in spec.mean.seasons
        if part != ANNUAL
        for value in occurring(dates, part, spec.holidays)
        if value not in occurring(sample, part, spec.holidays)
    ]
