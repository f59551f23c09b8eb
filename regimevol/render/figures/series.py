"""Figures of the sample through time."""

from itertools import combinations

import numpy as np

from regimevol.render.figures.canvas import UNCLIPPED, Drawing, grid, label, legend, logarithmic, stacked, swatch
from regimevol.render.figures.colours import ALARM, INK, MODELS, SOFT, regime_colours
from regimevol.render.figures.timeline import (
    COLUMNS,
    column_means,
    in_units,
    places,
    regime_names,
    shade_regimes,
    time_axis,
    trace,
    value_label,
)
from regimevol.render.report_data import ReportData
from regimevol.render.wording import modelled_unit, unit_of

MOST_PANELS, MOST_INPUTS = 6, 8
SPIKY = 20
"""Beyond this ratio of the highest volatility to the median, a linear axis shows nothing but the spike."""


def _shading_note(contents: ReportData) -> str:
    facts = contents.facts
    shading = "The background shows the " + ("most probable state." if facts["hidden"] else "regime.")
    notes = [shading] * (len(facts["labels"]) > 1)
    notes += [f"The first {MOST_PANELS} series are drawn."] * (len(facts["targets"]) > MOST_PANELS)
    return " ".join(notes)


def series(contents: ReportData) -> Drawing | None:
    if not (fitted := contents.tables.get("fitted")):
        return None
    facts, x = contents.facts, places(fitted["date"])
    shown = [(value_label(facts, name), contents.column("value", name), 0.4) for name in facts["targets"][:MOST_PANELS]]
    target = facts["targets"][0]
    if "level" in fitted:
        unit = modelled_unit(facts["units"][target]["transform"], facts["units"][target]["scale"])
        shown.insert(0, (f"{label(target, 16)}\n({unit or 'data units'})", fitted["level"], 0.8))
    elif "price" in fitted:
        shown.insert(0, (f"{label(target, 16)}\n(price)", fitted["price"], 0.8))
    inputs = [key.removeprefix("input.") for key in fitted if key.startswith("input.")]
    shown += [(value_label(facts, name), fitted[f"input.{name}"], 0.6) for name in inputs[:MOST_INPUTS]]
    if "driver" in fitted and facts["driver"]:
        shown.append((value_label(facts, facts["driver"]), fitted["driver"], 0.4))
    figure, panels = stacked([1.45 if len(shown) > 1 else 2.2] * len(shown))
    for axes, (name, values, width) in zip(panels, shown, strict=True):
        trace(axes, x, values, INK, width if len(x) > 1000 else 0.8)
        axes.set_ylabel(name)
    edges = facts["edges"] if "driver" in fitted else []
    for edge in edges:
        panels[-1].axhline(edge, color=SOFT, linewidth=0.7, linestyle="--")
    legend(figure, shade_regimes(panels, contents, x))
    time_axis(panels[-1], fitted["date"])
    caption = _shading_note(contents) + " Dashed lines are the bands' edges." * bool(edges)
    caption += " The inputs are drawn as the model reads them, after any transform and lag." * bool(inputs)
    caption += f" The first {MOST_INPUTS} of {len(inputs)} are drawn." * (len(inputs) > MOST_INPUTS)
    title = "The series" + (" and its inputs" if inputs else " and its driver" * ("driver" in fitted))
    return Drawing(figure, title, caption)


def volatility(contents: ReportData) -> Drawing | None:
    if not (fitted := contents.tables.get("fitted")):
        return None
    facts, x = contents.facts, places(fitted["date"])
    targets = facts["targets"][:MOST_PANELS]
    figure, panels = stacked([2.3 if len(targets) == 1 else 1.5] * len(targets))
    end = contents.results["fit"]["sample"]["end"] if "fit" in contents.results else facts["latest"]["date"]
    for axes, name in zip(panels, targets, strict=True):
        sd = np.sqrt(contents.column("variance", name))
        trace(axes, x, sd, INK)
        median = axes.axhline(np.median(sd), color=SOFT, linewidth=0.7, linestyle="--")
        (newest,) = axes.plot(x[-1], sd[-1], "o", color=ALARM, markersize=4.5, **UNCLIPPED, zorder=5)
        marks = [(median, "median"), (newest, "newest")]
        if end != facts["latest"]["date"]:
            marks.append((axes.axvline(places([end])[0], color=INK, linewidth=0.8, linestyle=":"), "end of the fit"))
        axes.set_ylim(0, 1.08 * sd.max())
        if sd.max() > SPIKY * np.median(sd):
            axes.set_ylim(0.9 * sd.min(), 1.2 * sd.max())
            logarithmic(axes)
        axes.set_ylabel(in_units("volatility" if len(targets) == 1 else label(name, 16), facts, name, stepwise=True))
    legend(figure, shade_regimes(panels, contents, x) + marks)
    time_axis(panels[-1], fitted["date"])
    caption = f"The standard deviation that the model gives each {facts['step']}, from what came before it."
    caption += " Where spikes are large, the scale is logarithmic." * any(each.get_yscale() == "log" for each in panels)
    return Drawing(figure, "Conditional volatility", caption)


def probabilities(contents: ReportData) -> Drawing | None:
    fitted = contents.tables.get("fitted", {})
    if "smoothed[1]" not in fitted:
        return None
    names, x = regime_names(contents.facts), places(fitted["date"])
    figure, panels = stacked([0.85] * len(names))
    shares = column_means(x, np.column_stack([fitted[f"smoothed[{j + 1}]"] for j in range(len(names))]))
    for axes, name, colour, share in zip(panels, names, regime_colours(len(names)), shares.T, strict=True):
        axes.fill_between(np.linspace(x[0], x[-1], COLUMNS), share, color=colour, linewidth=0)
        axes.set(ylim=(0, 1), yticks=[0, 0.5, 1], yticklabels=["0", "50%", "100%"], ylabel=name)
    time_axis(panels[-1], fitted["date"])
    return Drawing(figure, "Smoothed probabilities", "The probability of each state, given the whole sample.")


def correlations(contents: ReportData) -> Drawing | None:
    facts, fitted, fit = contents.facts, contents.tables.get("fitted"), contents.results.get("fit")
    if not (fitted and fit and len(facts["targets"]) > 1):
        return None
    names, x = facts["targets"], places(fitted["date"])
    matrices = np.array([each["matrices"]["correlation"] for each in fit["regimes"]], dtype=float)
    pairs = list(combinations(range(len(names)), 2))
    if len(pairs) > MOST_PANELS:
        return _correlation_matrices(contents, matrices)
    figure, panels = stacked([2.1 if len(pairs) == 1 else 1.4] * len(pairs))
    window = max(min(len(x) // 10, 250), 2)
    for axes, (i, j) in zip(panels, pairs, strict=True):
        a, b = (contents.column("std_residual", names[at]) for at in (i, j))
        cross, own, other = (np.cumsum(each) for each in (a * b, a * a, b * b))
        cross, own, other = (each[window:] - each[:-window] for each in (cross, own, other))
        rolling = trace(axes, x[window:], cross / np.sqrt(own * other), SOFT, 0.7, alpha=0.7)
        constant = matrices[fitted["regime"] - 1, i, j]
        model = trace(axes, x, fitted.get(f"correlation.{names[i]}.{names[j]}", constant), INK, 1.0)
        axes.set(title=f"{label(names[i], 22)} and {label(names[j], 22)}", ylabel="correlation")
    lines = [(model, "the model's"), (rolling, f"last {window} {facts['step']}s")]
    legend(figure, shade_regimes(panels, contents, x) + lines)
    time_axis(panels[-1], fitted["date"])
    return Drawing(figure, "Correlations", "Of the shocks: the model's, and that of a rolling window of residuals.")


def _correlation_matrices(contents: ReportData, matrices: np.ndarray) -> Drawing:
    names, titles = [label(name, 10) for name in contents.facts["targets"]], regime_names(contents.facts)
    if (matrices == matrices[0]).all():
        matrices, titles = matrices[:1], [""]
    figure, panels = grid(min(len(matrices), MOST_PANELS), 1, 3.6)
    for axes, matrix, title in zip(panels, matrices, titles, strict=False):
        image = axes.imshow(matrix, cmap="PuOr_r", vmin=-1, vmax=1)
        axes.set_xticks(range(len(names)), names, rotation=90)
        axes.set_yticks(range(len(names)), names)
        axes.set_title(label(title))
        axes.grid(False)
        for (i, j), value in np.ndenumerate(matrix) if len(names) <= 7 else ():
            axes.text(j, i, f"{value:.2f}", ha="center", va="center", color="w" if abs(value) > 0.6 else INK)
    figure.colorbar(image, ax=panels, label="correlation", shrink=0.8, panchor=False)
    return Drawing(figure, "Correlations", "Of the shocks. With DCC, these are the targets that they return to.")


def volatilities(contents: ReportData) -> Drawing | None:
    """Of the models that are compared."""
    models = [each for each in contents.models if "fitted" in each.tables]
    kinds = [(each.facts["targets"][0], unit_of(each.facts), each.tables["fitted"]["date"].dtype) for each in models]
    if not models:
        return None
    first, target = models[0].facts, kinds[0][0]
    alike = [model for model, kind in zip(models, kinds, strict=True) if kind[1:] == kinds[0][1:]]
    figure, (axes,) = stacked([2.6])
    lines = []
    for model in alike:
        if (at := contents.models.index(model)) < len(MODELS):
            sd = np.sqrt(model.column("variance", model.facts["targets"][0]))
            trace(axes, places(model.tables["fitted"]["date"]), sd, MODELS[at], 0.7, alpha=0.85)
            lines.append((swatch(MODELS[at]), model.name))
    axes.set_ylim(bottom=0)
    axes.set_ylabel(in_units("volatility", first, target, stepwise=True))
    legend(figure, lines)
    dates = [model.tables["fitted"]["date"] for model in alike]
    time_axis(axes, [min(each[0] for each in dates), max(each[-1] for each in dates)])
    rest = f" {len(lines)} of the {len(contents.models)} models are drawn." * (len(lines) < len(contents.models))
    return Drawing(figure, "Conditional volatility", f"Each model's standard deviation, one step ahead.{rest}")
