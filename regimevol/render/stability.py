"""The text report of `stability`. Each section appears where the result has its keys."""

import math

from regimevol.arrays import Json
from regimevol.render.text import decimals, facts, heading, number, paragraph, percent, table, title

ANSWERS = {True: "yes", False: "no", None: "too close to call"}
SHOCKS = {"model": "the model's distribution", "empirical": "the fit's standardised residuals"}
REGION_ROWS = 11


def lines(result: Json) -> list[str]:
    return [*title(f"{result['name']}: {result['model']}"), "", *sections(result)]


def sections(result: Json) -> list[str]:
    return [
        *paragraph(result["verdict"]),
        "",
        *_overview(result),
        *_regimes(result.get("regimes") or []),
        *_moments(result),
        *_conditions(result.get("conditions") or []),
        *_region(result.get("region")),
        *_covariance(result.get("asymptotic_covariance")),
        *_notes(result.get("notes") or []),
    ]


def _rate(estimate: float | None, stable: bool | None) -> str:
    """JSON has no infinity: an exponent that is null and stable is minus infinity."""
    return "-inf" if estimate is None and stable else decimals(estimate, 6)


def _exponent(exponent: Json | None, stable: bool | None) -> str | None:
    if not exponent:
        return None
    text, method = _rate(exponent["estimate"], exponent.get("stable", stable)), exponent.get("method")
    if method == "simulation" and exponent["estimate"] is not None:
        return f"{text} (by simulation, standard error {number(exponent['std_error'], 2)})"
    return f"{text} (by quadrature)" if method == "quadrature" else text


def _overview(result: Json) -> list[str]:
    bounds, spread = (result.get("lyapunov") or {}).get("interval"), None
    if bounds:
        spread = f"{decimals(bounds['low'], 4)} to {decimals(bounds['high'], 4)}, from the estimates' covariance"
        spread += f", with {', '.join(bounds['held'])} held fixed" if bounds.get("held") else ""
    return facts(
        [
            ("Shocks", SHOCKS[result["shocks"]]),
            ("Lyapunov exponent", _exponent(result.get("lyapunov"), result["stable"])),
            ("95% interval", spread),
            ("With model shocks", _exponent((result.get("model_shocks") or {}).get("lyapunov"), None)),
        ]
    )


def _regimes(regimes: list[Json]) -> list[str]:
    if len(regimes) < 2:
        return []
    rows = [
        [
            position, each.get("label", ""), percent(each["frequency"]),
            _rate(each.get("lyapunov"), each.get("stable")), decimals(each.get("persistence"), 4),
            ANSWERS[each["stable"]] if "stable" in each else "-",
        ]
        for position, each in enumerate(regimes, 1)
    ]  # fmt: skip
    header = ["", "regime", "share", "exponent", "persistence", "stable"]
    return [*heading("Each regime, were it to last"), *table(header, rows, left=(0, 1, 5))]


def _moments(result: Json) -> list[str]:
    rows = []
    for order, each in (result.get("moments") or {}).items():
        beside = (result.get("model_shocks") or {}).get("moments", {}).get(order)
        for label, entry in (("", each), ("with model shocks", beside), ("if regimes were hidden", each.get("hidden"))):
            if entry:
                value = entry["coefficient"]
                shown = "inf" if value is None and entry["finite"] is False else decimals(value, 6)
                shown += f" ± {number(entry['std_error'], 2)}" if entry.get("method") == "simulation" and value else ""
                answer = ANSWERS[entry["finite"]] + (f": {entry['note']}" if entry.get("note") else "")
                rows.append([f"  {label}" if label else f"order {order}", shown, answer])
    if not rows:
        return []
    header = ["moment", "coefficient", "finite"]
    return [*heading("Moments: the coefficient must be below 1"), *table(header, rows, left=(0, 2))]


def _conditions(conditions: list[Json]) -> list[str]:
    rows = [
        [each["name"], decimals(each["value"], 6), number(each["limit"], 7), ANSWERS[each["holds"]]]
        for each in conditions
    ]
    header = ["condition", "value", "limit", "holds"]
    return [*heading("Further conditions"), *table(header, rows, left=(0, 3))] if rows else []


def _region(region: Json | None) -> list[str]:
    if not region:
        return []

    def span(name: str, row: int) -> str:
        low, high = region[name]["from"][row], region[name]["to"][row]
        return "none" if low is None else f"{number(low, 4)} to {'inf' if high is None else number(high, 4)}"

    values = region["values"]
    shown = sorted({round(row * (len(values) - 1) / (REGION_ROWS - 1)) for row in range(REGION_ROWS)})
    rows = [[number(values[row], 4), span("stable", row), span("finite_variance", row)] for row in shown]
    header = [region["x"], "stable", "finite variance"]
    return [*heading(f"Region: the range of {region['y']}"), *table(header, rows, left=(0, 1, 2))]


def _covariance(found: Json | None) -> list[str]:
    if not found:
        return []
    rows = [
        [name, number(row[own], 4), number(error, 2), number(math.sqrt(row[own] / 1000), 3)]
        for own, (name, row, error) in enumerate(zip(found["names"], found["matrix"], found["std_errors"], strict=True))
    ]
    header = ["parameter", "n × variance", "simulation error", "std. error at n = 1,000"]
    return [*heading(f"Asymptotic variances, from {found['steps']:,} simulated steps"), *table(header, rows)]


def _notes(notes: list[str]) -> list[str]:
    return [*heading("Notes"), *(line for note in notes for line in paragraph(note, "- "))] if notes else []
