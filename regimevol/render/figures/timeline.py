"""Series over time, at a cost that does not grow with their length."""

from typing import Any

import numpy as np

from regimevol.arrays import Floats, Regimes
from regimevol.documents.report import ReportFacts
from regimevol.render.figures.canvas import label, swatch
from regimevol.render.figures.colours import regime_colours
from regimevol.render.report_data import ReportData, as_index
from regimevol.render.wording import per_step, unit_of, value_unit

COLUMNS = 1400
"""About the pixels across a panel."""
TINT = 0.23
# For ticks of years, months, days, hours, minutes and seconds.
DATE_FORMATS = {
    "formats": ["%Y", "%b", "%d %b", "%H:%M", "%H:%M", "%H:%M:%S"],
    "zero_formats": ["", "%Y", "%d %b", "%d %b", "%H:%M", "%H:%M:%S"],
    "offset_formats": ["", "%Y", "%Y", "%d %b %Y", "%d %b %Y", "%d %b %Y"],
}


def places(stamps: Any) -> Floats:
    """On the horizontal axis: days since 1970, as matplotlib counts them, or row numbers."""
    index = as_index(stamps)
    if index.dtype.kind != "M":
        return index.astype(float)
    from matplotlib.dates import date2num

    return date2num(index)


def time_axis(axes: Any, stamps: Any, most: int = 7) -> None:
    from matplotlib import dates, ticker

    index = as_index([stamps[0], stamps[-1]])
    first, last = places(index)
    if last > first:
        axes.set_xlim(first, last)
    if index.dtype.kind != "M":
        axes.xaxis.set_major_locator(ticker.MaxNLocator(max(most - 3, 2), integer=True))
        axes.set_xlabel("step")
        return
    few_days = index.dtype == "datetime64[D]" and last - first < most - 1
    # Round days of the month would put the 31st beside the 1st.
    spaced = dates.AutoDateLocator(
        minticks=min(3, most // 2), maxticks=most, interval_multiples=not 3 < last - first < 60
    )
    locator = dates.DayLocator() if few_days else spaced
    axes.xaxis.set_major_locator(locator)
    axes.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator, **DATE_FORMATS))


def ends_named(axes: Any, stamps: Any) -> None:
    """For a panel so narrow that it has room only for the first and the last date."""
    ends = np.unique(as_index([stamps[0], stamps[-1]]))
    dated = ends.dtype.kind == "M"
    names = ends.astype("datetime64[D]").astype(str) if dated else [f"step {each:,}" for each in ends]
    axes.set_xticks(places(ends), names)
    if len(ends) > 1:
        axes.set_xlim(*places(ends))
        for text, side in zip(axes.get_xticklabels(), ("left", "right"), strict=True):
            text.set_horizontalalignment(side)


def envelope(x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """Of a long series, each pixel column's lowest and highest value, so that no spike is lost."""
    if len(x) <= 4 * COLUMNS:
        return x, y
    starts = np.linspace(0, len(x), COLUMNS, endpoint=False).astype(int)
    extremes = np.column_stack([np.fmin.reduceat(y, starts), np.fmax.reduceat(y, starts)])
    return np.repeat(x[starts], 2), extremes.ravel()


def trace(axes: Any, x: Floats, y: Floats, colour: str, width: float = 0.8, **style: Any) -> Any:
    return axes.plot(*envelope(x, np.asarray(y, dtype=float)), color=colour, linewidth=width, **style)[0]


def column_means(x: Floats, values: Floats) -> Floats:
    """For each pixel column, the mean of the rows that fall in it, or else the row in force."""
    edges = np.linspace(x[0], x[-1], COLUMNS + 1)
    starts = np.searchsorted(np.maximum.accumulate(x), edges[:-1], side="right") - 1
    counts = np.maximum(np.diff(starts, append=len(x)), 1)
    return np.add.reduceat(values, starts, axis=0) / counts[:, None]


def shade_regimes(panels: list[Any], contents: ReportData, x: Floats) -> list[tuple[Any, str]]:
    """Those of the fitted series."""
    return shade(panels, x, contents.tables["fitted"]["regime"], regime_names(contents.facts))


def shade(panels: list[Any], x: Floats, regimes: Regimes, names: list[str]) -> list[tuple[Any, str]]:
    """Returns the legend's entries. Where regimes change faster than pixels, their colours blend."""
    from matplotlib.colors import to_rgba_array

    if len(names) < 2:
        return []
    colours = regime_colours(len(names))
    tints = 1 - TINT * (1 - to_rgba_array(colours)[:, :3])
    strip = np.clip(column_means(x, tints[regimes - 1]), 0, 1)[None]
    for axes in panels:
        limits = axes.get_ylim()
        # Its height is the panel's, whatever the scale.
        style = {"transform": axes.get_xaxis_transform(), "aspect": "auto", "interpolation": "nearest", "zorder": 0}
        axes.imshow(strip, extent=(x[0], x[-1], 0, 1), **style)
        axes.set_ylim(limits)
        axes.grid(False)
    return [(swatch(colour, 2 * TINT), name) for colour, name in zip(colours, names, strict=True)]


def regime_names(facts: ReportFacts) -> list[str]:
    if facts["hidden"]:
        return [f"state {j}" for j in range(1, len(facts["labels"]) + 1)]
    return [text if text == f"regime {j}" else f"{j}: {text}" for j, text in enumerate(facts["labels"], 1)]


def in_units(quantity: str, facts: ReportFacts, series: str | None = None, stepwise: bool = False) -> str:
    """An axis label. Where the spec does not tell the unit, it is that of the data."""
    unit = (unit_of if stepwise else value_unit)(facts, series) or "data units"
    return f"{quantity}\n({unit}{f' {per_step(facts)}' if stepwise else ''})"


def value_label(facts: ReportFacts, series: str) -> str:
    """A column's header often has the unit."""
    units = facts["units"][series]
    if not (units["unit"] or units["quantity"]) and units["column"] is not None and units["column"] != series:
        return f"{label(series, 16)}\n({label(units['column'], 16)})"
    quantity = "" if units["quantity"] in value_unit(facts, series) else units["quantity"]
    return in_units(f"{label(series, 16)} {quantity}".strip(), facts, series)
