"""The table at the end of a run over many specs."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

from regimevol.documents.batch import SummaryRow
from regimevol.render.document import Blocks, Heading, Paragraph, Tabular
from regimevol.render.numbers import decimals

_LEFT_TO_THE_CSV = ("spec", "exit_code", "aic", "bic", "error")
_PLACES = {"loglik": 2, "persistence": 4}


def blocks(rows: Sequence[SummaryRow], path: str | None) -> Blocks:
    header = [key for key in rows[0] if key not in _LEFT_TO_THE_CSV and any(dict(row)[key] is not None for row in rows)]
    cells = [[_cell(key, value) for key, value in row.items() if key in header] for row in rows]
    outcomes = Counter(row["outcome"] for row in rows)
    counts = ", ".join(f"{count:,} {_cell('outcome', name)}" for name, count in outcomes.items())
    closing = f"{len(rows):,} spec{'s' * (len(rows) > 1)}: {counts}.{f' The table is in {path}.' if path else ''}"
    return [Heading("Summary"), Tabular(header, cells, left=(0, 1)), Paragraph(closing)]


def _cell(key: str, value: Any) -> str:
    if key == "warnings":
        return str(len(value.split()) or "")
    if isinstance(value, float):
        return decimals(value, _PLACES.get(key, 3))
    return "-" if value is None else value.replace("_", " ") if key == "outcome" else str(value)
