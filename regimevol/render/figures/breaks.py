"""The figure of `changepoint`."""

from typing import Any

import numpy as np

from regimevol.analysis.breaks.findings import is_significant
from regimevol.documents.changepoint import ChangepointDocument
from regimevol.render.figures.canvas import Drawing, label, legend, stacked, swatch
from regimevol.render.figures.colours import ALARM, INK, MODELS, SOFT
from regimevol.render.figures.timeline import places, time_axis, trace, value_label
from regimevol.render.report_data import Frame, ReportData


def breaks(contents: ReportData) -> Drawing | None:
    """Without a break, it is drawn only for a reader who ran `changepoint`."""
    found, curve = contents.results.get("changepoint"), contents.tables.get("cusum")
    asked = any((each["part"], each["status"]) == ("changepoint", "stored") for each in contents.facts["sources"])
    asked = asked or "fit" not in contents.results
    if not (found and (found["breaks"] or (asked and curve))):
        return None
    figure, panels = stacked([2.3, 1.7] if curve else [2.3])
    entries = [_segments(panels[0], contents, found)]
    caption = "The stretches of constant variance that the search found."
    if found["breaks"]:
        proven = is_significant(found["whole_sample"], found["level"])
        style = {"color": ALARM, "linewidth": 0.8, "linestyle": "-" if proven else "--"}
        for axes in panels:
            at = places([each["date"] for each in found["breaks"]])
            lines = axes.vlines(at, 0, 1, transform=axes.get_xaxis_transform(), **style)
        entries.append((lines, "break" if proven else "possible break"))
        caption += " The whole-sample test does not confirm a break." * (not proven)
    if curve:
        entries.append(_curve(panels[1], curve, found))
        caption += (
            " Below, the cumulated squares of the whole sample: the curve rises while the variance is above its"
            " average, and turns at a break. Persistent volatility alone can carry it past the bounds."
        )
    legend(figure, entries)
    time_axis(panels[-1], [found["segments"][0]["start"], found["segments"][-1]["end"]])
    return Drawing(figure, "Breaks and segments", caption)


def _segments(axes: Any, contents: ReportData, found: ChangepointDocument) -> tuple[Any, str]:
    segments, fitted = found["segments"], contents.tables.get("fitted")
    if fitted:
        trace(axes, places(fitted["date"]), contents.column("value", found["series"]), SOFT, 0.4)
    starts = places([*(each["start"] for each in segments), segments[-1]["end"]])
    mean, sd = (np.array([each[key] for each in segments], dtype=float) for key in ("mean", "volatility"))
    band = axes.stairs(mean + 2 * sd, starts, baseline=mean - 2 * sd, fill=True, color=MODELS[0], alpha=0.25, zorder=3)
    axes.use_sticky_edges = False
    axes.set_ylabel(value_label(contents.facts, found["series"]) if fitted else label(found["series"]))
    return swatch(MODELS[0], band.get_alpha()), "mean ± 2 standard deviations"


def _curve(axes: Any, curve: Frame, found: ChangepointDocument) -> tuple[Any, str]:
    trace(axes, places(curve["date"]), curve["statistic"], INK, 1.0)
    for side in ("lower", "upper"):
        bound = axes.axhline(curve[side][0], color=INK, linewidth=0.9, linestyle=":")
    axes.set_ylabel(f"ICSS statistic\n({found['test']})")
    return bound, f"{100 * found['level']:g}% bounds, ±{curve['upper'][0]:.3f}"
