"""A report's figures. Each function gives None where its figure does not apply."""

from collections.abc import Callable
from dataclasses import dataclass

from regimevol.documents.report import FigureEntry
from regimevol.errors import Notice
from regimevol.render.report_data import ReportData

FIGURE_BYTES = 1_800_000
"""For all figures together. A page holds them in base64, which is a third larger, and stays under 3 MB."""
RESOLUTIONS = (200, 150, 110, 80, 55)
UNDRAWABLE = (ValueError, ArithmeticError)


@dataclass(frozen=True)
class Picture:
    entry: FigureEntry
    png: bytes


def catalogue() -> list[tuple[str, str, Callable]]:
    """Each figure's file name, chapter and function. No file is named after a user's text."""
    from regimevol.render.figures import (
        breaks,
        comparison,
        estimates,
        forecast,
        inputs,
        residuals,
        series,
        simulation,
        stability,
    )

    return [
        ("series", "overview", series.series),
        ("volatility", "overview", series.volatility),
        ("volatilities", "overview", series.volatilities),
        ("probabilities", "overview", series.probabilities),
        ("correlations", "overview", series.correlations),
        ("forecast_fan", "forecast", forecast.fans),
        ("forecast_prices", "forecast", forecast.price_fans),
        ("forecast_volatility", "forecast", forecast.volatility_ahead),
        ("estimates", "fit", estimates.by_regime),
        ("news_impact", "fit", estimates.news_impact),
        ("correlograms", "diagnostics", residuals.correlograms),
        ("qq", "diagnostics", residuals.quantiles),
        ("exponents", "stability", stability.exponents),
        ("moments", "stability", stability.moments),
        ("region", "stability", stability.region),
        ("breaks", "changepoint", breaks.breaks),
        ("criteria", "compare", comparison.criteria),
        ("var_hits", "backtest", comparison.hits),
        ("loss_differences", "backtest", comparison.losses),
        ("candidates", "select", comparison.candidates),
        ("ranges", "describe", inputs.ranges),
        ("delay", "describe", inputs.delay),
        ("coverage", "describe", inputs.coverage),
        ("paths", "simulate", simulation.paths),
        ("history", "history", estimates.history),
    ]


def draw_all(contents: ReportData, notices: list[Notice]) -> list[Picture]:
    """As sharp as the size allows. A figure whose numbers cannot be drawn is left out, with a warning."""
    from regimevol.render.figures.canvas import png, studio

    drawn = []
    with studio():
        for name, chapter, draw in catalogue():
            try:
                if drawing := draw(contents):
                    entry: FigureEntry = {
                        "file": f"figures/{name}.png",
                        "chapter": chapter,
                        "title": drawing.title,
                        "caption": drawing.caption.strip(),
                    }
                    drawn.append((drawing.figure, Picture(entry, png(drawing.figure, RESOLUTIONS[0]))))
            except UNDRAWABLE as error:
                notices.append(Notice("figure_missing", f"The figure `{name}` cannot be drawn: {error}."))
        pictures = [picture for _, picture in drawn]
        for dpi in RESOLUTIONS[1:]:
            if sum(len(picture.png) for picture in pictures) > FIGURE_BYTES:
                pictures = [Picture(picture.entry, png(figure, dpi)) for figure, picture in drawn]
    return pictures
