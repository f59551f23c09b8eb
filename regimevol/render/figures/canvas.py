"""matplotlib, set up so that a figure's bytes depend on its content alone."""

import io
import logging
import math
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np

from regimevol.render.figures.colours import FAINT, INK, SOFT
from regimevol.render.numbers import number
from regimevol.render.text import printable

WIDTH = 5.2
"""In inches. Across a phone of 390 pixels, text of 10 points is then over 10 pixels high."""
LONGEST_LABEL = 36
"""In characters."""
MOST_COLUMNS = 5
"""Of a legend."""
UNCLIPPED = {"clip_on": False, "in_layout": False}
"""For marks on a panel's edge."""
STYLE: dict[Any, Any] = {
    # A user's `$` is no mathematics.
    "text.parse_math": False,
    "figure.constrained_layout.w_pad": 0.07,
    "font.size": 10, "axes.titlesize": 10, "axes.titlelocation": "left", "axes.titleweight": "bold",
    "text.color": INK, "axes.labelcolor": SOFT, "axes.edgecolor": SOFT, "xtick.color": SOFT, "ytick.color": SOFT,
    "axes.linewidth": 0.6, "axes.spines.top": False, "axes.spines.right": False, "axes.axisbelow": True,
    "axes.grid": True, "axes.grid.axis": "y", "grid.color": FAINT, "grid.linewidth": 0.5,
    "lines.linewidth": 1.2,
    "legend.frameon": False, "legend.columnspacing": 1.0, "legend.handlelength": 1.3, "legend.borderpad": 0.1,
}  # fmt: skip


@dataclass(frozen=True)
class Drawing:
    figure: Any
    title: str
    caption: str


@contextmanager
def studio() -> Iterator[None]:
    """Around all drawing. It sets aside the user's own style, and keeps matplotlib's remarks out of cron's mail.

    Without a home folder matplotlib falls back on a temporary cache, and says so. It also warns of each character
    that its font lacks.
    """
    logger = logging.getLogger("matplotlib")
    level = logger.level
    logger.setLevel(logging.ERROR)
    try:
        import matplotlib

        defaults: dict[Any, Any] = {key: value for key, value in matplotlib.rcParamsDefault.items() if key != "backend"}
        with matplotlib.rc_context(defaults | STYLE), warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    finally:
        logger.setLevel(level)


def stacked(heights: Sequence[float]) -> tuple[Any, list[Any]]:
    """Panels of these heights, on one horizontal axis."""
    figure = _figure(sum(heights) + 0.5)
    axes = figure.subplots(len(heights), sharex=True, squeeze=False, height_ratios=heights)[:, 0]
    figure.align_ylabels(axes)
    return figure, _with_separators(axes)


def grid(count: int, columns: int, height: float, **shared: Any) -> tuple[Any, list[Any]]:
    """`count` panels, each of that height."""
    columns = min(columns, count)
    rows = math.ceil(count / columns)
    figure = _figure(rows * height + 0.4)
    axes = figure.subplots(rows, columns, squeeze=False, **shared).ravel()
    for spare in axes[count:]:
        spare.remove()
    return figure, _with_separators(axes[:count])


def _with_separators(panels: Any) -> list[Any]:
    for axes in panels:
        axes.xaxis.set_major_formatter(tick)
        axes.yaxis.set_major_formatter(tick)
    return list(panels)


def tick(value: float, _: object) -> str:
    """With thousands separators, and no factor at the axis' end that a reader would overlook."""
    return number(float(f"{value:.10g}") + 0.0, 6)


def _figure(height: float) -> Any:
    from matplotlib.backends.backend_agg import FigureCanvasAgg

    from regimevol.render.figures.shown_figure import ShownFigure

    return FigureCanvasAgg(ShownFigure(figsize=(WIDTH, height), layout="constrained")).figure


def label(text: str, longest: int = LONGEST_LABEL) -> str:
    """A user's text on one line, short enough to leave room for the plot."""
    text = printable(" ".join(text.split()))
    return text if len(text) <= longest else f"{text[: longest - 1]}…"


def legend(figure: Any, entries: Sequence[tuple[Any, str]]) -> None:
    if entries:
        # matplotlib hides a label that starts with an underscore.
        handles, labels = [handle for handle, _ in entries], [f" {label(text)}" for _, text in entries]
        for columns in range(min(len(labels), MOST_COLUMNS), 0, -1):
            drawn = figure.legend(handles, labels, loc="outside upper center", ncols=columns, handletextpad=0.3)
            if columns == 1 or drawn.get_window_extent().width <= figure.bbox.width:
                break
            drawn.remove()
        figure.set_figheight(figure.get_figheight() + 0.21 * ((len(labels) - 1) // columns))


def logarithmic(axes: Any) -> None:
    """matplotlib's own labels for this scale are mathematical text, which is off."""
    from matplotlib import ticker

    axes.set_yscale("log")
    axes.yaxis.set_major_formatter(tick)
    low, high = axes.get_ylim()
    if high < 1000 * low:
        axes.yaxis.set_major_locator(ticker.LogLocator(subs=(1, 3)))
    axes.yaxis.set_minor_formatter(ticker.NullFormatter())


def rows_named(axes: Any, names: Sequence[str]) -> None:
    """For a panel with a row per name, the first on top."""
    axes.set_yticks(range(len(names)), [label(name, 26) for name in names])
    axes.set_ylim(len(names) - 0.4, -0.6)
    axes.grid(False)


def swatch(colour: str, alpha: float = 1) -> Any:
    from matplotlib.patches import Patch

    return Patch(facecolor=colour, alpha=alpha, linewidth=0)


@contextmanager
def _ticks_kept(figure: Any) -> Iterator[None]:
    """matplotlib works out an axis's ticks some fifteen times in one drawing. They change only with its size."""

    def keep(axis: Any) -> None:
        update, last = axis._update_ticks, dict[tuple[float, ...], Any]()

        def ticks() -> Any:
            if (key := (*axis.get_view_interval(), axis.get_tick_space())) not in last:
                last.clear()
                last[key] = update()
            return last[key]

        axis._update_ticks = ticks

    axes = [axis for panel in figure.axes for axis in (panel.xaxis, panel.yaxis) if hasattr(axis, "_update_ticks")]
    for axis in axes:
        keep(axis)
    try:
        yield
    finally:
        for axis in axes:
            del axis._update_ticks


def png(figure: Any, dpi: int) -> bytes:
    """In 256 colours, which takes a third of the room, and with no metadata."""
    from PIL import Image

    figure.set_dpi(dpi)
    with _ticks_kept(figure):
        figure.canvas.draw()
    image = Image.fromarray(np.asarray(figure.canvas.buffer_rgba())).convert("RGB")
    reduced = image.quantize(256, Image.Quantize.FASTOCTREE)
    # The octree averages near colours. The commonest get their exact values back, so that white stays white.
    palette, pixels = np.array(reduced.getpalette(), dtype=np.uint8).reshape(-1, 3), np.asarray(reduced).ravel()
    originals = np.asarray(image).reshape(-1, 3)[::37]
    packed = originals.astype(np.int32) @ np.array([1 << 16, 1 << 8, 1], dtype=np.int32)
    _, places, counts = np.unique(packed, return_index=True, return_counts=True)
    for place in places[np.argsort(counts, kind="stable")[-32:]]:
        palette[pixels[::37][place]] = originals[place]
    reduced.putpalette(palette.tobytes())
    reduced.save(buffer := io.BytesIO(), "PNG")
    return buffer.getvalue()
