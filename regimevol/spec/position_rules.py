"""The rules for positions, and for the scenarios and paths that speak of prices."""

from collections.abc import Iterator

from regimevol.errors import suggestion
from regimevol.spec.limits import MAX_UNITS
from regimevol.spec.regimes import Random
from regimevol.spec.root import Spec

NEVER_NEGATIVE = ("log", "log_return", "simple_return")


def position_faults(spec: Spec) -> Iterator[tuple[str, str]]:
    for name, units in spec.positions.items():
        if cause := _unpriced(spec, name):
            yield f"positions.{name}", cause
        elif abs(units) > MAX_UNITS:
            yield f"positions.{name}", f"{units:g} units is above the limit of {MAX_UNITS:g}. Use a larger unit."
    if spec.positions and not any(spec.positions.values()):
        yield "positions", "all positions are 0. Give at least one that is not."
    if spec.positions and spec.forecast.weights is not None:
        yield "forecast.weights", "`positions` already say what is held of each series. Remove one of the two keys."
    for label, scenario in spec.forecast.scenarios.items():
        for name, move in scenario.shock.items():
            key = f"forecast.scenarios.{label}.shock.{name}"
            if cause := _unpriced(spec, name):
                yield key, cause
            elif move <= -1 and (transform := spec.data[name].transform) in NEVER_NEGATIVE:
                yield key, f"under `{transform}` a price cannot fall by {-move:.0%}. Write a share, as in -0.3 for 30%."
    keys = spec.simulate
    if keys.scenario not in (None, "base", *spec.forecast.scenarios):
        known = suggestion(str(keys.scenario), ["base", *spec.forecast.scenarios])
        yield "simulate.scenario", f"there is no `{keys.scenario}` under `forecast.scenarios`. {known}"
    if keys.start == "last" and (not spec.data or isinstance(spec.regimes, Random)):
        yield "simulate.from", "there is no last observation, since the model reads no `data`. Remove this key."


def _unpriced(spec: Spec, name: str) -> str | None:
    if spec.data and name not in spec.targets:
        remedy = "Add it to `target`." if name in spec.data else suggestion(name, spec.targets)
        return f"`{name}` is no target, so the model does not move its price. {remedy}"
    return (cause := spec.why_no_price(name)) and f"`{name}` has no price: {cause}"
