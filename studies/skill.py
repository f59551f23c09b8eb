"""The shipped models out of sample, on every real series at hand, one day and ten days ahead.

    python -m studies.skill [SERIES ...]

Each series' second half is forecast, with a refit every 250 days. Fuels and shares are 100 times log returns, and ten
days ahead their sum is scored. Power is the level of asinh, as `init` writes it, and the tenth day's price is scored.
Series that need the reference data are left out without it.
"""

import statistics
import sys
from collections.abc import Iterator
from typing import Any, NamedTuple

import regimevol
from regimevol.parallel.workers import workers
from tests.support import REFERENCE_DATA, returns_of, shipped

Keys = dict[str, Any]
LEVELS, REFIT_EVERY, PATHS = [0.01, 0.99], 250, 4000
T = {"distribution": "t"}
MODELS: dict[str, Keys] = {
    "GARCH": {},
    "GARCH-t": T,
    "GJR-t": {"variance": "gjr", **T},
    "EGARCH-t": {"variance": "egarch", **T},
    "Beta-t": {"variance": {"kind": "beta_t_egarch", "components": 2}, **T},
    "GARCH-NIG": {"distribution": "nig"},
    "FIGARCH-t": {"variance": "figarch", **T},
    "component-t": {"variance": "component", **T},
    "hidden": {"regimes": "markov", **T},
    # Each of its two members draws this many.
    "auto": {"variance": "auto", "forecast": {"paths": PATHS // 2}},
}
SHARES = ("endesa", "iberdrola", "repsol", "naturgy", "enagas", "red_electrica")
ZONES = ("de_lu", "pl", "nl", "dk1", "no2", "se4")


class Market(NamedTuple):
    name: str
    series: Keys
    is_short: bool = False
    """One year, on half of which EGARCH and hidden states break down. Only `auto` is scored there."""

    @property
    def is_power(self) -> bool:
        return self.series["transform"] == "asinh"

    @property
    def spec(self) -> Keys:
        mean = {"ar": [1, 2, 7], "seasonal": "weekday"} if self.is_power else "constant"
        return {"data": {"price": self.series}, "mean": mean, "forecast": {"paths": PATHS}}


def markets() -> Iterator[Market]:
    if not REFERENCE_DATA.exists():
        yield Market("WTI", returns_of(shipped("wti.csv")))
        return

    def power(file: str, **keys: Any) -> Keys:
        return {"file": str(REFERENCE_DATA / file), "transform": "asinh", **keys}

    for name, file in (
        ("Henry Hub", "henry_hub"),
        ("TTF", "ttf"),
        ("Brent", "brent"),
        ("gasoline", "gasoline_futures"),
    ):
        yield Market(name, returns_of(REFERENCE_DATA / f"{file}.csv"))
    yield Market("WTI", returns_of(REFERENCE_DATA / "wti.csv", drop=["2020-04-20"]))
    daily = {"resample": {"every": "day"}}
    yield Market("France", power("power_france_hourly.csv", **daily))
    yield Market("Germany", power("power_germany_daily.csv"))
    yield Market("Nordic", power("power_nordic_daily.csv"))
    for share in SHARES:
        yield Market(share, returns_of(REFERENCE_DATA / "spanish_energy_stocks.csv", column=share))
    for zone in ZONES:
        yield Market(f"{zone} 2024", power("power_2024_hourly.csv", column=zone, date="time_local", **daily), True)


def backtest(market: Market, models: dict[str, Keys], horizon: int) -> Keys:
    n = regimevol.check(market.spec).to_dict()["sample"]["n"]
    keys = {"last": n // 2, "refit_every": REFIT_EVERY, "levels": LEVELS, "horizon": horizon}
    keys["cumulative"] = horizon > 1 and not market.is_power
    specs = [{**market.spec, "name": name, "backtest": keys, **own} for name, own in models.items()]
    return dict(regimevol.backtest(specs).to_dict())


def against(document: Keys, name: str, rival: str, loss: str) -> tuple[float, float]:
    """The difference in mean loss, and Diebold and Mariano's t."""
    test = next(t for t in document["tests"] if t["loss"] == loss and {t["first"], t["second"]} == {name, rival})
    sign = 1 if test["first"] == name else -1
    return sign * test["difference"], sign * test["statistic"]


def tail_change(document: Keys, name: str, market: Market) -> tuple[float, float]:
    """In percent of GARCH-t's pinball loss."""
    loss = "price_pinball" if market.is_power else "pinball"
    difference, t = against(document, name, "GARCH-t", loss)
    return 100 * difference / next(each[loss] for each in document["models"] if each["name"] == "GARCH-t"), t


def scores(market: Market) -> dict[str, list[tuple[float, float]]]:
    """By model: QLIKE against GARCH, and against GARCH-t the log loss and the tails at one day and at ten."""
    models = {name: MODELS[name] for name in (("GARCH", "GARCH-t", "auto") if market.is_short else MODELS)}
    one, ten = backtest(market, models, 1), backtest(market, dict(list(models.items())[1:]), 10)
    found = {}
    for name in list(models)[2:]:
        losses = [against(one, name, "GARCH", "qlike"), against(one, name, "GARCH-t", "log_loss")]
        tails = [tail_change(each, name, market) for each in (one, ten)]
        found[name] = [(100 * difference, t) for difference, t in losses] + tails
    return found


def main(*names: str) -> None:
    chosen = [each for each in markets() if not names or each.name in names]
    header = "QLIKE | log loss | tails, one day | tails, ten days |"
    print(f"| `auto` on | {header}")
    found = []
    with workers(2, None) as pool:
        for market, own in zip(chosen, pool.map(scores, chosen, "series"), strict=True):
            found += [] if market.is_short else [own]
            print(f"| {market.name} |", " | ".join(f"{x:+.1f} ({t:+.1f})" for x, t in own["auto"]), "|", flush=True)
    print(f"\n| model: median, and series won of {len(found)} | {header}")
    for name in found[0] if found else ():
        columns = zip(*([figure for figure, _ in own[name]] for own in found), strict=True)
        cells = [f"{statistics.median(each):+.1f}, {sum(x < 0 for x in each)}" for each in columns]
        print(f"| {name} |", " | ".join(cells), "|")


if __name__ == "__main__":
    main(*sys.argv[1:])
