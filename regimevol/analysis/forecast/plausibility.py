"""Sets a forecast against the data that it goes on from."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from regimevol.arrays import Floats, Regimes
from regimevol.documents.forecast import ScenarioEntry, StepMoments
from regimevol.errors import Notice
from regimevol.spec import Spec

# As multiples of a variance, so the volatility triples, or is a tenth of the sample's, or five times it.
GROWTH, COLLAPSE, EXCESS = 9, 100, 25
NORMAL_MEDIAN_SQUARE = 0.455
# How far a price's quantile may lie outside all past prices, in multiples of their range or their largest size.
FAR = 4
FEWEST_DAYS, SHORT_HORIZON = 10, 20


@dataclass(frozen=True)
class Yardstick:
    """What the data shows of one series."""

    calm: float
    """The variance of an ordinary day in the calmest regime. No spike moves it."""
    wide: float
    """The variance of the values, or of the wildest regime's residuals where that is larger."""
    largest_square: float
    """Of all residuals up to the origin, so that a crisis after the fit counts."""
    values: Floats
    driven: bool
    """Whether anything but its own past moves the mean."""

    @classmethod
    def of(cls, values: Floats, fitted_rows: int, residuals: Floats, regimes: Regimes, driven: bool) -> "Yardstick":
        """`regimes` are the estimation sample's. `values` and `residuals` go on to the origin."""
        squares = residuals[: len(regimes)] ** 2
        groups = [squares, *(squares[regimes == j] for j in np.flatnonzero(np.bincount(regimes) >= FEWEST_DAYS))]
        calm = min(float(np.median(each)) for each in groups) / NORMAL_MEDIAN_SQUARE
        wide = max(float(values[:fitted_rows].var()), *(float(each.mean()) for each in groups))
        return cls(calm, wide, float(np.abs(residuals).max() ** 2), values, driven)


def implausible(
    scenarios: Mapping[str, ScenarioEntry], yardsticks: Mapping[str, Yardstick], remedy: str
) -> Iterator[Notice]:
    """At most one warning, for the first scenario and series that deserve it. `remedy` is for a variance that grows."""
    for name, moments, where in _unshocked(scenarios, yardsticks):
        mean, variance = (np.array(each, dtype=float) for each in (moments["mean"], moments["variance"]))
        if cause := _variance_fault(variance, yardsticks[name], remedy) or _mean_fault(mean, yardsticks[name]):
            yield Notice("explosive_forecast", f"The forecast of `{name}`{where} {cause}")
            return


def beyond_history(
    scenarios: Mapping[str, ScenarioEntry], prices: Mapping[str, Floats], spec: Spec
) -> Iterator[Notice]:
    """At most one warning. Levels beyond 0.1% are meant to show what has never been."""
    for name, own, where in _unshocked(scenarios, prices):
        seen = prices[name]
        rows = [row for level, row in own.get("price", {}).items() if 0.001 <= float(level) <= 0.999]
        quantiles, margin = np.array(rows, dtype=float), FAR * max(np.ptp(seen), np.abs(seen).max())
        if not rows or (seen.min() - margin <= quantiles.min() and quantiles.max() <= seen.max() + margin):
            continue
        remedy = "Shorten `forecast.horizon`, or refit with `estimation.stationary: true`."
        if spec.data[name].is_change:
            remedy = (
                f"`{spec.data[name].transform}` lets the price wander. If it reverts, as spot power does, model "
                "its level, with `transform: asinh` and `mean: {ar: [1, 2, 7], seasonal: weekday}`, which "
                "`regimevol init` writes. Else shorten `forecast.horizon`."
            )
        message = (
            f"The forecast price of `{name}`{where} ranges from {quantiles.min():,.6g} to {quantiles.max():,.6g}, "
            f"where all past prices lie between {seen.min():,.4g} and {seen.max():,.4g}. {remedy}"
        )
        yield Notice("price_beyond_history", message)
        return


def _unshocked(
    scenarios: Mapping[str, ScenarioEntry], names: Collection[str]
) -> Iterator[tuple[str, StepMoments, str]]:
    """Each series' figures, with the words that name their scenario. A shock is meant to leave the data behind."""
    for label, scenario in scenarios.items():
        where = "" if label == "base" else f" in the scenario `{label}`"
        for name in () if "shock" in scenario.get("inputs", {}) else names:
            yield name, scenario["series"][name] if "series" in scenario else scenario, where


def _variance_fault(variance: Floats, sample: Yardstick, remedy: str) -> str | None:
    """A crisis makes the first step's variance high, and rightly so. Growth beyond that is the model's own."""
    variance = np.where(np.isnan(variance), np.inf, variance)
    low, high = int(variance.argmin()), int(variance.argmax())
    look = "Look for false or stale prices among the newest, and refit or try another `variance`."
    if variance[low] * COLLAPSE < sample.calm:
        return (
            f"has a volatility of {variance[low] ** 0.5:.3g} at step {low + 1}, far below the {sample.calm**0.5:.3g} "
            f"of an ordinary step in the sample, so its VaR is too mild. {look}"
        )
    if variance[0] > max(EXCESS * sample.wide, sample.largest_square):
        return (
            f"starts at a volatility of {variance[0] ** 0.5:.3g}, against the sample's {sample.wide**0.5:.3g}, and "
            f"above its largest shock. {look}"
        )
    # From a crisis, less growth is enough to leave all that was ever seen, which matters where it lasts.
    beyond = high >= SHORT_HORIZON and variance[high] > max(
        sample.largest_square, GROWTH * sample.wide, 4 * variance[0]
    )
    if beyond or variance[high] > GROWTH * max(sample.wide, variance[0]):
        return (
            f"runs away: its volatility grows from {variance[0] ** 0.5:.3g} to {variance[high] ** 0.5:.3g} at step "
            f"{high + 1}, against the sample's {sample.wide**0.5:.3g}. Shorten `forecast.horizon`, or {remedy}."
        )
    return None


def _mean_fault(mean: Floats, sample: Yardstick) -> str | None:
    values = sample.values
    centre, margin = values.mean(), np.ptp(values) / 2
    outside = mean.min() < values.min() - margin or mean.max() > values.max() + margin
    # Returns have a wide range, so a mean that drifts ever faster ruins their sum long before it leaves that.
    distance = np.abs(mean - centre)
    pace = np.diff(distance[len(mean) // 2 :])
    quickens = len(mean) >= FEWEST_DAYS and not sample.driven and pace[0] > 0 and (np.diff(pace) > 0).all()
    if not (outside or (quickens and distance.sum() > values.std() * len(mean) ** 0.5)):
        return None
    return (
        f"runs away: its mean reaches {mean[distance.argmax()]:.4g} at step {distance.argmax() + 1}, where the data "
        f"has a mean of {centre:.4g}. Check the `mean` terms and the regressors, or shorten `forecast.horizon`."
    )
