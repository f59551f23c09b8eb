"""The unconditional variance and kurtosis of each day's shock, given the regimes: moments.csv."""

import math

import numpy as np

from regimevol.analysis.stability.case import Columns
from regimevol.analysis.stability.growth import BURN_IN
from regimevol.analysis.stability.integer_moments import MomentRecursion, moment_recursion
from regimevol.analysis.stability.observed_case import ObservedCase, stretches
from regimevol.arrays import Floats, Regimes
from regimevol.documents.stability import MomentEntry, MomentMethods
from regimevol.kernels.moment_path import moment_path
from regimevol.models.protocol import Surroundings

DEFAULT_STEPS = 1000
MOST_STEPS = 1_000_000
LONGEST_BURN_IN = 20_000
DRAWS = 20_000_000
PATHS = (200, 10_000)
DRAWS_AT_ONCE = 100_000


def trajectory(observed: ObservedCase, second: MomentEntry, fourth: MomentEntry) -> tuple[Columns, MomentMethods]:
    """The table, and how each column was found. `second` and `fourth` are those moments' entries."""
    data = observed.case.data
    steps = len(data) if data else min(observed.case.spec.simulate.n or DEFAULT_STEPS, MOST_STEPS)
    slowest = max((each["coefficient"] or 0.0 for each in (second, fourth) if each["finite"]), default=0.0)
    burn_in = int(min(max(-30 / math.log(max(slowest, 0.5)), BURN_IN), LONGEST_BURN_IN))
    regimes = observed.regime_process.path(steps, observed.seed, 0, burn_in)[burn_in:]
    with np.errstate(all="ignore"):
        found = _exact(observed, steps, burn_in, second, fourth)
        methods: dict[str, str | None] = {name: "exact" if name in found else None for name in ("variance", "kurtosis")}
        entries = {"variance": second, "kurtosis": fourth}
        wanted = [name for name, entry in entries.items() if name not in found and entry["finite"]]
        if wanted and not observed.margin.long_memory:
            simulated = _simulated(observed, steps, burn_in)
            found |= {key: column for key, column in simulated.items() if key.startswith(tuple(wanted))}
            methods |= dict.fromkeys(wanted, "simulation")
    dated = data is not None and data.index.dtype.kind == "M"
    columns = {"date" if dated else "t": data.index if data else np.arange(1, steps + 1), "regime": regimes + 1}
    table = {**columns, **dict.fromkeys(entries, np.full(steps, math.nan)), **found}
    return table, {"variance": methods["variance"], "kurtosis": methods["kurtosis"]}


def _exact(
    observed: ObservedCase, steps: int, burn_in: int, second: MomentEntry, fourth: MomentEntry
) -> dict[str, Floats]:
    """A finite moment has settled before the first day. One that is not starts there, from a known level."""
    recursion = observed.recursion
    if observed.margin.long_memory:
        return {"variance": _long_variances(observed, steps, burn_in if second["finite"] else 0)}
    if recursion.logarithmic or not (squares := moment_recursion(recursion, 2 / recursion.power, with_intercept=True)):
        return {}
    future = observed.future(steps, burn_in)
    regimes = future.regimes[:, 0]
    _, known, scales = observed.process.own.known(future)
    intercepts = known[:, 0]

    def follow(linear: MomentRecursion, first: int, level: float) -> Floats:
        return _follow(linear, regimes[first:], intercepts[first:], level)

    level = _first_level(observed, float(intercepts.mean()))
    variances = follow(squares, 0 if second["finite"] else burn_in, level)[-steps - 1 :]
    found = {"variance": variances[1:] * (1 if scales is None else scales[burn_in:, 0])}
    fourths = moment_recursion(recursion, 4 / recursion.power, with_intercept=True)
    if fourths and fourth["note"] is None:
        if not fourth["finite"]:
            level = variances[0] ** (recursion.power / 2)
            variances = follow(squares, burn_in, level)
        found["kurtosis"] = follow(fourths, 0 if fourth["finite"] else burn_in, level)[-steps:] / variances[1:] ** 2
    return found


def _long_variances(observed: ObservedCase, steps: int, burn_in: int) -> Floats:
    own, future = observed.process.own, observed.future(steps, burn_in)
    around = Surroundings(future, np.ones(len(future.regimes), dtype=bool))
    found = own.shock_variances(
        own.resting_past(observed.regime_process.frequencies, around).history[0, ..., 0], future
    )
    assert found is not None
    return found[burn_in:]


def _first_level(observed: ObservedCase, intercept: float) -> float:
    if observed.y is None:
        return intercept if intercept > 0 else 1.0
    return float(observed.y.std()) ** observed.recursion.power


def _follow(linear: MomentRecursion, regimes: Regimes, intercepts: Floats, level: float) -> Floats:
    """The moment on the day before the first, where the level is known, and then on each day."""
    start = linear.resting[regimes[0]] * level**linear.degrees
    return moment_path(linear.matrices, linear.readout, start, np.ascontiguousarray(regimes, np.intc), intercepts)


def _simulated(observed: ObservedCase, steps: int, burn_in: int) -> dict[str, Floats]:
    """Averages of conditional variances, which are steadier than those of the shocks themselves."""
    process, future = observed.process, observed.future(steps, burn_in)
    paths = min(max(DRAWS // (steps + burn_in), PATHS[0]), PATHS[1])
    state = process.resting_state(observed.regime_process.frequencies)
    noise, parts = process.noise(np.random.SeedSequence([observed.seed, 4])), []
    for stretch in stretches(future, DRAWS_AT_ONCE // paths):
        drawn, state = process.advance(state, stretch, noise.draw(len(stretch.regimes), paths))
        mean = drawn.variances[0].mean(axis=1)
        relative = drawn.variances[0] / mean[:, None]
        ratio = (relative**2).mean(axis=1)
        influence = relative * (relative - 2 * ratio[:, None])
        parts.append([mean, mean * np.sqrt(np.maximum(ratio - 1, 0)), ratio, influence.std(axis=1)])
    variance, spread, ratio, ratio_spread = np.hstack(parts)[:, burn_in:]
    own = np.array([sum(each.half_moments(4)) for each in process.shocks])[future.regimes[burn_in:, 0]]
    return {
        "variance": variance,
        "kurtosis": own * ratio,
        "variance_std_error": spread / math.sqrt(paths - 1),
        "kurtosis_std_error": own * ratio_spread / math.sqrt(paths - 1),
    }
