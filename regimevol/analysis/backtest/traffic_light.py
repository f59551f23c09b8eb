"""Basel's zones for the number of days on which a VaR was broken."""

import math
from collections.abc import Sequence

import numpy as np

from regimevol.arrays import Flags
from regimevol.documents.backtest import TrafficLight, Zone
from regimevol.documents.common import Stamp

DAYS = 250
YELLOW, RED = 0.95, 0.9999


def zone_of(hits: int, days: int, chance: float) -> Zone:
    """By the binomial probability of so many hits or fewer. Over a few days even that of none is high."""
    at_most = sum(math.comb(days, k) * chance**k * (1 - chance) ** (days - k) for k in range(hits + 1))
    return "green" if not hits or at_most < YELLOW else "yellow" if at_most < RED else "red"


def traffic_light(hits: Flags, dates: Sequence[Stamp], level: float) -> TrafficLight:
    """Over the last 250 days, or all if they are fewer, and over the 250 with the most hits."""
    days, chance, sums = min(len(hits), DAYS), min(level, 1 - level), np.append(0, np.cumsum(hits))
    counts = sums[days:] - sums[:-days]
    last, worst = int(counts[-1]), int(counts.max())
    return {
        "zone": zone_of(last, days, chance),
        "hits": last,
        "days": days,
        "worst": worst,
        "worst_zone": zone_of(worst, days, chance),
        "worst_end": dates[int(counts.argmax()) + days - 1],
    }


def zone_in_words(light: TrafficLight, span: str) -> str:
    return f"{light['zone']}, with {light['hits'] or 'no'} exception{'s' * (light['hits'] != 1)} in the last {span}"
