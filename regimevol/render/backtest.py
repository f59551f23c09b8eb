"""The text report of `backtest`."""

from regimevol.arrays import Json
from regimevol.render.text import decimals, facts, heading, number, p_value, paragraph, table, title

# With more models than this, only the winner's pairs are shown. The JSON has all.
ALL_PAIRS = 4


def lines(document: Json) -> list[str]:
    sample = document["sample"]
    return [
        *title(f"Backtest on {sample['n']:,} observations, {sample['start']} to {sample['end']}"),
        *sections(document),
    ]


def sections(document: Json) -> list[str]:
    return [
        "",
        *_design(document),
        *heading("Losses (lower is better)"),
        *_losses(document),
        *_pairs(document),
        *heading("VaR and ES: hits, and the tests' p-values"),
        *_risk(document),
        *heading("Verdict"),
        *paragraph(document["verdict"]),
    ]


def _design(document: Json) -> list[str]:
    keys, weights = document["settings"], document["weights"]
    every, horizon = keys["refit_every"], keys["horizon"]
    window = f"rolling, {keys['window']:,} observations" if isinstance(keys["window"], int) else "expanding"
    if every:
        window += f", refitted every {f'{every:,} observations' if every > 1 else 'observation'}"
    else:
        window = (
            "fixed: one fit, on "
            + (f"{keys['window']:,}" if isinstance(keys["window"], int) else "all")
            + " earlier observations"
        )
    known = "The driver and regressors are taken as known over the horizon"
    if document["known"]:
        known += f": {', '.join(document['known'])}. In use they are forecasts too, so this flatters their models."
    else:
        known += "; these models have none."
    portfolio = weights and ", ".join(f"{weight:.4g} {name}" for name, weight in weights.items())
    ahead = f"{horizon} steps; tests allow for the forecasts' overlap" if horizon > 1 else "1 step"
    return [*facts([("Window", window), ("Horizon", ahead), ("Portfolio", portfolio)]), "", *paragraph(known)]


def _losses(document: Json) -> list[str]:
    chosen = document["confidence_set"]
    rows = [
        [
            each["name"], decimals(each["qlike"], 5), number(each["mse"], 6), each.get("fits", "-"),
            each.get("failed_fits", "-"), p_value(chosen["p_values"][each["name"]]),
            "yes" if each["name"] in chosen["models"] else "no",
        ]
        for each in document["models"]
    ]  # fmt: skip
    header = ["model", "QLIKE", "MSE", "fits", "failed", "set p-value", f"in {100 * chosen['confidence']:g}% set"]
    shown = len(header) if document["tests"] else 5
    return table(header[:shown], [row[:shown] for row in rows])


def _pairs(document: Json) -> list[str]:
    few, pairs = len(document["models"]) <= ALL_PAIRS, dict[str, list[str]]()
    for test in document["tests"]:
        if few or document["winner"] in (test["first"], test["second"]):
            cells = [number(test["difference"], 3), p_value(test["p_value"])]
            pairs.setdefault(f"{test['first']} - {test['second']}", []).extend(cells)
    if not pairs:
        return []
    header = ["difference", "QLIKE", "p-value", "MSE", "p-value"]
    return [*heading("Diebold-Mariano tests"), *table(header, [[name, *cells] for name, cells in pairs.items()])]


def _risk(document: Json) -> list[str]:
    rows = [
        [
            model["name"], level, each["hits"], number(each["expected"], 4), p_value(each["kupiec"]["p_value"]),
            p_value(each["christoffersen"]["p_value"]), p_value(model["ES"][level]["p_value"]),
        ]
        for model in document["models"]
        for level, each in model["VaR"].items()
    ]  # fmt: skip
    return table(["model", "level", "hits", "expected", "Kupiec", "Christoffersen", "ES"], rows)
