"""The members of a `combine`, and of `variance: auto`, as changes to their spec."""

from typing import Any

from regimevol.arrays import Json
from regimevol.spec.merging import merged, with_key
from regimevol.spec.types import bare_kind

CHANGEABLE = ("mean", "variance", "distribution", "regimes", "switching", "parameters", "estimation")
# The recipe of `variance: auto`. Stored fits and users' results rest on it, so a better one gets another name.
AUTO_VARIANCES: tuple[Json, ...] = ({"kind": "garch"}, {"kind": "beta_t_egarch", "components": 2})
AUTO_DISTRIBUTION = {"kind": "t", "min_nu": 3}
AUTO_FACTORS = ("weekday", "hour", "gap", "path", "realised")


def with_auto_distribution(raw: Any) -> Any:
    variance = bare_kind(raw.get("variance")) if isinstance(raw, dict) else None
    is_auto = isinstance(variance, dict) and variance.get("kind") == "auto"
    return {"distribution": AUTO_DISTRIBUTION, **raw} if is_auto else raw


def prefix_of(position: int) -> str:
    """What a member's parameters start with. The first's keep their names."""
    return f"m{position + 1}." if position else ""


def own_part(named: dict[str, Any], position: int, count: int) -> dict[str, Any]:
    """Of values by the combination's names, one member's, by its own."""
    if position:
        prefix = prefix_of(position)
        return {name.removeprefix(prefix): value for name, value in named.items() if name.startswith(prefix)}
    others = tuple(prefix_of(other) for other in range(1, count))
    return {name: value for name, value in named.items() if not name.startswith(others)}


def member_keys(keys: Json, changes: list[Json] | None) -> list[Json]:
    """`keys` are the spec's changeable ones. Without `changes`, its variance is `auto`."""
    if changes is None:
        shared = {key: keys["variance"][key] for key in ("factors", "prior_sd")}
        changes = [{"variance": variance | shared} for variance in AUTO_VARIANCES]
    members = []
    for position, change in enumerate(changes):
        own = {**keys, "parameters": own_part(keys["parameters"], position, len(changes))}
        if isinstance(start := keys["estimation"]["start"], dict):
            own = with_key(own, "estimation.start", own_part(start, position, len(changes)) or None)
        for key, value in change.items():
            own = with_key(own, key, value) if "." in key else merged(own, {key: value})
        # Groups that switch mean nothing to a member that has dropped the regimes.
        own["switching"] = own["switching"] if own["regimes"] or "switching" in change else None
        members.append({key: value for key, value in own.items() if value is not None})
    return members
