"""Which of a result's warnings the stored result before it had too, so that a quiet run need not repeat them."""

import re
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

from regimevol.errors import Notice
from regimevol.spec.warning_codes import NEWS_WHEN_FIGURES_MOVE

_DATE = re.compile(r"\d{4}-\d\d-\d\d(?:[T ][\d:]+Z?)?")
# Not the digits of a name, as in alpha1[2] or p[1,2].
_FIGURE = re.compile(r"(?<![\w\[,.])[-+−]?\d[\d,]*(?:\.\d+)?(?:e[-+]?\d+)?")


def repeated(notices: Iterable[Notice], earlier: Any) -> frozenset[Notice]:
    """`earlier` is the stored JSON, which may be damaged."""
    known = set()
    with suppress(LookupError, TypeError):
        known = {_gist(Notice(each["code"], each["message"])) for each in earlier["warnings"]}
    return frozenset(each for each in notices if _gist(each) in known)


def _gist(notice: Notice) -> Notice:
    """Dates and estimates move every night, and are no news."""
    undated = _DATE.sub("#", notice.message)
    return Notice(notice.code, undated if notice.code in NEWS_WHEN_FIGURES_MOVE else _FIGURE.sub("#", undated))
