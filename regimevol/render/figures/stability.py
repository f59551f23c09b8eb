"""Figures of `stability`."""

from typing import Any

import numpy as np

from regimevol.arrays import Floats
from regimevol.render.figures.canvas import UNCLIPPED, Drawing, label, legend, logarithmic, rows_named, stacked, swatch
from regimevol.render.figures.colours import ACCENT, ALARM, INK, MODELS, regime_colours
from regimevol.render.figures.timeline import places, time_axis, trace
from regimevol.render.report_data import ReportData
from regimevol.render.wording import unit_of

HEADROOM = 1000
"""A moment that grows to so many times its lowest value has run away, and its size means nothing."""
ORDERS = {"variance": "2", "kurtosis": "4"}
MOST_PANELS = 6


def exponents(contents: ReportData) -> Drawing | None:
    """Only for the result of `stability` alone. A model's report has the table, and more telling figures."""
    if not (found := contents.results.get("stability")) or "targets" in contents.facts:
        return None
    regimes = found["regimes"] if len(found["regimes"]) > 1 else []
    rows = [("the model", found["lyapunov"]["estimate"], INK)]
    rows += [(f"member {j}", own["lyapunov"]["estimate"], INK) for j, own in enumerate(found.get("members", ()), 1)]
    colours = regime_colours(len(regimes))
    rows += [(own["label"], own["lyapunov"], colour) for own, colour in zip(regimes, colours, strict=True)]
    figure, (axes,) = stacked([0.8 + 0.25 * len(rows)])
    entries = [(axes.axvline(0, color=ALARM, linewidth=0.9), "explosive beyond")]
    for at, (_, value, colour) in enumerate(rows):
        if value is None:
            axes.text(0.02, at, "no finite exponent", transform=axes.get_yaxis_transform(), va="center")
        else:
            axes.plot(value, at, "o", color=colour)
    if interval := found["lyapunov"].get("interval"):
        line = axes.hlines(0, interval["low"], interval["high"], color=INK)
        entries.append((line, f"{100 * interval['level']:g}% interval"))
    rows_named(axes, [name for name, _, _ in rows])
    axes.locator_params(axis="x", nbins=5)
    axes.set_xlabel("Lyapunov exponent (per step)")
    legend(figure, entries)
    return Drawing(figure, "Exponents", "Below zero, the effect of a shock on the variance dies out.")


def moments(contents: ReportData) -> Drawing | None:
    """Of one model, or of several laid over each other."""
    models = _comparable(contents.models) if contents.models else {INK: contents}
    curves = {colour: _moment_curves(model) for colour, model in models.items()}
    every = [values for own in curves.values() for values in own.values()]
    if not any(np.nanmax(each) > np.nanmin(each) * (1 + 1e-6) for each in every):
        return None
    keys = list(dict.fromkeys(key for own in curves.values() for key in own))[:MOST_PANELS]
    stamps = {colour: _stamps(models[colour]) for colour, own in curves.items() if own}
    figure, panels = stacked([2.1 if contents.models else 1.5] * len(keys))
    unit = unit_of(models[next(iter(stamps))].facts) or "data units"
    for axes, key in zip(panels, keys, strict=True):
        lines = {colour: own[key] for colour, own in curves.items() if key in own}
        # The first model is mostly the plainest, and would be hidden.
        for colour, values in reversed(lines.items()):
            marker = "o" if len(values) <= 60 else ""
            trace(
                axes,
                places(stamps[colour]),
                values,
                colour,
                0.9 if contents.models else 1.2,
                marker=marker,
                markersize=3,
            )
        axes.set_ylabel(
            label(key.replace(".", ", ", 1), 18)
            + (f"\n({unit} squared)" if key.startswith("variance") else "\n(normal: 3)")
        )
        if max(map(np.nanmax, lines.values())) > 30 * min(map(np.nanmin, lines.values())) > 0:
            logarithmic(axes)
        else:
            axes.set_ylim(0, 1.08 * max(map(np.nanmax, lines.values())))
    time_axis(panels[-1], [min(each[0] for each in stamps.values()), max(each[-1] for each in stamps.values())])
    subject = "each model" if contents.models else "the model"
    caption = f"What {subject} implies from the succession of regimes alone, without the shocks that occurred."
    if len(every) < 2 * len(stamps) or not all(np.isfinite(each).all() for each in every):
        caption += f" A moment is left out where it is infinite, unknown, or over {HEADROOM:,} times its lowest value."
    if contents.models:
        legend(figure, [(swatch(colour), models[colour].name) for colour in stamps])
        count = len(contents.models)
        caption += f" {len(stamps)} of the {count} models are drawn." * (len(stamps) < count)
    return Drawing(figure, "Variance and kurtosis through time", caption)


def _comparable(models: list[ReportData]) -> dict[str, ReportData]:
    """By colour, those that have the unit and the kind of dates of the first."""
    known = {colour: each for colour, each in zip(MODELS, models, strict=False) if _moment_curves(each)}
    kinds = {colour: (unit_of(each.facts), _stamps(each).dtype) for colour, each in known.items()}
    return {colour: each for colour, each in known.items() if kinds[colour] == next(iter(kinds.values()))}


def _stamps(model: ReportData) -> Any:
    table = model.tables["moments"]
    return table["date" if "date" in table else "t"]


def _moment_curves(model: ReportData) -> dict[str, Floats]:
    curves = {}
    for key, column in model.tables.get("moments", {}).items():
        if (stem := key.partition(".")[0]) in ORDERS:
            values = np.asarray(column, dtype=float)
            drawable = np.isfinite(values) & (values <= HEADROOM * np.fmin.reduce(values))
            condition = model.results["stability"]["moments"].get(ORDERS[stem])
            infinite = condition is not None and condition["finite"] is False
            if drawable.all() or (drawable.any() and not infinite):
                curves[key] = np.where(drawable, values, np.nan)
    return curves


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
