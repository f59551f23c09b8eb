"""The report of `backtest`."""

from regimevol.analysis.backtest.scored import ScoredQuantity
from regimevol.analysis.backtest.verdict import verdict
from regimevol.analysis.forecast.levels import level_name, who_loses
from regimevol.documents.backtest import BacktestDocument
from regimevol.render.document import Blocks, Facts, Heading, Paragraph, Tabular, Title
from regimevol.render.numbers import decimals, money, number, p_value
from regimevol.render.wording import position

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
    return verdict(document["models"], document["tests"], document["confidence_set"], scored_in(document), subject)


def _by_price(document: BacktestDocument) -> bool:
    """Whether the models forecast different values, and so are ranked by the price alone."""
    return document["confidence_set"]["loss"] == "price_pinball"


def sections(document: BacktestDocument, subject: str | None = None) -> Blocks:
    return [
        *_design(document),
        *_lights(document),
        *_exceptions(document, subject or document["winner"]),
        Heading("Losses (lower is better)"),
        *_of_losses(document),
        _losses(document),
        *_sets(document),
        *_pairs(document),
        *_prices(document),
        Heading("VaR and ES: hits, and the tests' p-values"),
        _risk(document),
        *_shortfalls(document),
        Heading("Verdict"),
        Paragraph(verdict_on(document, subject)),
    ]


def scored_in(document: BacktestDocument) -> ScoredQuantity:
    keys, currency, step = document["settings"], document.get("currency"), document.get("step", "step")
    return ScoredQuantity(keys["horizon"], keys.get("cumulative", False), "positions" in document, currency, step)


def _amount(value: float | None, scored: ScoredQuantity) -> str:
    return money(value, scored.currency) if scored.in_money and value is not None else number(value, 4)


def _design(document: BacktestDocument) -> Blocks:
    keys = document["settings"]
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
    known = (
        f"The driver and regressors are taken as known over the horizon: {', '.join(document['known'])}. In use they "
        "are forecasts too, so this flatters their models."
    )
    scored, positions = scored_in(document), document.get("positions", {})
    held = ", ".join(f"{position(units)} {name}" for name, units in positions.items())
    ahead = f"{horizon} steps; tests allow for the overlap" if horizon > 1 else "1 step"
    facts = [
        ("Scored", scored.of_risk + ", not the sum" * (horizon > 1 and scored.scored == "value")),
        ("Positions", f"{held}, valued at each origin's prices" if held else None),
        ("Portfolio", None if held else _portfolio(document)),
        ("Window", window),
        ("Horizon", ahead),
    ]
    return [Facts(facts), Paragraph(known * bool(document["known"]))]


def _portfolio(document: BacktestDocument) -> str | None:
    return ", ".join(f"{weight:.4g} {name}" for name, weight in (document["weights"] or {}).items()) or None


def _lights(document: BacktestDocument) -> Blocks:
    scored = scored_in(document)
    lights = [
        (model["name"], level, each["traffic_light"])
        for model in document["models"]
        for level, each in model["VaR"].items()
        if "traffic_light" in each
    ]
    if not lights:
        return []
    rows = [
        [
            name, level_name(level), scored.loser(level), f"{light['zone']} ({light['hits']})",
            f"{light['worst_zone']} ({light['worst']})", light["worst_end"] if light["worst"] else "-",
        ]
        for name, level, light in lights
    ]  # fmt: skip
    counted = scored.counted(lights[0][2])
    note = f"Basel's zone and the number of exceptions, over the last {counted} and over the worst such run."
    if scored.horizon > 1:
        note += (
            f" Basel's rule needs forecasts that do not overlap, so only one in {scored.horizon} counts here, back "
            "from the newest. The regulator's own test is that of `--horizon 1`."
        )
    header = ["model", "VaR", "where", "now", "at worst", "up to"]
    return [Heading("Traffic light"), Tabular(header, rows, left=(0, 2, 3, 4)), Paragraph(note)]


def _exceptions(document: BacktestDocument, name: str) -> Blocks:
    scored, models = scored_in(document), {model["name"]: model["VaR"] for model in document["models"]}
    name = name if name in models else document["winner"]
    rows = [
        [
            each["date"], level_name(level), scored.loser(level), _amount(each["VaR"], scored),
            _amount(each["realised"], scored),
        ]
        for level in scored.watched(models[name])
        for each in reversed(models[name][level].get("newest_exceptions", []))
    ]  # fmt: skip
    header = ["date" if scored.horizon == 1 else "ending", "level", "where", "VaR", "realised"]
    return [Heading(f"Newest exceptions of {name}"), Tabular(header, rows, left=(0, 2))] if rows else []


def _of_losses(document: BacktestDocument) -> Blocks:
    """Beside amounts of money, a reader would take them for the book's."""
    scored, portfolio = scored_in(document), _portfolio(document)
    note = f"QLIKE, MSE and the log loss are not money. They judge the forecast variance of {scored.of_losses}"
    note += f", for a fixed mix ({portfolio}) that is not the book." if portfolio else "."
    first = document["models"][0]
    notes = [note] * (scored.in_money and not _by_price(document))
    notes += ["`pinball` is the loss of the VaR, added up over the levels."] * (
        "pinball" in first and not _by_price(document)
    )
    notes += ["`price` is the pinball loss of the price's quantiles, in the price's unit."] * ("price_pinball" in first)
    return [Paragraph(" ".join(notes))] if notes else []


def _shortfalls(document: BacktestDocument) -> Blocks:
    scored = scored_in(document)
    rows = [
        [model["name"], level_name(level), _amount(each["predicted"], scored), _amount(each["realised"], scored)]
        for model in document["models"]
        for level, each in model["ES"].items()
        if scored.in_money and float(level) <= 0.5 and each["realised"] is not None
    ]
    header = ["model", "level", "ES", "realised"]
    return (
        [Heading("ES against the book's real gain, on average over the exceptions"), Tabular(header, rows)]
        if rows
        else []
    )


def _losses(document: BacktestDocument) -> Tabular:
    chosen, models = document["confidence_set"], document["models"]
    columns: dict[str, list[object]] = {"model": [each["name"] for each in models]}
    if not _by_price(document):
        columns["QLIKE"] = [decimals(each["qlike"], 5) for each in models]
        columns["MSE"] = [number(each["mse"], 6) for each in models]
        if "pinball" in models[0]:
            columns["log loss"] = [decimals(each["log_loss"], 5) for each in models]
            columns["pinball"] = [number(each["pinball"], 4) for each in models]
    if "price_pinball" in models[0]:
        columns["price"] = [number(each["price_pinball"], 4) for each in models]
    columns["fits"] = [each.get("fits", "-") for each in models]
    columns["failed"] = [each.get("failed_fits", "-") for each in models]
    if document["tests"]:
        columns["set p-value"] = [p_value(chosen["p_values"][each["name"]]) for each in models]
        columns[f"in {100 * chosen['confidence']:g}% set"] = [
            "yes" if e["name"] in chosen["models"] else "no" for e in models
        ]
    return Tabular(list(columns), list(zip(*columns.values(), strict=True)))


def _sets(document: BacktestDocument) -> Blocks:
    chosen = document["confidence_set"]
    others = [
        ("MSE", chosen.get("by_mse")),
        ("log loss", chosen.get("by_log_loss")),
        ("pinball", chosen.get("by_pinball")),
        ("price", chosen.get("by_price")),
    ]
    kept = [
        (f"Set by {title}", ", ".join(own["models"])) for title, own in others if own and own["loss"] != chosen["loss"]
    ]
    return [Facts(kept)] if kept and document["tests"] else []


def _pairs(document: BacktestDocument) -> Blocks:
    few, pairs = len(document["models"]) <= ALL_PAIRS, dict[str, list[str]]()
    for test in document["tests"]:
        if few or document["winner"] in (test["first"], test["second"]):
            cell = f"{number(test['difference'], 3)} ({p_value(test['p_value'])})"
            pairs.setdefault(f"{test['first']} - {test['second']}", []).append(cell)
    if not pairs:
        return []
    titles = {"qlike": "QLIKE", "mse": "MSE", "log_loss": "log loss", "pinball": "pinball", "price_pinball": "price"}
    losses = dict.fromkeys(test["loss"] for test in document["tests"])
    header = ["difference", *(titles[loss] for loss in losses)]
    return [
        Heading("Diebold-Mariano tests, with p-values"),
        Tabular(header, [[name, *cells] for name, cells in pairs.items()]),
    ]


def _prices(document: BacktestDocument) -> Blocks:
    rows = [
        [model["name"], level_name(level), who_loses(level), number(each["price_pinball"], 4), each["price_hits"],
         number(each["expected"], 4)]
        for model in document["models"]
        for level, each in model["VaR"].items()
        if "price_pinball" in each
    ]  # fmt: skip
    header = ["model", "level", "where", "pinball", "hits", "expected"]
    return [Heading("The price's quantiles"), Tabular(header, rows, left=(0, 2))] if rows else []


def _risk(document: BacktestDocument) -> Tabular:
    rows = [
        [
            model["name"], level_name(level), each["hits"], number(each["expected"], 4),
            p_value(each["kupiec"]["p_value"]),
            p_value(each["christoffersen"]["p_value"]), p_value(model["ES"][level]["p_value"]),
        ]
        for model in document["models"]
        for level, each in model["VaR"].items()
    ]  # fmt: skip
    return Tabular(["model", "level", "hits", "expected", "Kupiec", "Christoffersen", "ES"], rows)
