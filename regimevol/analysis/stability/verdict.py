"""The findings in one sentence."""

from regimevol.documents.stability import MomentEntry, RegimeStability, StabilityFindings

MOMENT_NAMES = {
    "1": "the first absolute moment", "2": "the variance", "3": "the third moment", "4": "the fourth moment",
    "6": "the sixth moment", "8": "the eighth moment",
}  # fmt: skip
BEFORE_PATH = "before `path`, which makes the tails heavier"
STATES = {True: "finite", False: "infinite", None: "too close to call"}


def verdict(body: StabilityFindings, noun: str = "regime") -> str:
    moments = body["moments"]
    clauses = [
        *_alone(body["regimes"], noun),
        _whole(body),
        *(f"{_moment_name(order)} is {STATES[each['finite']]}" for order, each in moments.items()),
    ]
    lost = [order for order, each in moments.items() if each["finite"] and _hidden(each) is False]
    if lost:
        clauses.append(f"{_moment_name(min(lost, key=float))} would be infinite if the regimes were hidden")
    if any(each.get("note") == BEFORE_PATH for each in moments.values()):
        clauses.append("but `path` makes the tails heavier, so the series itself may lack these moments")
    sentence = "; ".join(clauses)
    return f"{sentence[0].upper()}{sentence[1:]}."


def _hidden(moment: MomentEntry) -> bool | None:
    return moment["hidden"]["finite"] if "hidden" in moment else None


def _moment_name(order: str) -> str:
    return MOMENT_NAMES.get(order, f"the moment of order {order}")


def _alone(regimes: list[RegimeStability], noun: str) -> list[str]:
    explosive = [str(number) for number, each in enumerate(regimes, 1) if each["stable"] is False]
    if len(regimes) < 2 or not explosive:
        return []
    if len(explosive) == 1:
        return [f"{noun} {explosive[0]} is explosive alone"]
    return [f"{noun}s {', '.join(explosive[:-1])} and {explosive[-1]} are explosive alone"]


def _whole(body: StabilityFindings) -> str:
    exponent = body["lyapunov"]
    if "mean" in body and body["mean"]["stable"] is False:
        volatility = {True: "stable", False: "explosive", None: "too close to call"}[exponent["stable"]]
        return f"the process is not stable: the mean has a unit or explosive root, and the volatility is {volatility}"
    if body["stable"] is None:
        return "whether the process is stable is too close to call"
    clause = f"the process is {'stable' if body['stable'] else 'explosive'}"
    if (bounds := exponent.get("interval")) and bounds["low"] < 0 < bounds["high"]:
        return f"{clause} at the estimates, but the exponent's 95% interval includes zero"
    return clause
