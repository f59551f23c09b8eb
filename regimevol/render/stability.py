"""The report of `stability`."""

import math

from regimevol.documents.stability import (
    AsymptoticCovariance,
    FurtherCondition,
    Lyapunov,
    MemberStability,
    RegimeStability,
    RegionBounds,
    StabilityDocument,
    StabilityRegion,
)
from regimevol.render.document import Blocks, Bullets, Facts, Heading, Paragraph, Tabular, Title
from regimevol.render.numbers import decimals, number, percent

ANSWERS = {True: "yes", False: "no", None: "too close to call"}
SHOCKS = {"model": "the model's distribution", "empirical": "the fit's standardised residuals"}
REGION_ROWS = 11


def blocks(result: StabilityDocument) -> Blocks:
    return [Title(f"{result['name']}: {result['model']}"), *sections(result)]


def sections(result: StabilityDocument) -> Blocks:
    return [
        Paragraph(result["verdict"]),
        _overview(result),
        *_members(result.get("members", [])),
        *_regimes(result["regimes"]),
        *_moments(result),
        *_conditions(result["conditions"]),
        *_region(result.get("region")),
        *_covariance(result.get("asymptotic_covariance")),
        *_notes(result["notes"]),
    ]


def _rate(estimate: float | None, stable: bool | None) -> str:
    """JSON has no infinity: an exponent that is null and stable is minus infinity."""
    return "-inf" if estimate is None and stable else decimals(estimate, 6)


def _exponent(exponent: Lyapunov) -> str:
    text, method = _rate(exponent["estimate"], exponent["stable"]), exponent["method"]
    if method == "simulation" and exponent["estimate"] is not None:
        return f"{text} (by simulation, standard error {number(exponent['std_error'], 2)})"
    return f"{text} (by quadrature)" if method == "quadrature" else text


def _overview(result: StabilityDocument) -> Facts:
    bounds, spread = result["lyapunov"].get("interval"), None
    modelled = result.get("model_shocks")
    if bounds:
        spread = f"{decimals(bounds['low'], 4)} to {decimals(bounds['high'], 4)}, from the estimates' covariance"
        spread += f", with {', '.join(bounds['held'])} held fixed" if bounds.get("held") else ""
    return Facts(
        [
            ("Shocks", SHOCKS[result["shocks"]]),
            ("Lyapunov exponent", _exponent(result["lyapunov"])),
            ("95% interval", spread),
            ("With model shocks", _exponent(modelled["lyapunov"]) if modelled else None),
        ]
    )


def _members(members: list[MemberStability]) -> Blocks:
    rows = [
        [at, each["model"].partition(", ")[0], rate, ANSWERS[each["stable"]]]
        for at, each in enumerate(members, 1)
        for rate in [_rate(each["lyapunov"]["estimate"], each["stable"])]
    ]
    return [Heading("Members"), Tabular(["", "model", "exponent", "stable"], rows, left=(0, 1, 3))] if rows else []


def _regimes(regimes: list[RegimeStability]) -> Blocks:
    if len(regimes) < 2:
        return []
    rows = [
        [
            position, each["label"], percent(each["frequency"]),
            _rate(each["lyapunov"], each["stable"]), decimals(each["persistence"], 4),
            ANSWERS[each["stable"]],
        ]
        for position, each in enumerate(regimes, 1)
    ]  # fmt: skip
    header = ["", "regime", "share", "exponent", "persistence", "stable"]
    return [Heading("Each regime, were it to last"), Tabular(header, rows, left=(0, 1, 5))]


def _moments(result: StabilityDocument) -> Blocks:
    rows = []
    for order, each in result["moments"].items():
        beside = result["model_shocks"]["moments"].get(order) if "model_shocks" in result else None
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
    return [Heading("Moments: the coefficient must be below 1"), Tabular(header, rows, left=(0, 2))]


def _conditions(conditions: list[FurtherCondition]) -> Blocks:
    rows = [
        [each["name"], decimals(each["value"], 6), number(each["limit"], 7), ANSWERS[each["holds"]]]
        for each in conditions
    ]
    header = ["condition", "value", "limit", "holds"]
    return [Heading("Further conditions"), Tabular(header, rows, left=(0, 3))] if rows else []


def _region(region: StabilityRegion | None) -> Blocks:
    if not region:
        return []

    def span(bounds: RegionBounds, row: int) -> str:
        low, high = bounds["from"][row], bounds["to"][row]
        return "none" if low is None else f"{number(low, 4)} to {'inf' if high is None else number(high, 4)}"

    values = region["values"]
    shown = sorted({round(row * (len(values) - 1) / (REGION_ROWS - 1)) for row in range(REGION_ROWS)})
    rows = [
        [number(values[row], 4), span(region["stable"], row), span(region["finite_variance"], row)] for row in shown
    ]
    header = [region["x"], "stable", "finite variance"]
    return [Heading(f"Region: the range of {region['y']}"), Tabular(header, rows, left=(0, 1, 2))]


def _covariance(found: AsymptoticCovariance | None) -> Blocks:
    if not found:
        return []
    rows = [
        [name, number(row[own], 4), number(error, 2), number(math.sqrt(row[own] / 1000), 3)]
        for own, (name, row, error) in enumerate(zip(found["names"], found["matrix"], found["std_errors"], strict=True))
    ]
    header = ["parameter", "n × variance", "simulation error", "std. error at n = 1,000"]
    return [Heading(f"Asymptotic variances, from {found['steps']:,} simulated steps"), Tabular(header, rows)]


def _notes(notes: list[str]) -> Blocks:
    return [Heading("Notes"), Bullets(notes)] if notes else []
