"""The report of `backtest`."""

from regimevol.analysis.backtest.verdict import verdict
from regimevol.documents.backtest import BacktestDocument
from regimevol.render.document import Blocks, Facts, Heading, Paragraph, Tabular, Title
from regimevol.render.numbers import decimals, number, p_value

# With more models than this, only the winner's pairs are shown. The JSON has all.
ALL_PAIRS = 4


def blocks(document: BacktestDocument) -> Blocks:
    sample = document["sample"]
    return [
        Title(f"Backtest on {sample['n']:,} observations, {sample['start']} to {sample['end']}"),
        *sections(document),
    ]


def verdict_on(document: BacktestDocument, subject: str | None) -> str:
    """In one model's report, the last word is on that model, whichever won."""
    horizon = document["settings"]["horizon"]
    return verdict(document["models"], document["tests"], document["confidence_set"], horizon, subject)


def sections(document: BacktestDocument, subject: str | None = None) -> Blocks:
    return [
        *_design(document),
        Heading("Losses (lower is better)"),
        _losses(document),
        *_pairs(document),
        Heading("VaR and ES: hits, and the tests' p-values"),
        _risk(document),
        Heading("Verdict"),
        Paragraph(verdict_on(document, subject)),
    ]


def _design(document: BacktestDocument) -> Blocks:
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
    portfolio = ", ".join(f"{weight:.4g} {name}" for name, weight in weights.items()) if weights else None
    ahead = (
        f"one step's value, {horizon} steps ahead, not their sum; tests allow for the overlap"
        if horizon > 1
        else "1 step"
    )
    return [Facts([("Window", window), ("Horizon", ahead), ("Portfolio", portfolio)]), Paragraph(known)]


def _losses(document: BacktestDocument) -> Tabular:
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
    return Tabular(header[:shown], [row[:shown] for row in rows])


def _pairs(document: BacktestDocument) -> Blocks:
    few, pairs = len(document["models"]) <= ALL_PAIRS, dict[str, list[str]]()
    for test in document["tests"]:
        if few or document["winner"] in (test["first"], test["second"]):
            cells = [number(test["difference"], 3), p_value(test["p_value"])]
            pairs.setdefault(f"{test['first']} - {test['second']}", []).extend(cells)
    if not pairs:
        return []
    header = ["difference", "QLIKE", "p-value", "MSE", "p-value"]
    return [Heading("Diebold-Mariano tests"), Tabular(header, [[name, *cells] for name, cells in pairs.items()])]


def _risk(document: BacktestDocument) -> Tabular:
    rows = [
        [
            model["name"], level, each["hits"], number(each["expected"], 4), p_value(each["kupiec"]["p_value"]),
            p_value(each["christoffersen"]["p_value"]), p_value(model["ES"][level]["p_value"]),
        ]
        for model in document["models"]
        for level, each in model["VaR"].items()
    ]  # fmt: skip
    return Tabular(["model", "level", "hits", "expected", "Kupiec", "Christoffersen", "ES"], rows)
