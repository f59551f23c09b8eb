"""A spec's `checks`: what a result must meet before it replaces the last one."""

from datetime import datetime

import numpy as np

from regimevol.analysis.stability import is_stable
from regimevol.arrays import Index
from regimevol.data.series import SECOND, is_dated, is_intraday, stamp
from regimevol.documents.history import Changes
from regimevol.errors import CheckError, Notice
from regimevol.fitting.fitted import of_result
from regimevol.results.fit import FitResult
from regimevol.spec import Spec
from regimevol.spec.types import seconds_in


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
    if _local_now(spec) - newest > np.timedelta64(seconds_in(limit), "s"):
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
        raise CheckError(
            f"{result.name}: checks.stable failed: the fitted model is explosive. Look for false prices or a break "
            "in the data, or set `estimation.stationary: true`.",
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
        raise CheckError(
            f"{result.name}: checks.max_shift failed: estimates moved by more than {limit:g} standard errors since "
            f"the last fit: {listed}{', ...' if len(moved) > 5 else ''}. Check the data. If the move is real, "
            "run again with `--accept`.",
            result,
        )


def _local_now(spec: Spec) -> np.datetime64:
    """In the target's zone where the spec names one, else in the machine's."""
    layout, zone = spec.data[spec.targets[0]].format, None
    if layout and layout.timezone:
        from zoneinfo import ZoneInfo

        zone = ZoneInfo(layout.timezone)
    return np.datetime64(datetime.now(zone).replace(tzinfo=None), "s")
