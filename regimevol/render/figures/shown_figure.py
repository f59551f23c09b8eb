"""The figure that all drawings are made on. Importing this module loads matplotlib."""

import io

from matplotlib.figure import Figure

NOTEBOOK_DPI = 130


class ShownFigure(Figure):
    """pyplot never holds it, so a notebook shows it only as a cell's value."""

    def _repr_png_(self) -> bytes:
        """A notebook knows how to show a plain Figure only once pyplot has set it up."""
        self.savefig(buffer := io.BytesIO(), format="png", dpi=NOTEBOOK_DPI)
        return buffer.getvalue()
