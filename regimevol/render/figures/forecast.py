"""Figures of `forecast`."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from regimevol.arrays import Floats
from regimevol.documents.forecast import ScenarioEntry
from regimevol.render.figures.canvas import UNCLIPPED, Drawing, grid, label, legend, stacked, swatch
from regimevol.render.figures.colours import ACCENT, INK, MODELS
from regimevol.render.figures.timeline import in_units, places, time_axis, trace
from regimevol.render.report_data import ReportData
from regimevol.render.wording import first_scenario, level_name

MOST_SCENARIOS = 6
FAN_ALPHA = 0.2


def _numbers(values: list[float | None]) -> Floats:
    return np.array(values, dtype=float)


def _recent(contents: ReportData, column: Any) -> tuple[Any, Floats]:
    """The dates and values that lead up to the forecast."""
    count = max(3 * contents.results["forecast"]["horizon"], 20)
    return contents.tables["fitted"]["date"][-count:], column[-count:]


def fans(contents: ReportData) -> Drawing | None:
    forecast, fitted = contents.results.get("forecast"), contents.tables.get("fitted", {})
    if not (forecast and (scenarios := forecast["scenarios"])):
        return None
    columns = 2 if len(scenarios) in (2, 4) else 3
    count = min(len(scenarios), MOST_SCENARIOS)
    figure, panels = grid(count, columns, 2.4 if count == 1 else 2.1, sharey=True)
    for at, (axes, (name, scenario)) in enumerate(zip(panels, scenarios.items(), strict=False)):
        priced = "price" in scenario
        quantiles, x = scenario["price" if priced else "VaR"], places(scenario["date"])
        curves = {level: _numbers(quantiles[level]) for level in sorted(quantiles, key=float)}
        first, past = scenario["date"][0], fitted.get("price" if priced else "value")
        if past is not None:
            dates, values = _recent(contents, past)
            trace(axes, places(dates), values, INK, 1.1)
            first = dates[0]
        if priced and past is not None:
            x = np.append(places([forecast["origin"]]), x)
            curves = {level: np.append(_numbers([forecast["last_price"]]), curve) for level, curve in curves.items()}
        entries = _fan(axes, x, curves)
        axes.set_title(label(name, 22) if len(scenarios) > 1 else "")
        if at % columns == 0:
            whose = "portfolio" if forecast.get("weights") else label(forecast["targets"][0], 16)
            axes.set_ylabel(f"{whose}\n(price)" if priced else in_units(whose, contents.facts))
        time_axis(axes, np.array([first, scenario["date"][-1]], dtype=_kind(first)), most=9 if count == 1 else 5)
        if len(x) == 1:
            left, right = axes.get_xlim()
            axes.set_xlim(left, right + 0.03 * (right - left))
    legend(figure, entries)
    caption = f"Quantiles of the {'price' if priced else 'value at each step'}"
    caption += ", by scenario." if len(scenarios) > 1 else "."
    caption += f" The first {count} of {len(scenarios)} are drawn." * (len(scenarios) > count)
    return Drawing(figure, "Forecast fan", caption)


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
    if not own:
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
    axes.set_ylabel(in_units("volatility", lead.facts, stepwise=True))
    time_axis(axes, np.array([first, dates[-1]], dtype=_kind(first)))
    left, right = axes.get_xlim()
    axes.set_xlim(left - 0.01 * (right - left), right + 0.01 * (right - left))
    legend(figure, entries)
    caption = "The standard deviation of each step's value."
    caption += f" {drawn} of the {len(scenarios)} forecasts are drawn." * (drawn < len(scenarios))
    return Drawing(figure, "Volatility ahead", caption)
