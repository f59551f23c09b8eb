"""The figure of `simulate`."""

from typing import Any

import numpy as np

from regimevol.arrays import Floats, Regimes
from regimevol.documents.report import ReportFacts
from regimevol.documents.simulate import SimulateDocument
from regimevol.render.figures.canvas import Drawing, label, legend, logarithmic, stacked
from regimevol.render.figures.colours import INK, SOFT, regime_colours
from regimevol.render.figures.timeline import (
    COLUMNS,
    column_means,
    in_units,
    regime_names,
    shade,
    time_axis,
    trace,
    value_label,
)
from regimevol.render.report_data import Frame, ReportData, rows_where

MOST_SERIES = 4
MOST_TICKS = 6
LONGEST_CROWD = 2000
"""Longer paths cover each other, so only the first is drawn."""
EXPLOSIVE = 1e6
"""The ratio of variances beyond which a linear axis would show only the largest."""


def paths(contents: ReportData) -> Drawing | None:
    table = contents.tables.get("simulate")
    if not (table and len(table["t"])):
        return None
    found, facts = contents.results["simulate"], contents.facts
    numbers = np.unique(table["path"])[: None if found["n"] <= LONGEST_CROWD else 1]
    first, *others = (rows_where(table, table["path"] == number) for number in numbers)
    names = regime_names(facts) if "labels" in facts else [each["label"] for each in found["regimes"]]
    shown, switches = _quantities(found, facts, table), len(names) > 1
    strip = [min(0.4 + 0.14 * len(names), 1.3)] * switches
    figure, panels = stacked(strip + [1.5 if len(shown) <= 3 else 1.45] * len(shown))
    style = {"marker": "o", "markersize": 2} if found["n"] <= 30 else {}
    for axes, (key, title) in zip(panels[switches:], shown.items(), strict=True):
        faint = [trace(axes, path["t"], _column(path, key), SOFT, 0.5, alpha=0.4, **style) for path in others]
        own = trace(axes, first["t"], _column(first, key), INK, 1.0 if found["n"] <= 1000 else 0.4, **style)
        axes.set_ylabel(title)
        if key.startswith("variance") and table[key].max() > EXPLOSIVE * table[key].min() > 0:
            logarithmic(axes)
    # A step's regime is shaded around it, so each path needs one more edge than it has steps.
    edges, regimes = np.append(first["t"], first["t"][-1] + 1) - 0.5, np.append(first["regime"], first["regime"][-1])
    entries = shade(panels[switches:], edges, regimes, names)
    if switches:
        _regime_rows(panels[0], edges, regimes, len(names))
    legend(figure, entries + ([(own, f"path {numbers[0]}"), (faint[0], "other paths")] if others else []))
    last = max(path["t"][-1] for path in (first, *others))
    time_axis(panels[-1], [1, last])
    panels[-1].set_xlim(0.5, last + 0.5)
    if "origin" in found:
        panels[-1].set_xlabel(f"{facts.get('step', 'step')}s after {found['origin']}")
    return Drawing(figure, "Simulated paths" if others else "A simulated path", _caption(found, first, len(numbers)))


def _quantities(found: SimulateDocument, facts: ReportFacts, table: Frame) -> dict[str, str]:
    """Each panel's column, and its axis label. Only a fit to data tells the units."""
    titles, known = {}, "steps_per_year" in facts
    for name in list(found["series"])[:MOST_SERIES]:
        own, short = "" if "value" in table else f".{name}", label(name, 16)
        if f"price{own}" in table:
            titles[f"price{own}"] = f"{short}\n(price)"
        titles[f"value{own}"] = value_label(facts, name) if known else short
        unit = in_units("volatility", facts, name, stepwise=True) if known else "volatility"
        titles[f"variance{own}"] = f"{short}\n{unit}" if own else unit
    return titles


def _column(path: Frame, key: str) -> Floats:
    return np.sqrt(path[key]) if key.startswith("variance") else path[key]


def _regime_rows(axes: Any, edges: Floats, regimes: Regimes, count: int) -> None:
    """A row for each regime, as dark as its share of the pixel. A line would fill the panel on a long path."""
    from matplotlib.colors import to_rgba_array

    rows = np.repeat(to_rgba_array(regime_colours(count))[:, None], COLUMNS, axis=1)
    for regime, row in enumerate(rows, 1):
        row[:, 3] = column_means(edges, (regimes == regime).astype(float)[:, None])[:, 0]
    extent = (edges[0], edges[-1], 0.5, count + 0.5)
    axes.imshow(rows, extent=extent, origin="lower", aspect="auto", interpolation="nearest")
    axes.set(ylabel="regime", yticks=range(1, count + 1, -(-count // MOST_TICKS)))
    axes.grid(False)


def _caption(found: SimulateDocument, first: Frame, count: int) -> str:
    path, steps = first["path"][0], len(first["t"])
    caption = f"Simulated from the model, with seed {found['seed']}."
    if count < found["paths"]:
        caption += f" {count} of the {found['paths']:,} paths {'are' if count > 1 else 'is'} drawn."
    caption += f" The regimes are those of path {path}." * (count > 1 and len(found["regimes"]) > 1)
    if {"path": path, "t": steps + 1} in found["overflows"]:
        caption += f" Path {path} overflows after {steps:,} steps."
    elif steps < found["n"]:
        caption += f" The first {steps:,} of {found['n']:,} steps are drawn."
    return caption + f" The first {MOST_SERIES} series are drawn." * (len(found["series"]) > MOST_SERIES)
