"""The table of a fit's estimates."""

from regimevol.arrays import Json
from regimevol.render.text import heading, number, p_value, table


def estimates(fit: Json, names: list[str] | None = None) -> list[str]:
    rows = []
    for name in names or fit["parameters"]:
        each = fit["parameters"][name]
        flags = ("fixed", each["fixed"]), ("not identified", not each["identified"]), ("on a bound", each["at_bound"])
        note = next((text for text, applies in flags if applies), "")
        rows.append([name, number(each["estimate"], 6), number(each["std_error"], 4), p_value(each["p_value"]), note])
    header = ["parameter", "estimate", "std. error", "p-value", ""]
    return [*heading(f"Estimates, with {fit['covariance']['kind']} standard errors"), *table(header, rows, left=(0, 4))]
