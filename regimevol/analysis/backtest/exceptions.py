"""The days on which a VaR was broken, and their traffic light."""

from collections.abc import Sequence

import numpy as np

from regimevol.analysis.backtest.coverage import hits_of
from regimevol.analysis.backtest.traffic_light import traffic_light
from regimevol.arrays import Floats
from regimevol.documents.backtest import Coverage
from regimevol.documents.common import Stamp

NEWEST = 5


def with_exceptions(
    coverage: Coverage, dates: Sequence[Stamp], values: Floats, quantiles: Floats, level: float, horizon: int
) -> Coverage:
    hits = hits_of(values, quantiles, level)
    days = np.flatnonzero(hits).tolist()
    # The zones are binomial, so they count only forecasts that share no shock: back from the newest, a horizon apart.
    apart = slice((len(hits) - 1) % horizon, None, horizon)
    return {
        **coverage,
        "exceptions": [dates[day] for day in days],
        "newest_exceptions": [
            {"date": dates[day], "VaR": quantiles.item(day), "realised": values.item(day)} for day in days[-NEWEST:]
        ],
        "traffic_light": {**traffic_light(hits[apart], dates[apart], level), "every": horizon},
    }
