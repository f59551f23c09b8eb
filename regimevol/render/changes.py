"""The part of a refit's report that says what changed since the last fit."""

from regimevol.documents.history import Changes, ParameterShift
from regimevol.render.document import Blocks, Facts, Heading, Paragraph, Tabular
from regimevol.render.numbers import number

NOTABLE_SHIFT = 0.1
"""In standard errors."""


def blocks(changes: Changes) -> Blocks:
    head = Heading("Changes since the last fit")
    if "unreadable" in changes:
        return [head, Paragraph("The last fit could not be read, so nothing was compared.")]
    moved = [each for each in changes["parameters"] if _moved(each)]
    rows = [
        [each["name"], number(each["before"], 6), number(each["after"], 6), _shift(each["shift"])] for each in moved
    ]
    pairs = [
        ("Spec", f"changed in {', '.join(changes['spec'])}" if changes["spec"] else None),
        ("New rows", f"{changes['new_rows']:,} after {changes['previous_end']}" if changes["new_rows"] else "none"),
        ("Revised rows", _revised(changes)),
        ("Inserted rows", _count(changes.get("inserted_rows"), "among the old ones")),
        ("Removed rows", _count(changes.get("removed_rows"), "from among the old ones")),
        ("Left behind", _count(changes.get("rows_left_behind"), "now outside the sample")),
        ("Other regime", _count(changes.get("regime_changes"), "of the old rows")),
        ("Parameters", f"{len(moved)} moved" if moved else _unmoved(changes["parameters"])),
    ]
    shifts = [Tabular(["parameter", "before", "now", "shift in std. errors"], rows)] if rows else []
    return [head, Facts(pairs), *shifts]


def _moved(parameter: ParameterShift) -> bool:
    if parameter["shift"] is None:
        return number(parameter["before"], 6) != number(parameter["after"], 6)
    return abs(parameter["shift"]) >= NOTABLE_SHIFT


def _unmoved(parameters: list[ParameterShift]) -> str:
    if not parameters:
        return "none to compare"
    if all(each["before"] == each["after"] for each in parameters):
        return "unchanged"
    largest = max(parameters, key=lambda each: abs(each["shift"] or 0))
    return f"none moved by {NOTABLE_SHIFT} standard errors; the most was {largest['name']}, {_shift(largest['shift'])}"


def _shift(shift: float | None) -> str:
    return "-" if shift is None else f"{shift:+.2f}"


def _count(rows: int | None, where: str) -> str | None:
    return f"{rows:,} {where}" if rows else None


def _revised(changes: Changes) -> str:
    count = changes["revised_rows"]
    if count is None:
        return "unknown: the values of the two fits cannot be compared"
    if not count:
        return (
            "none of the target; the driver or a regressor was revised" if changes.get("companions_revised") else "none"
        )
    shown = changes["revised_dates"][:5]
    return f"{count:,}: {', '.join(map(str, shown))}{', ...' if count > len(shown) else ''}"
