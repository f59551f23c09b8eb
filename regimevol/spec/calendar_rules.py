"""The rules for the keys that speak of holidays, delivery hours and delivery periods."""

from collections.abc import Iterator

from regimevol.spec.calendars import NEEDS_CALENDAR
from regimevol.spec.regimes import Calendar
from regimevol.spec.root import Spec


def _date_parts(spec: Spec) -> list[tuple[str, str]]:
    """Each with the key that names it."""
    regimes = [("regimes.by", spec.regimes.by)] if isinstance(spec.regimes, Calendar) else []
    return [*(("mean.seasonal", part) for part in spec.mean.seasons), *regimes]


def follows_holidays(spec: Spec) -> bool:
    own = "holiday" in spec.variance.factors or any(part in NEEDS_CALENDAR for _, part in _date_parts(spec))
    return own or any(map(follows_holidays, spec.members))


def calendar_faults(spec: Spec) -> Iterator[tuple[str, str]]:
    for key, part in _date_parts(spec):
        if part in NEEDS_CALENDAR and not spec.calendar:
            yield key, f"`{part}` needs to know whose holidays count. Add a country or exchange, as in `calendar: FR`."
    if "holiday" in spec.mean.seasons and "holiday" in spec.mean.regressors:
        yield "mean.regressors", "`holiday` is a seasonal term too, and both would be `b.holiday`. Remove one."
    name = spec.for_each.series if spec.for_each and spec.for_each.hours else ""
    if (keys := spec.data.get(name)) and keys.resample and keys.resample.hours:
        key = f"data.{name}.resample.hours"
        yield key, "`for_each.hours` chooses the hour of each model. Remove this key, and list the hours there."
    if spec.forecast.delivery and spec.multivariate:
        yield "forecast.delivery", "it averages one price. Name one `target`, which may be a `formula` of several."
    elif spec.forecast.delivery and (cause := spec.why_no_price(spec.targets[0])):
        yield "forecast.delivery", f"`{spec.targets[0]}` has no price: {cause}"
