"""Text, HTML and figures, from results' JSON alone."""

from importlib import import_module

from regimevol.arrays import Json
from regimevol.render.text import printable


def as_text(document: Json) -> str:
    """A command's text report. Each command has a module of its name, with a function `lines`."""
    lines = import_module(f"regimevol.render.{document['command']}").lines(document)
    return printable("\n".join(lines).rstrip("\n"))
