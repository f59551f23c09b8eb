"""How a result shows itself: on the terminal, in a script, and in a notebook."""

from importlib.resources import files
from typing import TYPE_CHECKING, Any

from regimevol.render import blocks_of, changes
from regimevol.render.document import Blocks, Bullets, Heading, Illustration
from regimevol.render.text import draw_text, printable
from regimevol.results.record import Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Printout(str):
    """Text that a notebook shows as tables."""

    _blocks: Blocks

    def __repr__(self) -> str:
        return str(self)

    def _repr_html_(self) -> str:
        from regimevol.render.html import draw_html

        style = files("regimevol.render").joinpath("notebook.css").read_text(encoding="utf-8")
        # These classes keep Jupyter from reading a pair of dollar signs as mathematics.
        frame = '<div class="regimevol tex2jax_ignore mathjax_ignore">'
        return f"{frame}<style>{style}</style>\n{draw_html(self._blocks, {})}</div>"


def findings_of(result: Result[Any]) -> Blocks:
    """All but the warnings, which the command line prints apart."""
    document = result.to_dict()
    if "specs" in document:
        from regimevol.render.summary import blocks

        return blocks(document["specs"], None)
    own = blocks_of(document, **({"standing": result.standing} if result.standing else {}))
    return [*own, *(changes.blocks(result.changes) if result.changes else [])]


def printout_of(result: Result[Any]) -> Printout:
    blocks, messages = findings_of(result), [f"{each.message} [{each.code}]" for each in result._shown_warnings]
    # A report has a chapter of them.
    if messages and result.command != "report":
        blocks += [Heading("Warnings"), Bullets(messages)]
    printout = Printout(draw_text(blocks))
    printout._blocks = [each for each in blocks if not isinstance(each, Illustration)]
    return printout


def line_of(result: Result[Any]) -> str:
    from regimevol.render.headline import headline
    from regimevol.render.wording import counted

    subject, count = f" of {result.name}" if result.name else "", len(result._shown_warnings)
    warned = f"; {counted(count, 'warning')}" if count else ""
    return printable(f"<regimevol {result.command}{subject}: {headline(result.to_dict())}{warned}>")


def figure_of(result: Result[Any], figure: str | None) -> "Figure":
    from regimevol.workflows.report.plotting import plot

    return plot(result, figure)
