"""Figures of `stability`."""

from typing import Any

import numpy as np

from regimevol.render.figures.canvas import UNCLIPPED, Drawing, label, legend, stacked, swatch
from regimevol.render.figures.colours import ACCENT, ALARM, INK
from regimevol.render.figures.timeline import places, time_axis, trace
from regimevol.render.report_data import ReportData
from regimevol.render.wording import unit_of

CEILING = 1e30


def moments(contents: ReportData) -> Drawing | None:
    table = contents.tables.get("moments", {})
    shown = {
        key: values
        for key, column in table.items()
        if key.partition(".")[0] in ("variance", "kurtosis")
        and np.isfinite(values := np.asarray(column, dtype=float)).any()
    }
    if not any(np.nanmax(each) > np.nanmin(each) * (1 + 1e-6) for each in shown.values()):
        return None
    stamps, keys = table["date" if "date" in table else "t"], list(shown)[:6]
    figure, panels = stacked([1.5] * len(keys))
    unit = unit_of(contents.facts) or "data units"
    for axes, key in zip(panels, keys, strict=True):
        values = np.minimum(np.where(np.isfinite(shown[key]), shown[key], np.nan), CEILING)
        trace(axes, places(stamps), values, INK, marker="o" if len(values) <= 60 else "", markersize=3)
        axes.set_ylabel(label(key, 20) + (f"\n({unit}, squared)" if key.startswith("variance") else "\n(normal: 3)"))
        if np.nanmax(values) > 30 * np.nanmin(values) > 0:
            _logarithmic(axes)
    time_axis(panels[-1], stamps)
    caption = "What the model implies from the succession of regimes alone, without the shocks that occurred."
    if len(shown) < 2 or not all(np.isfinite(each).all() for each in shown.values()):
        caption += " What is infinite or unknown is not drawn."
    return Drawing(figure, "Variance and kurtosis through time", caption)


def _logarithmic(axes: Any) -> None:
    """matplotlib's own labels for this scale are mathematical text, which is off."""
    from matplotlib import ticker

    axes.set_yscale("log")
    axes.yaxis.set_major_formatter(ticker.StrMethodFormatter("{x:g}"))
    axes.yaxis.set_minor_formatter(ticker.NullFormatter())


def region(contents: ReportData) -> Drawing | None:
    stability = contents.results.get("stability")
    if not (stability and (found := stability.get("region"))):
        return None
    figure, (axes,) = stacked([2.8])
    bounds = {
        key: [np.array(found[key][end], dtype=float) for end in ("from", "to")] for key in ("stable", "finite_variance")
    }
    known = np.concatenate([*bounds["stable"], *bounds["finite_variance"], [found["at"][1], 0]])
    bottom, top = np.nanmin(known), np.nanmax(known)
    top += 0.1 * (top - bottom) or 1
    for (low, high), alpha in zip(bounds.values(), (0.18, 0.3), strict=True):
        axes.fill_between(found["values"], low, np.nan_to_num(high, nan=top), color=ACCENT, alpha=alpha, linewidth=0)
    (point,) = axes.plot(*found["at"], "o", color=ALARM, markeredgecolor="white", markersize=7, **UNCLIPPED, zorder=5)
    axes.set(xlabel=label(found["x"]), ylabel=label(found["y"]), ylim=(bottom, top))
    axes.margins(x=0)
    entries = [(swatch(ACCENT, 0.18), "stable"), (swatch(ACCENT, 0.43), "stable, with a finite variance")]
    legend(figure, [*entries, (point, "this model")])
    return Drawing(figure, "The stability region", "Over two parameters, with the others held at their values.")
