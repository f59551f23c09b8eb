"""The table at the end of a run over many specs."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

from regimevol.render.text import decimals, heading, paragraph, table

_LEFT_TO_THE_CSV = ("spec", "exit_code", "aic", "bic", "error")
_PLACES = {"loglik": 2, "persistence": 4}


def lines(columns: Mapping[str, Sequence[Any]], path: str | None) -> list[str]:
    shown = {key: [_cell(key, each) for each in cells] for key, cells in columns.items() if key not in _LEFT_TO_THE_CSV}
    shown["warnings"] = [str(len(codes.split()) or "") for codes in columns["warnings"]]
    counts = ", ".join(f"{count:,} {_cell('outcome', name)}" for name, count in Counter(columns["outcome"]).items())
    total = len(columns["name"])
    closing = f"{total:,} spec{'s' if total > 1 else ''}: {counts}.{f' The table is in {path}.' if path else ''}"
    rows = table(list(shown), zip(*shown.values(), strict=True), left=(0, 1))
    return [*heading("Summary")[1:], *rows, "", *paragraph(closing)]


def _cell(key: str, value: Any) -> str:
    if isinstance(value, float):
        return decimals(value, _PLACES.get(key, 3))
    return "-" if value is None else value.replace("_", " ") if key == "outcome" else str(value)
