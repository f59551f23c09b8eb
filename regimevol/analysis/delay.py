"""How well another series explains the target, delay by delay."""

import math
from collections.abc import Sequence

import numpy as np

from regimevol.analysis.tails import chi_square_tail
from regimevol.analysis.vecm.johansen import Terms
from regimevol.arrays import Floats, Index
from regimevol.data.alignment import latest_rows
from regimevol.data.series import DAY, Series, is_dated, is_intraday, span_covered
from regimevol.documents.describe import DelayProfile
from regimevol.errors import DataError

DEFAULT_LAGS = 5
FEWEST_ROWS = 30
# Chi-square's 95% point with one degree of freedom.
AS_GOOD = 3.841459


def delay_profile(
    index: Index, levels: Floats, leader: Series, delays: Sequence[int], lags: int, in_system: bool
) -> DelayProfile:
    """`levels` has the target first, then the other series that are allowed for.

    The partial correlation is that of the target with the delayed leader, given the past of those series. All
    delays use the same rows, so the largest one in size has the highest likelihood. A VECM's relation holds the
    row before, so that is the leader's row too where it is `in_system`.
    """
    if is_dated(index) != is_dated(leader.index) or (is_intraday(leader.index) and not is_intraday(index)):
        raise DataError(f"{leader.place} is not dated like the target. Add `resample`, or give both dates.")
    moments = index if is_intraday(leader.index) or not is_dated(index) else index.astype(DAY)
    unit = np.timedelta64(1, "D") if is_dated(index) else 1
    covered = (moments - delays[-1] * unit >= leader.index[0]) & (moments - delays[0] * unit <= leader.index[-1])
    index, moments, levels = index[covered], moments[covered], levels[covered]
    if len(index) < (needed := FEWEST_ROWS + (lags + 1) * (levels.shape[1] + 1)):
        raise DataError(
            f"{leader.place} covers {len(index)} of the sample's dates at every delay up to {delays[-1]}, and the "
            f"profile needs {needed}. Narrow `describe.delay.days`, or use a longer file."
        )
    terms = Terms.of(levels - levels.mean(axis=0), lags)
    n, target = len(terms.changes), levels[lags + 1 :, 0]
    basis, _ = np.linalg.qr(np.column_stack([np.ones(n), terms.previous, terms.lagged]))

    def unexplained(values: Floats) -> Floats:
        return values - basis @ (basis.T @ values)

    rest, plain, partial = unexplained(target), [], []
    for delay in delays:
        delayed = leader.values[latest_rows(leader, moments - delay * unit)]
        delayed = delayed - delayed.mean()
        plain.append(_correlation(target, delayed[lags + 1 :]))
        partial.append(_correlation(rest, unexplained(delayed[lags:-1] if in_system else delayed[lags + 1 :])))
    ratios = -n * np.log1p(-np.minimum(np.square(partial), 1 - 1e-15))
    best = int(ratios.argmax())
    close = [delay for delay, ratio in zip(delays, ratios, strict=True) if ratio >= ratios[best] - AS_GOOD]
    return {
        "series": leader.name,
        "unit": "days" if is_dated(index) else "rows",
        "sample": span_covered(index[lags + 1 :]),
        "best": delays[best],
        "as_good": [close[0], close[-1]],
        "stands_out": chi_square_tail(ratios[best], 1) * len(delays) < 0.05,
        "days": list(delays),
        "correlation": plain,
        "partial_correlation": partial,
        "likelihood_ratio": ratios.tolist(),
    }


def _correlation(first: Floats, second: Floats) -> float:
    first, second = first - first.mean(), second - second.mean()
    return float(first @ second) / (math.sqrt(first @ first) * math.sqrt(second @ second) or math.inf)
