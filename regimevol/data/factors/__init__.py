"""The series whose weighted sum is the logarithm of each day's variance scale, as `variance.factors` names them.

A column is named after its coefficient, as in `f.monday`. One that belongs to one of several targets ends in its name.
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from regimevol.arrays import Floats
from regimevol.data.dataset import Dataset
from regimevol.data.factors import dated, path, realised
from regimevol.data.prices import quoted
from regimevol.data.series import is_dated, is_intraday
from regimevol.documents.learned import LearnedFactors
from regimevol.errors import DataError, Notice
from regimevol.spec import Spec
from regimevol.spec.combination import AUTO_FACTORS, AUTO_VARIANCES
from regimevol.spec.model import FACTORS

OF_THE_TARGET = (*path.NAMES, *realised.NAMES)
"""The factors that follow a target's own past, so that each simulated path has its own."""
# On less than a year, these factors learn one season, and mislead in the next.
FEWEST_FOR_OWN_PAST = 360


def column_of(name: str, target: str | None = None) -> str:
    """`target` is given where there are several."""
    return f"f.{name}.{target}" if target and name in OF_THE_TARGET else f"f.{name}"


def owners(targets: Mapping[str, object]) -> dict[str, str | None]:
    """For each target, what its own columns end in."""
    return {name: name if len(targets) > 1 else None for name in targets}


def with_factors(spec: Spec, data: Dataset) -> Dataset:
    """Those among the learned values are used as they are."""
    notices: list[Notice] = []
    learned = data.learned.get("factors") or _learn(spec, data, notices)
    columns = {column_of(name): own for name, own in dated.columns(spec, data, data.index, learned["names"]).items()}
    columns |= {
        column_of(name): (data.columns[name] - own["mean"]) / own["sd"] for name, own in learned["series"].items()
    }
    for target, owner in owners(data.targets).items():
        if model := learned["realised"].get(target):
            own = realised.columns(realised.sums_of_squares(spec, data, target), model)
            columns |= {column_of(name, owner): values for name, values in zip(realised.NAMES, own, strict=False)}
            columns[realised.history_of(target)] = own[-1]
    found = replace(
        data, columns=data.columns | columns, learned={**data.learned, "factors": learned},
        notices=(*data.notices, *notices),
    )  # fmt: skip
    return with_targets(found, data.targets)


def with_targets(data: Dataset, targets: dict[str, Floats]) -> Dataset:
    """With other values, and the factors that follow from them."""
    columns = dict(data.columns)
    for factor, scales in data.learned["factors"]["paths"].items() if data.factors else ():
        for target, owner in owners(targets).items():
            own = path.columns(path.sums(factor, targets[target], scales[target]["of_changes"]), scales[target])
            columns |= {column_of(name, owner): values for name, values in zip(path.names(factor), own, strict=True)}
    return replace(
        data, targets=targets, columns=columns, members=tuple(with_targets(e, targets) for e in data.members)
    )


def _learn(spec: Spec, data: Dataset, notices: list[Notice]) -> LearnedFactors:
    asked = spec.variance.factors
    learned: LearnedFactors = {"names": [], "series": {}, "paths": {}, "realised": {}}
    for factor in _automatic(spec, data, notices) if asked == "auto" else asked:
        cause = _why_not(spec, data, factor)
        if cause and asked != "auto":
            raise DataError(f"`variance.factors`: `{factor}` {cause}. Remove it.")
        names = [] if cause else list(_names(spec, data, factor, learned))
        if not names and asked != "auto":
            message = f"The factor `{factor}` does not vary in this sample, so it is left out."
            notices.append(Notice("factor_left_out", message))
        if clash := set(names) & set(learned["names"]):
            raise spec.error(
                f"data.{min(clash)}", "a built-in factor has a coefficient of that name. Rename the series."
            )
        learned["names"] += names
    return learned


def _automatic(spec: Spec, data: Dataset, notices: list[Notice]) -> list[str]:
    """A level reverts within days. A price that wanders keeps a year's moves, which suits the slower family."""
    if len(data) < FEWEST_FOR_OWN_PAST:
        message = f"The factors of the price's own past are left out. They join at {FEWEST_FOR_OWN_PAST} rows."
        notices.append(Notice("factor_left_out", message))
        return [factor for factor in AUTO_FACTORS if factor not in ("path", "realised")]
    daily = not is_intraday(data.index)
    if all(_is_level(spec, name, values) for name, values in data.targets.items()):
        return [*AUTO_FACTORS, *["short_path"] * daily]
    return [*AUTO_FACTORS, *["long_path"] * (daily and spec.variance.kind == AUTO_VARIANCES[-1]["kind"])]


def _why_not(spec: Spec, data: Dataset, factor: str) -> str | None:
    if factor in (*dated.PARTS, dated.GAP) and not is_dated(data.index):
        return "needs dates, and the target has none"
    if factor == "hour" and not is_intraday(data.index):
        return "needs times of day, and the target has days"
    if factor == "realised" and not all(quoted(data, n).finer and not spec.data[n].lag for n in spec.targets):
        return "needs a target that is resampled from finer prices"
    if factor == "realised" and len(data) < realised.FEWEST_ROWS:
        return f"needs {realised.FEWEST_ROWS} observations, and the sample has {len(data)}"
    if factor not in FACTORS and data.sources[factor].labels is not None:
        return "holds labels, not numbers"
    if factor not in FACTORS and (factor in OF_THE_TARGET or dated.is_indicator(factor)):
        return "is the name of a built-in factor's coefficient, so that series needs another"
    return None


def _names(spec: Spec, data: Dataset, factor: str, learned: LearnedFactors) -> Iterator[str]:
    """Adds what the factor needs to `learned`."""
    if factor in path.MEMORIES:
        scales = {name: path.learn(factor, own, _is_level(spec, name, own)) for name, own in data.targets.items()}
        if all(each["rms"] > 0 for each in scales.values()):
            learned["paths"][factor] = scales
            yield from path.names(factor)
    elif factor == "realised":
        sums = {name: realised.sums_of_squares(spec, data, name) for name in data.targets}
        if all(np.median(each) > 0 for each in sums.values()):
            learned["realised"] = {name: realised.learn(each) for name, each in sums.items()}
            yield from realised.NAMES
    elif factor in FACTORS:
        yield from dated.names(spec, data, factor)
    elif np.ptp(values := data.columns[factor]) > 0:
        learned["series"][factor] = {"mean": float(values.mean()), "sd": float(values.std())}
        yield factor


def _is_level(spec: Spec, name: str, values: Floats) -> bool:
    """Values without a transform may be either. A level is closer to its last value than to its mean."""
    keys = spec.data[name]
    if spec.prefilter or keys.is_change:
        return False
    return keys.transform != "none" or keys.is_price or bool(np.diff(values).var() < values.var())
