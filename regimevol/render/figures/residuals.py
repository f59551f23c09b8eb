"""Figures that show what a model leaves unexplained."""

from textwrap import fill
from typing import Any

import numpy as np

from regimevol.render.figures.canvas import Drawing, grid, label, legend, swatch
from regimevol.render.figures.colours import ACCENT, ALARM, FAINT, INK, SOFT, regime_colours
from regimevol.render.figures.timeline import regime_names
from regimevol.render.report_data import Frame, ReportData, rows_where

KINDS = {"acf": "correlation", "pacf": "partial"}
MOST_DESCRIBED = 3


def _tables(contents: ReportData, stem: str) -> dict[str, Frame]:
    return {key.removeprefix(f"{stem}."): each for key, each in contents.tables.items() if key.startswith(f"{stem}.")}


def _described(contents: ReportData) -> dict[str, Frame]:
    """The targets' own, for a folder that has no fit."""
    if not (found := contents.results.get("describe")):
        return {}
    entries = {name: found["series"][name] for name in found["targets"][:MOST_DESCRIBED]}
    return {
        name: {key: np.array(column, dtype=float) for key, column in entry["correlogram"].items()}
        for name, entry in entries.items()
        if "tests" in entry and "correlogram" in entry
    }


def correlograms(contents: ReportData) -> Drawing | None:
    own_tables = _tables(contents, "correlogram") if "fitted" in contents.tables else _described(contents)
    rows = [(label(name, 16), each, kind) for name, each in own_tables.items() for kind in KINDS]
    residuals = _tables(contents, "residual_correlogram")
    rows += [
        (f"{label(name, 10)} residuals" if len(residuals) > 1 else "residuals", each, "acf")
        for name, each in residuals.items()
    ]
    if not rows:
        return None
    figure, panels = grid(2 * len(rows), 2, 1.45, sharex=True)
    entries: dict[str, Any] = {}
    for (name, columns, kind), own, squared in zip(rows, panels[::2], panels[1::2], strict=True):
        entries |= _correlogram(own, columns, kind, "") | _correlogram(squared, columns, kind, "_squared")
        own.set(title=name, ylabel=KINDS[kind])
        squared.set_title("squared")
    for axes in panels[-2:]:
        axes.set_xlabel(f"lag ({contents.facts.get('step', 'step')}s)")
        axes.xaxis.get_major_locator().set_params(integer=True)
    legend(figure, [(handle, text) for text, handle in entries.items()])
    caption = (
        "The plain 95% band assumes independence, and is too narrow where volatility clusters; the robust one is not. "
    )
    caption += "A good model leaves its standardised residuals inside." * bool(residuals)
    return Drawing(figure, "Correlograms", caption)


def _correlogram(axes: Any, columns: Frame, kind: str, suffix: str) -> dict[str, Any]:
    lags, robust = columns["lag"], columns[f"band_nonparametric{suffix}"]
    edges = np.append(lags - 0.5, lags[-1] + 0.5)
    axes.stairs(robust, edges, baseline=-robust, fill=True, color=FAINT)
    axes.vlines(lags, 0, columns[f"{kind}{suffix}"], color=INK, linewidth=min(3, 50 / len(lags)), zorder=3)
    axes.axhline(0, color=SOFT, linewidth=0.5)
    entries = {"robust band": swatch(FAINT)}
    bands = [("plain band", "band_plain", ALARM, "--")] + [("GARCH band", "band_garch", ACCENT, ":")] * (not suffix)
    for text, key, colour, style in bands:
        for sign in (1, -1) if np.isfinite(columns.get(key, np.nan)).all() else ():
            (entries[text],) = axes.plot(lags, sign * columns[key], color=colour, linestyle=style, linewidth=0.9)
    axes.use_sticky_edges = False
    axes.margins(x=0.01, y=0.08)
    axes.grid(False)
    return entries


def quantiles(contents: ReportData) -> Drawing | None:
    if not (tables := _tables(contents, "qq")):
        return None
    names = regime_names(contents.facts)
    colours = [INK, *regime_colours(len(names))]
    figure, panels = grid(len(tables), 2, 2.6 if len(tables) == 1 else 2.2)
    for axes, (name, table) in zip(panels, tables.items(), strict=True):
        regimes = np.unique(table["regime"]).tolist()
        for regime in regimes:
            points = rows_where(table, table["regime"] == regime)
            axes.fill_between(points["expected"], points["low"], points["high"], color=FAINT, linewidth=0)
            axes.plot(points["expected"], points["observed"], "o", color=colours[regime], markersize=2.2)
        ends = [table["expected"].min(), table["expected"].max()]
        axes.plot(ends, ends, color=ALARM, linewidth=0.8)
        axes.set(
            xlabel=fill(f"{table['distribution'][0]} quantile", 22 if len(tables) > 1 else 50),
            ylabel="standardised residual",
        )
        axes.set_title(label(name, 20) if len(tables) > 1 else "")
    legend(figure, [(swatch(colours[regime]), names[regime - 1]) for regime in regimes if regime])
    caption = "Points that leave the grey 95% band at the ends show tails that the distribution misjudges."
    if contents.facts["hidden"]:
        caption = "Against the normal. The model mixes its states, so it expects heavier tails than this line itself."
    return Drawing(figure, "QQ plot", caption)
