"""A spec's `checks`: what a result must meet before it replaces the last one."""

from collections.abc import Iterable, Sequence
from datetime import datetime

import numpy as np

from regimevol.analysis.stability import is_stable
from regimevol.arrays import Index
from regimevol.data.business_days import business_days_between
from regimevol.data.dataset import Dataset
from regimevol.data.rolls import trailing_rolls
from regimevol.data.series import SECOND, is_dated, is_intraday, stamp
from regimevol.documents.common import ExtremeMove, Stamp
from regimevol.documents.history import Changes
from regimevol.errors import CheckError, Notice
from regimevol.fitting.fitted import of_result
from regimevol.fitting.moves import described, remedy
from regimevol.results.fit import FitResult
from regimevol.results.record import Result
from regimevol.spec import Spec
from regimevol.spec.parts import with_parts
from regimevol.spec.types import is_before, seconds_in


def quote_dates(spec: Spec, data: Dataset) -> Index:
    """The newest observation's date, and those of later quotes that a roll left without a return."""
    return np.append(data.index[-1:], trailing_rolls(data.sources[spec.targets[0]], data.index[-1], spec.sample.end))


def check_age(spec: Spec, index: Index, attempt: FitResult | None = None) -> None:
    """`index` dates the observations that were used. A day's observation is as old as the end of that day."""
    limit = spec.checks.max_age
    if limit is None:
        return
    if not is_dated(index):
        raise spec.error("checks.max_age", "the target has no dates, so it has no age. Name its `date` column.")
    newest = index[-1].astype(SECOND) + np.timedelta64(
        0 if is_intraday(index) else 1, "s" if is_intraday(index) else "D"
    )
    if _has_passed(limit, newest, _local_now(spec), spec.calendar):
        raise CheckError(
            f"{spec.name}: checks.max_age failed: the newest observation used is from {stamp(index[-1])}, "
            f"more than {limit} ago. Update the data files, or check `sample.end`.",
            attempt,
        )


def check_stable(result: FitResult) -> None:
    """A model that is too close to call passes, with a warning."""
    verdict = is_stable(of_result(result).stability_case())
    if verdict is None:
        message = "`checks.stable` passed, but the model is too close to explosive to tell. See `regimevol stability`."
        result.warnings.append(Notice("stability_undecided", message))
    elif not verdict:
        advice = "Look for false prices or a break in the data, or set `estimation.stationary: true`."
        if result._moves:
            advice = f"{described(result._moves)} {remedy(result._model.spec, result._moves)}"
        raise CheckError(
            f"{result.name}: checks.stable failed: the fitted model is explosive. {advice}",
            result,
        )


def check_shift(result: FitResult, changes: Changes) -> None:
    limit = result._model.spec.checks.max_shift
    moved = [each for each in changes.get("parameters", ()) if limit and abs(each["shift"] or 0) > limit]
    if moved:
        listed = ", ".join(
            f"{each['name']} from {each['before']:.5g} to {each['after']:.5g} ({abs(each['shift'] or 0):.1f})"
            for each in moved[:5]
        )
        added = changes.get("new_parameters")
        cause = f"The model has changed, and now also has {', '.join(added[:3])}." if added else "Check the data."
        raise CheckError(
            f"{result.name}: checks.max_shift failed: estimates moved by more than {limit:g} standard errors since "
            f"the last fit: {listed}{', ...' if len(moved) > 5 else ''}. {cause} If the move is real, "
            "run again with `--accept`.",
            result,
        )


def check_move(spec: Spec, moves: Sequence[ExtremeMove], attempt: Result | None, how: str = "run again with") -> None:
    limit = spec.checks.max_move
    if beyond := [move for move in moves if limit and abs(move["size"]) >= limit]:
        raise CheckError(
            f"{spec.name}: checks.max_move failed: {described(beyond)} {remedy(spec, beyond)} If the move is real, "
            f"{how} `--accept`.",
            attempt,
        )


def check_warnings(specs: Iterable[Spec], result: Result, others: Iterable[Notice] = ()) -> None:
    """`checks.fail_on`, before the result is stored. `others` are warnings about the run, which its JSON lacks."""
    notices = [*result.warnings, *others]
    for spec in specs:
        if fatal := [notice for notice in notices if notice.code in spec.checks.fail_on]:
            causes = " ".join(f"{notice.message} [{notice.code}]" for notice in fatal[:3])
            raise CheckError(
                f"{spec.name}: checks.fail_on failed: {causes} To go on all the same, add `--set checks.fail_on=[]`.",
                result,
            )


def is_later(moment: Stamp, than: Stamp | None) -> bool:
    """False for a date and a row number, which have no order."""
    return is_before(than, moment)


def shrinkage(spec: Spec, end: Stamp, stored_end: Stamp | None) -> list[Notice]:
    if stored_end is None or not is_later(stored_end, end):
        return []
    message = (
        f"The data ends at {end}, and that of the stored result at {stored_end}. Check that the data files are "
        f"whole and the newest{', and that `sample.end` is meant' * (spec.sample.end is not None)}."
    )
    return [Notice("sample_shrank", message)]


def _has_passed(age: str, since: np.datetime64, now: np.datetime64, calendar: str | None = None) -> bool:
    if age.endswith("bd"):
        # The count stands still over a weekend, so a limit that is reached on Friday night has passed on Saturday.
        days = business_days_between(since, now, calendar)
        return days > 0 and days >= int(age.removesuffix("bd"))
    return bool(now - since > np.timedelta64(seconds_in(age), "s"))


def _local_now(spec: Spec) -> np.datetime64:
    """In the target's zone where the spec names one, else in the machine's. A formula has its first file's."""
    own = (spec.data[name] for name in with_parts(spec, spec.targets[:1]))
    layout, zone = next(keys.format for keys in own if not keys.formula), None
    if layout and layout.timezone:
        from zoneinfo import ZoneInfo

        zone = ZoneInfo(layout.timezone)
    return np.datetime64(datetime.now(zone).replace(tzinfo=None), "s")
