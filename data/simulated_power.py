"""Draws simulated_power.csv.gz: day-ahead prices of no real market, in the layout of an ENTSO-E download.

A day's level is a seasonal AR with GARCH-t shocks, lower on weekends and German holidays. Its hours have a morning and
an evening peak, and a dip at noon that deepens in summer. Like Europe's, it turns quarter-hourly on 2025-10-01.
"""

import gzip
from pathlib import Path

import holidays
import numpy as np
import pandas as pd

START, QUARTERS, END, ZONE, SEED = "2023-01-01", "2025-10-01", "2025-10-21", "Europe/Berlin", 0
UNIT, LEVEL, FREEDOM = 80, 0.92, 4
LAGS = {1: 0.62, 2: 0.04, 7: 0.18}
OMEGA, ALPHA, BETA = 0.003, 0.15, 0.72
BY_WEEKDAY, HOLIDAY, WINTER = [0.04, 0.07, 0.07, 0.06, 0.02, -0.14, -0.26], -0.25, 0.08


def daily_levels(days: pd.DatetimeIndex, rng: np.random.Generator) -> pd.Series:
    shocks = rng.standard_t(FREEDOM, len(days)) * np.sqrt(1 - 2 / FREEDOM)
    gap, variance, residual = np.zeros(len(days)), OMEGA / (1 - ALPHA - BETA), 0.0
    for t in range(max(LAGS), len(days)):
        variance = OMEGA + ALPHA * residual**2 + BETA * variance
        residual = np.sqrt(variance) * shocks[t]
        gap[t] = sum(weight * gap[t - lag] for lag, weight in LAGS.items()) + residual
    closed = holidays.country_holidays("DE")
    usual = np.array(BY_WEEKDAY)[days.day_of_week] + HOLIDAY * np.array([day in closed for day in days])
    return pd.Series(LEVEL + usual + WINTER * np.cos(2 * np.pi * days.day_of_year / 365) + gap, days)


def draw() -> pd.DataFrame:
    rng = np.random.default_rng(SEED)
    starts = pd.date_range(START, QUARTERS, freq="h", tz=ZONE, inclusive="left")
    starts = starts.append(pd.date_range(QUARTERS, END, freq="15min", tz=ZONE, inclusive="left")).tz_localize(None)
    hour, summer = starts.hour + starts.minute / 60, 1 - np.cos(2 * np.pi * starts.day_of_year / 365)

    def bump(centre: float, width: float) -> np.ndarray:
        return np.exp(-(((hour - centre) / width) ** 2))

    shape = 0.2 * bump(8, 2) + 0.35 * bump(19, 2.2) - 0.25 * summer * bump(13, 3) - 0.1 * bump(3, 3)
    levels = daily_levels(pd.date_range(START, END), rng)[starts.normalize()].to_numpy()
    prices = UNIT * np.sinh(levels + shape + 0.04 * rng.standard_normal(len(starts)))
    ends = starts + pd.to_timedelta(np.where(starts < QUARTERS, 60, 15), unit="min")
    spans = starts.strftime("%d.%m.%Y %H:%M - ") + ends.strftime("%d.%m.%Y %H:%M")
    return pd.DataFrame({"MTU (CET/CEST)": spans, "Day-ahead Price [EUR/MWh]": prices, "Currency": "EUR"})


if __name__ == "__main__":
    text = draw().to_csv(index=False, float_format="%.2f", lineterminator="\n")
    Path(__file__).with_name("simulated_power.csv.gz").write_bytes(gzip.compress(text.encode(), mtime=0))
