"""forecast.csv: a row for each scenario and step."""

from collections.abc import Iterator

import numpy as np

from regimevol.arrays import Index
from regimevol.documents.common import Number
from regimevol.documents.forecast import ByLevel, ForecastDocument, ScenarioEntry
from regimevol.results.tables import Columns


def forecast_rows(document: ForecastDocument, dates: Index) -> Iterator[Columns]:
    horizon = document["horizon"]
    for name, scenario in document["scenarios"].items():
        figures: dict[str, list[Number]] = {key: scenario[key] for key in ("mean", "variance", "cumulative_variance")}
        for key in ("VaR", "ES", "cumulative_VaR", "cumulative_ES", "price"):
            if key in scenario:
                figures |= {f"{key}.{level}": values for level, values in scenario[key].items()}
        names = list(scenario.get("series", ()))
        for i, series in enumerate(names):
            figures |= {f"{key}.{series}": scenario["series"][series][key] for key in ("mean", "variance")}
            for j, other in enumerate(names[:i]):
                figures[f"covariance.{other}.{series}"] = [matrix[j][i] for matrix in scenario["covariance"]]
        figures |= _money_and_volatility(scenario)
        yield {
            "scenario": [name] * horizon,
            "origin": [document["origin"]] * horizon,
            "step": np.arange(horizon) + 1,
            "date": dates,
            **{key: np.array(values) for key, values in figures.items()},
        }


def _money_and_volatility(scenario: ScenarioEntry) -> Iterator[tuple[str, list[Number]]]:
    def by_level(stem: str, figures: ByLevel) -> Iterator[tuple[str, list[Number]]]:
        return ((f"{stem}.{level}", values) for level, values in figures.items())

    for suffix, own in [("", scenario), *((f".{name}", own) for name, own in scenario.get("series", {}).items())]:
        if "annualised_volatility" in own:
            yield f"annualised_volatility{suffix}", own["annualised_volatility"]
        if "median_price" in own:
            yield f"median_price{suffix}", own["median_price"]
            yield from by_level(f"price{suffix}", own["price"])
    if "pnl" in scenario:
        yield from by_level("pnl.VaR", scenario["pnl"]["VaR"])
        yield from by_level("pnl.ES", scenario["pnl"]["ES"])
        yield "pnl.median", scenario["pnl"]["median"]
        for name, part in scenario["contributions"].items():
            yield from by_level(f"contributions.{name}.standalone_VaR", part["standalone_VaR"])
            yield from by_level(f"contributions.{name}.ES", part["ES"])
