"""Text, HTML and figures, from results' JSON alone."""

from importlib import import_module

from regimevol.documents.common import Header
from regimevol.render.document import Blocks
from regimevol.render.text import draw_text


def blocks_of(document: Header, **context: object) -> Blocks:
    """A command's report. Each command has a module of its name, with a function `blocks`."""
    return import_module(f"regimevol.render.{document['command']}").blocks(document, **context)


def as_text(document: Header) -> str:
    return draw_text(blocks_of(document))
