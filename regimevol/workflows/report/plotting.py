"""One figure of a result that is in memory, drawn as a report draws it."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import TYPE_CHECKING, Any

from regimevol.batches.summary import BatchResult
from regimevol.errors import SpecError, listed
from regimevol.render import figures
from regimevol.render.figures.canvas import Drawing, studio
from regimevol.render.report_data import ReportData
from regimevol.results.record import Result
from regimevol.workflows.report.one_result import contents_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Draw = Callable[[ReportData], Drawing | None]
# What a user of each command expects first. Where none of them applies, the catalogue's order decides.
EXPECTED = {
    "fit": ("volatility", "volatilities"),
    "init": ("volatility",),
    "forecast": ("forecast_fan",),
    "stability": ("exponents",),
    "describe": ("correlograms",),
    "report": ("forecast_fan", "volatilities"),
}


def plot(result: Result, figure: str | None = None) -> "Figure":
    """`figure` is a name in the report's catalogue, such as "qq". No file is written, and pyplot is not used."""
    contents = contents_of(result)
    catalogue = {name: draw for name, _, draw in figures.catalogue()}
    wanted = dict.fromkeys([*EXPECTED.get(result.command, ()), *catalogue]) if figure is None else [figure]
    with studio():
        for name in wanted:
            if name in catalogue and (drawing := _drawn(name, catalogue[name], contents)):
                drawing.figure.set_label(drawing.title)
                # Ticks are made at the first drawing, and would take the style that holds then.
                drawing.figure.draw_without_rendering()
                return drawing.figure
        raise SpecError(_refusal(result, figure, list(_applying(catalogue, contents))))


def _applying(catalogue: dict[str, Draw], contents: ReportData) -> Iterator[str]:
    for name, draw in catalogue.items():
        with suppress(*figures.UNDRAWABLE):
            if draw(contents):
                yield name


def _drawn(name: str, draw: Draw, contents: ReportData) -> Drawing | None:
    try:
        return draw(contents)
    except figures.UNDRAWABLE as error:
        raise SpecError(f"The figure `{name}` cannot be drawn: {error}.") from error


def _refusal(result: Result[Any], figure: str | None, names: list[str]) -> str:
    text = f"This result of `{result.command}` has no figure" + (f" `{figure}`." if figure and names else ".")
    if names:
        text += f" It has {listed([f'`{name}`' for name in names])}."
    if isinstance(result, BatchResult) and result.results:
        text += f" Each of its members may have more, as in `result[{next(iter(result.results))!r}].plot()`."
    return text
