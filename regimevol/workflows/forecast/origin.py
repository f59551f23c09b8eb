"""Models at the origin of a forecast, and whether several can be combined."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from regimevol.analysis.forecast.delivery import DeliveryPeriod
from regimevol.analysis.forecast.exact import Component
from regimevol.analysis.forecast.scenarios import Outlook
from regimevol.arrays import Floats, Index
from regimevol.data.series import stamp
from regimevol.documents.common import ExtremeMove
from regimevol.errors import SpecError
from regimevol.fitting.fitted import Fitted
from regimevol.fitting.guards import check_age, quote_dates
from regimevol.fitting.moves import extreme_moves, recent_rows
from regimevol.spec import Spec


@dataclass(frozen=True)
class MemberOrigin:
    """A model that gives paths, at its origin and under each of its scenarios."""

    fitted: Fitted
    shocks: str
    dates: Index
    outlooks: dict[str, Outlook]
    components: dict[str, Component]

    @classmethod
    def of(cls, fitted: Fitted, whole: Spec, turn: int, alike: "MemberOrigin | None") -> "MemberOrigin":
        """`alike` is the same model at another draw, whose outlooks serve again."""
        keys = fitted.spec.forecast
        shocks = fitted.shocks(keys.shocks)
        process = fitted.process(shocks, "forecast.shocks")
        if alike:
            dates, outlooks = alike.dates, alike.outlooks
        else:
            planner = fitted.planner(process, keys.horizon, whole)
            dates, outlooks = planner.dates, planner.outlooks()
        state = fitted.last_state(process)
        components = {name: Component(process, state, each.future, each.shock, turn) for name, each in outlooks.items()}
        return cls(fitted, shocks, dates, outlooks, components)


@dataclass(frozen=True)
class ForecastOrigin:
    """A plain model has itself as its one member."""

    fitted: Fitted
    members: list[MemberOrigin]
    moves: list[ExtremeMove]
    delivery: DeliveryPeriod | None

    @classmethod
    def of(cls, fitted: Fitted) -> "ForecastOrigin":
        spec, data = fitted.spec, fitted.data
        if data is not None:
            check_age(spec, quote_dates(spec, data))
        members: list[MemberOrigin] = []
        for at, each in enumerate(fitted.drawn):
            turn, own = divmod(at, len(fitted.members))
            members.append(MemberOrigin.of(each, spec, turn, members[own] if turn else None))
        delivery = DeliveryPeriod.of(spec, data, fitted.next_dates) if spec.forecast.delivery and data else None
        return cls(fitted, members, _moves(fitted), delivery)

    @property
    def dates(self) -> Index:
        return self.members[0].dates

    @property
    def origin(self) -> int | str:
        return stamp(self.fitted.data.index[-1]) if self.fitted.data else 0


def equally_likely(plans: Sequence[ForecastOrigin]) -> list[tuple[Spec, MemberOrigin]]:
    """Each member with its model's spec, repeated so that every model weighs the same."""
    count = math.lcm(*(len(plan.members) for plan in plans))
    return [(plan.fitted.spec, each) for plan in plans for each in plan.members * (count // len(plan.members))]


def _moves(fitted: Fitted) -> list[ExtremeMove]:
    """A fit from an earlier run has answered for its own sample, unless that has been revised."""
    if (data := fitted.data) is None:
        return []
    unanswered = fitted.result is not None or any(notice.code == "data_changed" for notice in fitted.notices)
    first = recent_rows(data.index).start if unanswered else len(data) - 1
    return extreme_moves(fitted, range(min(first, fitted.fitted_rows), len(data)))


def require_alike(plans: Sequence[ForecastOrigin]) -> None:
    if len(plans) < 2:
        raise SpecError("`--combine` needs two models or more. Add one.")
    first = plans[0].fitted
    for plan in plans[1:]:
        pair = f"`{first.spec.name}` and `{plan.fitted.spec.name}` cannot be combined"
        if plan.origin != plans[0].origin or not np.array_equal(plan.dates, plans[0].dates):
            raise SpecError(
                f"{pair}: they forecast {len(plans[0].dates)} steps from {plans[0].origin} and {len(plan.dates)} from "
                f"{plan.origin}. Give them one `sample.end`, `forecast.horizon` and `forecast.holidays`."
            )
        ours, theirs = _recent(first), _recent(plan.fitted)
        if ours.shape != theirs.shape or not np.allclose(ours, theirs, atol=0):
            raise SpecError(
                f"{pair}: their targets differ. Give them the same series, in one order, transform and `unit`."
            )
        if _units(plan.fitted.spec) != _units(first.spec):
            raise SpecError(f"{pair}: their `positions` differ. Give them the same.")


def _units(spec: Spec) -> list[float]:
    return [spec.positions.get(name, 0) for name in spec.targets]


def _recent(fitted: Fitted) -> Floats:
    """Each target's last value that is not zero, since a day without a move is zero in any unit."""
    recent = np.zeros(len(fitted.spec.targets))
    if fitted.data is not None:
        for position, name in enumerate(fitted.spec.targets):
            series = fitted.data.sources[name]
            recent[position] = series.values[(series.index <= fitted.data.index[-1]) & (series.values != 0)][-1:].sum()
    return recent
