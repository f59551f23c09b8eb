"""Figures of the data before any model, from `describe` and `check`."""

import numpy as np

from regimevol.documents.describe import SeriesSummary
from regimevol.render.figures.canvas import Drawing, grid, label, legend, rows_named, stacked, swatch
from regimevol.render.figures.colours import ACCENT, ALARM, FAINT, INK, SOFT, regime_colours
from regimevol.render.figures.timeline import places, time_axis, trace
from regimevol.render.report_data import ReportData

MOST_PANELS, MOST_ROWS = 6, 30


def ranges(contents: ReportData) -> Drawing | None:
    if not (found := contents.results.get("describe")):
        return None
    measured = {name: each for name, each in found["series"].items() if "tests" in each}
    if not measured:
        return None
    regimes = found["regimes"][:MOST_ROWS]
    colours = [INK, *regime_colours(len(found["regimes"]))]
    figure, panels = grid(min(len(measured), MOST_PANELS), 1, 0.9 + 0.22 * len(regimes))
    for axes, (name, whole) in zip(panels, measured.items(), strict=False):
        rows: list[SeriesSummary | None] = [whole, *(each["series"].get(name) for each in regimes)]
        for at, own in enumerate(rows):
            if own:
                axes.hlines(at, own["min"], own["max"], color=SOFT, linewidth=0.8)
                sd = own["std"] or 0
                axes.hlines(at, own["mean"] - sd, own["mean"] + sd, color=colours[at], linewidth=7)
        rows_named(axes, ["all", *(each["label"] for each in regimes)])
        axes.set_xlabel(label(name))
    caption = "A line runs from the lowest value to the highest, and a bar is the mean ± one standard deviation."
    caption += f" The first {MOST_PANELS} series are drawn." * (len(measured) > MOST_PANELS)
    return Drawing(figure, "Ranges of the series", caption)


def delay(contents: ReportData) -> Drawing | None:
    if not (found := contents.results["describe"].get("delay") if "describe" in contents.results else None):
        return None
    figure, (axes,) = stacked([2.2])
    trace(axes, np.array(found["days"], dtype=float), np.array(found["likelihood_ratio"]), INK, 1.2)
    axes.axvspan(*found["as_good"], color=FAINT, linewidth=0, zorder=0)
    best = axes.axvline(found["best"], color=ALARM, linewidth=0.9)
    axes.set(xlabel=f"delay of {label(found['series'])} ({found['unit']})", ylabel="likelihood ratio")
    legend(figure, [(best, "best"), (swatch(FAINT), "about as good")])
    return Drawing(figure, "The delay", f"How well {found['series']} explains {found['target']} at each delay.")


def coverage(contents: ReportData) -> Drawing | None:
    if not (found := contents.results.get("check")):
        return None
    spans = [(name, own["start"], own["end"], SOFT) for name, own in found["series"].items() if own["n"]]
    if sample := found["sample"]:
        spans.insert(0, ("the sample", sample["start"], sample["end"], ACCENT))
    # Dates and row numbers share no axis.
    if not (spans := [each for each in spans if type(each[1]) is type(spans[0][1])][:MOST_ROWS]):
        return None
    names, starts, ends, colours = zip(*spans, strict=True)
    figure, (axes,) = stacked([0.5 + 0.3 * len(names)])
    axes.hlines(range(len(names)), places(starts), places(ends), color=list(colours), linewidth=9)
    rows_named(axes, names)
    time_axis(axes, [min(starts), max(ends)], most=6)
    return Drawing(figure, "What the data covers", "Each series from its first row to its last, and the sample.")
