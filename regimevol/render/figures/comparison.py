"""Figures of `compare` and `backtest`."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from regimevol.analysis.forecast.levels import level_name
from regimevol.render.figures.canvas import UNCLIPPED, Drawing, grid, label, legend, rows_named, stacked
from regimevol.render.figures.colours import ACCENT, ALARM, MODELS, SOFT
from regimevol.render.figures.timeline import in_units, places, time_axis, trace
from regimevol.render.report_data import Frame, ReportData, rows_where

MOST_PANELS, MOST_BARS = 4, 30
CRITERIA = ("bic", "aic")


def _colours(contents: ReportData, names: list[str]) -> dict[str, str]:
    """A model has one colour on a page."""
    return dict(zip(dict.fromkeys([*(each.name for each in contents.models), *names]), MODELS, strict=False))


def _days(contents: ReportData) -> dict[str, Frame]:
    """By model. They are told apart by position, since the CSV file may have defused a name."""
    if not (table := contents.tables.get("backtest")):
        return {}
    found = contents.results["backtest"]
    n = found["sample"]["n"]
    return {each["name"]: rows_where(table, slice(at * n, (at + 1) * n)) for at, each in enumerate(found["models"])}


def criteria(contents: ReportData) -> Drawing | None:
    if "compare" not in contents.results:
        return None
    return _criteria(contents, contents.results["compare"]["models"], "Information criteria")


def candidates(contents: ReportData) -> Drawing | None:
    listed = contents.results["select"]["candidates"] if "select" in contents.results else []
    # Several keys in a name would leave no room for the values, which tell the candidates apart.
    fitted = [
        {**each, "name": re.sub(r"[\w.]+=", "", each["name"]) if len(each["settings"]) > 1 else each["name"]}
        for each in listed
        if each["bic"] is not None and each["aic"] is not None
    ]
    return _criteria(contents, fitted, "The candidates") if fitted else None


def _criteria(contents: ReportData, models: Sequence[Mapping[str, Any]], title: str) -> Drawing:
    shown = sorted(models, key=lambda each: each["bic"])[:MOST_BARS]
    names = [each["name"] for each in shown]
    colours = [_colours(contents, names).get(name, SOFT) for name in names]
    figure, panels = grid(2, 2, 0.4 + 0.28 * len(shown), sharey=True)
    for axes, key in zip(panels, CRITERIA, strict=True):
        excess = np.array([each[key] for each in shown]) - min(each[key] for each in models)
        bars = axes.barh(range(len(shown)), excess, 0.6, color=colours)
        axes.bar_label(bars, [f"{each:,.1f}" if each else "best" for each in excess], padding=3)
        axes.set_xlabel(f"{key.upper()} above\nthe lowest")
        axes.set(xlim=(0, 1.6 * excess.max() or 1), xticks=[])
        rows_named(axes, names)
    caption = "A shorter bar is better. BIC charges more for each parameter."
    return Drawing(figure, title, caption + f" The best {len(shown)} are drawn." * (len(shown) < len(models)))


def hits(contents: ReportData) -> Drawing | None:
    if not (days := _days(contents)):
        return None
    found, own = contents.results["backtest"], contents.name
    scores = {each["name"]: each["VaR"] for each in found["models"]}
    names = [own] if own in days else list(days)[:MOST_PANELS]
    ordered = sorted(scores[names[0]], key=float)
    levels = list(dict.fromkeys([ordered[0], ordered[-1]]))
    scored, axis = found.get("scored", "value"), f"gain ({label(found.get('currency') or 'money', 16)})"
    # Under a unit that each window settles, the price is the one thing that stays the same.
    in_prices = (
        scored == "value"
        and "price" in days[names[0]]
        and (
            found["confidence_set"]["loss"] == "price_pinball" or any(key.startswith("unit.") for key in days[names[0]])
        )
    )
    figure, panels = stacked([2.3 if len(names) == 1 else 1.9] * len(names))
    facts = contents.models[0].facts if contents.models else contents.facts
    for axes, name in zip(panels, names, strict=True):
        rows, counts = days[name], []
        x = places(rows["date"])
        realised, stem = (rows["price"], "price") if in_prices else (rows[scored], "VaR")
        outcome = trace(axes, x, realised, SOFT, 0.5)
        for level in levels:
            line, hit = trace(axes, x, rows[f"{stem}.{level}"], ACCENT, 0.9), rows[f"hit.{level}"] == 1
            (dots,) = axes.plot(x[hit], realised[hit], "o", color=ALARM, markersize=3.5, **UNCLIPPED)
            score = scores[name][level]
            counts.append(f"{score['hits']:,} at {level_name(level)}")
        expected = " and ".join(dict.fromkeys(f"{scores[name][level]['expected']:.4g}" for level in levels))
        axes.set_title(f"{label(name)}\nhits: {', '.join(counts)}; {expected} expected", weight="normal")
        axes.set_ylabel("price" if in_prices else axis if scored == "gain" else in_units("outcome", facts))
    legend(figure, [(outcome, "outcome"), (line, "VaR"), (dots, "hit")])
    time_axis(panels[-1], rows["date"])
    caption = "Each VaR is forecast from the past alone. Hits should be as many as expected, and should not cluster."
    caption += f" The first {len(names)} of {len(days)} models are drawn." * (1 < len(names) < len(days))
    return Drawing(figure, "VaR hits", caption)


def losses(contents: ReportData) -> Drawing | None:
    if len(days := _days(contents)) < 2:
        return None
    own = contents.name
    base = own if own in days else contents.results["backtest"]["winner"]
    figure, (axes,) = stacked([2.2])
    x, loss = places(days[base]["date"]), contents.results["backtest"]["confidence_set"]["loss"]
    entries = [
        (trace(axes, x, np.cumsum(days[name][loss] - days[base][loss]), colour, 1.3), name)
        for name, colour in _colours(contents, list(days)).items()
        if name in days and name != base
    ]
    entries.append((axes.axhline(0, color=SOFT, linewidth=0.8, linestyle="--"), base))
    axes.set_ylabel(f"extra {'QLIKE' if loss == 'qlike' else 'pinball loss'},\ncumulated")
    legend(figure, entries)
    time_axis(axes, days[base]["date"])
    return Drawing(figure, "Cumulated loss differences", f"Where a line rises, that model does worse than {base}.")
