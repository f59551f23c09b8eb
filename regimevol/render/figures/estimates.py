"""Figures of the parameters."""

import re

from regimevol.documents.fit import ParameterEntry
from regimevol.render.figures.canvas import UNCLIPPED, Drawing, grid, label, legend, swatch
from regimevol.render.figures.colours import ALARM, INK, SOFT, regime_colours
from regimevol.render.figures.timeline import ends_named, in_units, places, regime_names, trace
from regimevol.render.report_data import ReportData
from regimevol.render.wording import per_step

MOST_PANELS = 12
Z_95 = 1.96


def _split(name: str) -> tuple[str, int]:
    """A parameter's stem, and its regime, which is 0 for one that does not switch."""
    found = re.fullmatch(r"(.*)\[(\d+)\]", name, re.DOTALL)
    return (found[1], int(found[2])) if found else (name, 0)


def _left_out(count: int) -> str:
    return f" The first {MOST_PANELS} of {count} are drawn." * (count > MOST_PANELS)


def by_regime(contents: ReportData) -> Drawing | None:
    groups: dict[str, dict[int, ParameterEntry]] = {}
    for name, entry in contents.results["fit"]["parameters"].items() if "fit" in contents.results else ():
        stem, regime = _split(name)
        if regime:
            groups.setdefault(stem, {})[regime] = entry
    if not groups:
        return None
    names = regime_names(contents.facts)
    colours = regime_colours(len(names))
    columns = 1 if len(names) > 12 else 2
    figure, panels = grid(min(len(groups), MOST_PANELS), columns, 1.6)
    for axes, (stem, entries) in zip(panels, groups.items(), strict=False):
        for regime, entry in entries.items():
            colour, error = colours[regime - 1], entry["std_error"]
            axes.errorbar(
                regime, entry["estimate"], error and Z_95 * error, fmt="o", color=colour, capsize=3,
                markerfacecolor=colour if error else "white",
            )  # fmt: skip
        ticks = range(1, len(names) + 1, -(-len(names) // (12 // columns)))
        axes.set(title=label(stem, 20), xticks=ticks, xlim=(0.4, len(names) + 0.6))
        axes.set_xlabel("state" if contents.facts["hidden"] else "regime")
        axes.margins(y=0.12)
    legend(figure, list(zip(map(swatch, colours), names, strict=True)))
    caption = "With 95% intervals. A hollow point is fixed, on a bound or not identified, and has none."
    return Drawing(figure, "Estimates by regime", caption + _left_out(len(groups)))


def news_impact(contents: ReportData) -> Drawing | None:
    facts = contents.facts
    curves = {name: found for name in facts.get("targets", ()) if (found := contents.tables.get(f"news.{name}"))}
    if not curves:
        return None
    figure, panels = grid(len(curves), 1, 2.4 if len(curves) == 1 else 1.9)
    for axes, (name, curve) in zip(panels, curves.items(), strict=True):
        colours = regime_colours(count) if (count := len(curve["volatility"])) > 1 else [INK]
        lines = [
            trace(axes, curve["shock"], row, colour, 1.6)
            for row, colour in zip(curve["volatility"], colours, strict=True)
        ]
        axes.axvline(0, color=SOFT, linewidth=0.5)
        axes.set_xlabel(in_units(f"shock to {label(name, 16)}", facts, name).replace("\n", " "))
        axes.set_ylabel(in_units("next volatility", facts, name, stepwise=True))
    legend(figure, list(zip(lines, regime_names(facts), strict=True)) if count > 1 else [])
    step = facts["step"]
    caption = f"The volatility that follows a shock in {per_step(facts)} of median volatility"
    caption += f", by the next {step}'s regime." if count > 1 else "."
    caption += " Each series responds to its own shock." * (len(facts["targets"]) > 1)
    caption += " A shock also moves the states' probabilities, and the curve includes that." * facts["hidden"]
    return Drawing(figure, "News impact", caption)


def history(contents: ReportData) -> Drawing | None:
    if not (runs := contents.tables.get("history")):
        return None
    groups: dict[str, dict[int, str]] = {}
    for name in (key.removeprefix("estimates.") for key in runs if key.startswith("estimates.")):
        stem, regime = _split(name)
        groups.setdefault(stem, {})[regime] = name
    names, x, stored = regime_names(contents.facts), places(runs["end"]), runs["stored"]
    colours = dict(enumerate(regime_colours(len(names)), 1))
    figure, panels = grid(min(len(groups), MOST_PANELS), 2, 1.3)
    for axes, (stem, members) in zip(panels, groups.items(), strict=False):
        for regime, name in members.items():
            colour, values = colours.get(regime, INK), runs[f"estimates.{name}"]
            own, spread = values[stored], Z_95 * runs[f"std_errors.{name}"][stored]
            axes.fill_between(x[stored], own - spread, own + spread, color=colour, alpha=0.15, linewidth=0)
            trace(axes, x[stored], own, colour, 1.2, marker="o" if len(x) <= 40 else "", markersize=3, **UNCLIPPED)
            (cross,) = axes.plot(x[~stored], values[~stored], "x", color=ALARM, markersize=4, **UNCLIPPED)
        axes.set_title(label(stem, 20))
        ends_named(axes, runs["end"])
    entries = list(zip(map(swatch, colours.values()), names, strict=True)) if len(names) > 1 else []
    legend(figure, entries + [(cross, "not stored")] * (not stored.all()))
    caption = f"From {len(x):,} runs of fit, each at the last date of its data, with 95% intervals."
    return Drawing(figure, "Estimates over the run history", caption + _left_out(len(groups)))
