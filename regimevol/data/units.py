"""`unit: auto`. Such a series keeps its prices as its values, until a sample has settled the unit."""

from dataclasses import replace

import numpy as np

from regimevol.arrays import Floats
from regimevol.data.series import Series
from regimevol.spec.series import SeriesSpec


def typical_price(prices: Floats) -> float:
    """The median absolute price. Where most are 0, that of the others."""
    sizes = np.abs(prices)
    return float(np.median(sizes)) or (float(np.median(sizes[sizes > 0])) if sizes.any() else 1.0)


def in_unit(prices: Floats, unit: float | Floats, scale: float) -> Floats:
    return np.arcsinh(prices / unit) * scale


def in_other_unit(values: Floats, unit: float, other: float, scale: float) -> Floats:
    return values if unit == other else in_unit(unit * np.sinh(values / scale), other, scale)


def settled(prices: Series, keys: SeriesSpec, unit: float) -> Series:
    values, pending = (in_unit(each, unit, keys.scale) for each in (prices.values, prices.pending))
    return replace(prices, values=values, pending=pending, unsettled=prices)
