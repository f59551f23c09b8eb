"""Draws blocks as HTML. All text passes through `Markup.format`, which escapes it."""

import base64
import re
from collections.abc import Iterable, Mapping
from typing import assert_never

from markupsafe import Markup, escape

from regimevol.render.document import (
    AnyBlock,
    Bullets,
    Facts,
    Heading,
    Illustration,
    Paragraph,
    Subheading,
    Tabular,
    Title,
    Verbatim,
)

TABLE_WIDTH = 105
"""The characters that fit across a sheet of paper. A wider table goes on below."""


def draw_html(blocks: Iterable[AnyBlock], images: Mapping[str, bytes]) -> Markup:
    """`images` has each illustration's PNG, by file name."""
    return _joined(filter(None, (_element(block, images) for block in blocks)))


def prose(text: str) -> Markup:
    """Escaped, with `code` set apart, and dates and negative numbers kept on one line."""
    safe = re.sub(r"`([^`]+)`", r"<code>\1</code>", str(escape(re.sub(r"[\t-\r]", " ", text))))
    return Markup(re.sub(r"\b\d{4}-\d\d-\d\d|(?<= )-\d[\d.]*", r'<span class="whole">\g<0></span>', safe))


def _element(block: AnyBlock, images: Mapping[str, bytes]) -> Markup:
    match block:
        case Title():
            return _tag("h2", block.text) + _element(Paragraph(block.lead), images)
        case Heading():
            return _tag("h3", block.text)
        case Subheading():
            return _tag("h4", block.text)
        case Paragraph():
            return _tag("p", prose(block.text))
        case Verbatim():
            return _tag("pre", block.text)
        case Bullets():
            return _tag("ul", _joined(_tag("li", prose(item)) for item in block.items))
        case Facts():
            return _tag("dl", _joined(_fact(*pair) for pair in block.shown))
        case Tabular():
            return _joined(_table(block, part) for part in block.parts(TABLE_WIDTH))
        case Illustration():
            return Markup(
                "<figure>\n<figcaption><strong>{0}.</strong> {1}</figcaption>\n"
                '<img alt="{0}" src="data:image/png;base64,{2}">\n</figure>'
            ).format(block.title, block.caption, base64.b64encode(images[block.file]).decode())
    assert_never(block)


def _fact(label: str, value: str | Verbatim) -> Markup:
    shown = _tag("code", value.text) if isinstance(value, Verbatim) else prose(value)
    return Markup("<dt>{}</dt><dd>{}</dd>").format(label, shown)


def _table(table: Tabular, part: list[int]) -> Markup:
    """Without a column that is empty throughout, as that for notes often is."""
    header, *rows = cells = table.cells
    columns = [column for column in part if any(row[column] for row in cells)]

    def line(tag: str, row: list[str]) -> Markup:
        drawn = (
            Markup('<{0} class="l">{1}</{0}>' if c in table.left else "<{0}>{1}</{0}>").format(tag, row[c].rstrip())
            for c in columns
        )
        return _tag("tr", Markup().join(drawn))

    body = _joined([_tag("thead", line("th", header)), *(line("td", row) for row in rows)])
    return Markup('<div class="scroll"><table>\n{}\n</table></div>').format(body)


def _tag(name: str, content: str) -> Markup:
    """Nothing, where there is no content."""
    return Markup("<{0}>{1}</{0}>").format(name, content) if content else Markup()


def _joined(elements: Iterable[Markup]) -> Markup:
    return Markup("\n").join(elements)
