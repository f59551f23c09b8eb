"""The JSON of `init`."""

from typing import NotRequired

from regimevol.documents.common import Header, Span


class InitDocument(Header):
    name: NotRequired[str]
    """A file such as `_.csv` gives none."""
    path: str | None
    text: str
    sample: Span
