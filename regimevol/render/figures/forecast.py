"""Figures of `forecast`."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from regimevol.analysis.forecast.levels import level_name
from regimevol.arrays import Floats
from regimevol.documents.common import Number, Stamp
from regimevol.documents.forecast import ByLevel, ScenarioEntry
from regimevol.render.figures.canvas import UNCLIPPED, Drawing, grid, label, legend, stacked, swatch
from regimevol.render.figures.colours import ACCENT, INK, MODELS
from regimevol.render.figures.timeline import in_units, places, time_axis, trace
from regimevol.render.report_data import ReportData
from regimevol.render.wording import first_scenario, holds_several
from regimevol.spec.series import LEVELS

MOST_PANELS = 6
FAN_ALPHA = 0.2


def _numbers(values: list[float | None]) -> Floats:
    return np.array(values, dtype=float)


def _recent(contents: ReportData, column: Any) -> tuple[Any, Floats]:
    """The dates and values that lead up to the forecast."""
    count = max(3 * contents.results["forecast"]["horizon"], 20)
    return contents.tables["fitted"]["date"][-count:], column[-count:]


class Fan(NamedTuple):
    """One panel."""

    title: str
    dates: Sequence[Stamp]
    quantiles: ByLevel
    median: list[Number] | None
    start: float | None
    """Its value at the origin, where it goes on from one."""
    past: Any = None
    """A column of the fitted series that leads up to it."""


def fans(contents: ReportData) -> Drawing | None:
    """Of the book's gain, else of the price, else of the values."""
    forecast, fitted = contents.results.get("forecast"), contents.tables.get("fitted", {})
    if not (forecast and (scenarios := forecast["scenarios"])):
        return None
    whose = "portfolio" if forecast.get("weights") else label(forecast["targets"][0], 16)
    changes = [own["transform"] not in LEVELS for own in forecast.get("transforms", {}).values()]
    panels = []
    for name, each in scenarios.items():
        title, dates = name if len(scenarios) > 1 else "", each["date"]
        if "pnl" in each:
            panels.append(Fan(title, dates, each["pnl"]["VaR"], each["pnl"]["median"], 0))
            what, axis = "book's gain since the origin", f"gain ({label(forecast.get('currency') or 'money', 16)})"
        elif "price" in each:
            panels.append(
                Fan(title, dates, each["price"], each.get("median_price"), forecast["last_price"], fitted.get("price"))
            )
            what, axis = "price", f"price of {whose}"
        elif changes and all(changes):
            panels.append(Fan(title, dates, each["cumulative_VaR"], each.get("cumulative_median"), 0))
            what, axis = "sum of the values since the origin", in_units(whose, contents.facts)
        else:
            panels.append(Fan(title, dates, each["VaR"], each.get("median"), None, fitted.get("value")))
            what, axis = "value at each step", in_units(whose, contents.facts)
    caption = f"Quantiles of the {what}" + (", by scenario." if len(scenarios) > 1 else ".")
    caption += " The book loses below zero." * ("positions" in forecast)
    return _drawing(contents, panels, axis, "Forecast fan", caption, shared=True)


def price_fans(contents: ReportData) -> Drawing | None:
    """With positions, whose gain has the first figure."""
    name, scenario = first_scenario(contents.facts)
    if not (scenario and "pnl" in scenario):
        return None
    fitted, panels = contents.tables.get("fitted", {}), []
    for series, held in contents.results["forecast"]["positions"].items():
        own, column = (scenario["series"][series], f"price.{series}") if "series" in scenario else (scenario, "price")
        panels.append(
            Fan(series, scenario["date"], own["price"], own["median_price"], held["price"], fitted.get(column))
        )
    caption = "Quantiles of each price that is held" + f", in the scenario {name}" * (name != "base")
    return _drawing(contents, panels, "price", "Prices ahead", f"{caption}.", shared=False)


def _drawing(contents: ReportData, fans: list[Fan], axis: str, title: str, caption: str, shared: bool) -> Drawing:
    origin, count = contents.results["forecast"]["origin"], min(len(fans), MOST_PANELS)
    figure, panels = grid(count, 1, 2.5 if count == 1 else 1.75, sharey=shared)
    for axes, fan in zip(panels, fans, strict=False):
        first, x = fan.dates[0], places(fan.dates)
        curves = {level: _numbers(fan.quantiles[level]) for level in sorted(fan.quantiles, key=float)}
        median = None if fan.median is None else _numbers(fan.median)
        if fan.start is not None and origin:
            first, x = origin, np.append(places([origin]), x)
            curves = {level: np.append(fan.start, curve) for level, curve in curves.items()}
            median = None if median is None else np.append(fan.start, median)
        if fan.past is not None:
            dates, values = _recent(contents, fan.past)
            trace(axes, places(dates), values, INK, 1.1)
            first = dates[0]
        entries = _fan(axes, x, curves)
        if median is not None:
            entries.append((trace(axes, x, median, ACCENT, 1.4, marker="." * (len(x) == 1)), "median"))
        axes.set_title(label(fan.title, 22))
        axes.set_ylabel(axis)
        time_axis(axes, np.array([first, fan.dates[-1]], dtype=_kind(first)))
        if len(x) == 1:
            left, right = axes.get_xlim()
            axes.set_xlim(left, right + 0.03 * (right - left))
    legend(figure, entries)
    return Drawing(figure, title, caption + f" The first {count} of {len(fans)} are drawn." * (len(fans) > count))


def _kind(stamp: Any) -> str:
    return "datetime64" if isinstance(stamp, str | np.datetime64) else "int64"


def _fan(axes: Any, x: Floats, curves: dict[str, Floats]) -> list[tuple[Any, str]]:
    """The outermost levels make a band, then the next two. One that is left over is a line."""
    levels, entries = list(curves), []
    for depth in range(len(levels) // 2):
        low, high = levels[depth], levels[-1 - depth]
        if len(x) > 1:
            axes.fill_between(x, curves[low], curves[high], color=ACCENT, alpha=FAN_ALPHA, linewidth=0)
        else:
            axes.vlines(x, curves[low], curves[high], color=ACCENT, alpha=FAN_ALPHA, linewidth=12, **UNCLIPPED)
        shade = swatch(ACCENT, 1 - (1 - FAN_ALPHA) ** (depth + 1))
        entries.append((shade, f"{level_name(low)} to {level_name(high)}"))
    if len(levels) % 2:
        middle = levels[len(levels) // 2]
        entries.append((trace(axes, x, curves[middle], ACCENT, 1.2, marker="."), level_name(middle)))
    return entries


def volatility_ahead(contents: ReportData) -> Drawing | None:
    """By scenario, or by model where several are compared."""
    lead = next((each for each in contents.models if "forecast" in each.results), contents)
    own = lead.results["forecast"]["scenarios"] if "forecast" in lead.results else {}
    if not own or any(map(holds_several, own.values())):
        return None
    dates = next(iter(own.values()))["date"]
    scenarios: Mapping[str, ScenarioEntry | None] = own
    if contents.models:
        scenarios = {each.name: first_scenario(each.facts)[1] for each in contents.models}
    figure, (axes,) = stacked([2.0])
    entries, first, fitted = [], dates[0], contents.tables.get("fitted", {})
    if "variance" in fitted:
        past, variances = _recent(contents, fitted["variance"])
        entries, first = [(trace(axes, places(past), np.sqrt(variances), INK, 1.1), "so far")], past[0]
    drawn = 0
    for (name, scenario), colour in zip(scenarios.items(), MODELS, strict=False):
        if scenario and scenario["date"][0] == dates[0]:
            sd, marker = np.sqrt(_numbers(scenario["variance"])), "o" if len(dates) <= 30 else ""
            line = trace(axes, places(scenario["date"]), sd, colour, 1.4, marker=marker, markersize=3)
            entries.append((line, "forecast" if list(scenarios) == ["base"] else name))
            drawn += 1
    # From zero, or the simulation's noise would fill the panel and pass for a forecast.
    axes.set_ylim(0, 1.1 * axes.dataLim.ymax)
    axes.set_ylabel(in_units("volatility", lead.facts, stepwise=True))
    time_axis(axes, np.array([first, dates[-1]], dtype=_kind(first)))
    left, right = axes.get_xlim()
    axes.set_xlim(left - 0.01 * (right - left), right + 0.01 * (right - left))
    legend(figure, entries)
    caption = "The standard deviation of each step's value."
    caption += f" {drawn} of the {len(scenarios)} forecasts are drawn." * (drawn < len(scenarios))
    return Drawing(figure, "Volatility ahead", caption)
