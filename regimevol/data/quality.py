"""Signs that a target is not what a volatility model expects."""

import numpy as np

from regimevol.data.dataset import Dataset
from regimevol.data.series import stamp
from regimevol.errors import DataError, Notice
from regimevol.spec import Spec
from regimevol.spec.regimes import Bands

MANY_ZEROS = 0.05
# From this share of ties on, the t's likelihood grows without bound as its variance falls.
UNBOUNDED_ZEROS = 2 / 3
LOOKS_LIKE_PRICES = 0.9
# Runs of equal values: the shortest that can be a frozen feed, and the length from which any is.
SUSPECT_RUN, FROZEN_RUN = 3, 10
# Fourth powers of values outside this range leave what a double can hold.
WORKABLE = (1e-60, 1e60)


def examine(spec: Spec, data: Dataset) -> list[Notice]:
    """Refuses a sample that no model can be estimated on, and warns about a doubtful one."""
    notices = []
    if len(data) < 3:
        raise DataError(f"The sample has too few observations: {len(data)}. Use a longer one.")
    for name, y in data.targets.items():
        place, low, high = data.sources[name].place, y.min(), y.max()
        size = max(-low, high)
        if high - low <= 1e-12 * size:
            raise DataError(f"{place} is constant at {y[0]:g}, so it has no volatility. Check the column.")
        if not WORKABLE[0] < size < WORKABLE[1]:
            date = stamp(data.index[np.abs(y).argmax()])
            raise DataError(f"{place} peaks at {size:g} on {date}. Mend that value, or set `scale` to bring it near 1.")
        zeros = 1 - np.count_nonzero(y != 0) / len(y)
        if zeros >= MANY_ZEROS:
            cause = f"{zeros:.0%} of the values of {place} are exactly zero, as stale or rounded prices give."
            remedy = "Use `resample` for a longer period, or a `sample` in which the price moves."
            if (
                zeros >= UNBOUNDED_ZEROS
                and not (shocks := spec.by_series[spec.targets.index(name)].distribution).is_gaussian
            ):
                raise DataError(f"{cause} The `{shocks.kind}` likelihood then has no maximum. {remedy}")
            notices.append(Notice("many_zeros", f"{cause} Tails and low variances may be misjudged. {remedy}"))
        if not spec.mean.ar and not spec.prefilter:
            centred = y - y.sum() / len(y)
            if (correlation := centred[1:] @ centred[:-1] / (centred @ centred)) > LOOKS_LIKE_PRICES:
                message = (
                    f"{place} looks like prices, not returns: its autocorrelation is {correlation:.3f}. "
                    "Add `transform: log_return`, or `mean: {ar: 1}`."
                )
                notices.append(Notice("looks_like_prices", message))
    return notices


def frozen_feeds(data: Dataset) -> list[Notice]:
    """New dates with an old price pass every check of age or size, and drive the forecast variance down."""
    notices = []
    for name, y in data.targets.items():
        if len(y) > SUSPECT_RUN and (y[-SUSPECT_RUN:] == y[-1]).all():
            *earlier, run = np.diff([0, *(np.flatnonzero(np.diff(y)) + 1).tolist(), len(y)]).tolist()
            if run >= FROZEN_RUN or run > max(earlier, default=0):
                message = (
                    f"{data.sources[name].place} has had the same value for its newest {run} observations, since "
                    f"{stamp(data.index[-run])}. If its source has frozen, the risk is understated. Check that file."
                )
                notices.append(Notice("unchanged_prices", message))
    return notices


def require_observations(data: Dataset, parameters: int, per_regime: int, lost: int = 0) -> list[Notice]:
    """Refuses a sample or a regime too small for its parameters. `lost` rows only start the lags."""
    n, needed = len(data) - lost, max(20, 5 * parameters)
    if n < needed:
        raise DataError(
            f"The sample has too few observations: {max(n, 0)}, where {parameters} parameters need at least "
            f"{needed}. Use a longer sample or a simpler model."
        )
    notices = []
    for number, count in enumerate(data.regime_counts if per_regime else (), 1):
        regime = f"Regime {number} ({data.rule.labels[number - 1]})"
        if count == 0 and isinstance(keys := data.rule.keys, Bands):
            values = data.rule.excess(data.index, data.columns[keys.by])
            raise DataError(
                f"{regime} is empty: the driver runs from {values.min():g} to {values.max():g}. "
                "Move `regimes.edges`, or use fewer bands."
            )
        if count < max(10, 5 * per_regime):
            raise DataError(
                f"{regime} has too few observations: {count}, where its {per_regime} parameters need at least "
                f"{max(10, 5 * per_regime)}. Merge it with another, or let fewer groups switch."
            )
        if count < 25 * per_regime:
            notices.append(Notice("few_observations", f"{regime} has {count} observations; its estimates are rough."))
    if n < 25 * parameters and not notices:
        notices.append(Notice("few_observations", f"{n} observations give rough estimates of {parameters} parameters."))
    return notices
